// Turns what a page has to say, or why it cannot, into a reply.
import { createHash } from 'node:crypto';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { CookieSerializeOptions } from '@fastify/cookie';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { errorCode, errorText, UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { clockSec } from '../../lib/time/clock.js';
import type { Viewer } from '../access/viewer.js';
import { type PageView, renderPage, type Surroundings } from '../frame.js';
import { API, basePath, cgiUrl, webRoot } from '../links.js';
import { Query } from './query.js';
import { Refusal } from './refusal.js';
import type { Answer, Handler, Visit } from './route.js';
import type { Services } from './services.js';

const HTML = 'text/html; charset=utf-8';
const FLASH_COOKIE = 'bigboard-done';
/** An open page sets this when it asks for itself again. The answer names nobody, so viewers can share it. */
const REFRESH_HEADER = 'x-bigboard-refresh';
const SHARED_MS = 1000;
const DAEMON_FAULTS = /^E(?:CONN|PIPE|TIMEDOUT|HOSTUNREACH|NETUNREACH|NOTFOUND)|^no answer from|^cannot ask the daemon/;

export function cookieOptions({ protocol }: FastifyRequest): CookieSerializeOptions {
  return { path: basePath() || '/', httpOnly: true, sameSite: 'lax', secure: protocol === 'https' };
}

export const loginUrl = (next: string): string => cgiUrl('login', { next });

function surroundings({ copy, live }: Services, request: FastifyRequest, viewer: Viewer | undefined): Surroundings {
  const url = basePath() + request.url;
  const next = request.method === 'GET' && !url.startsWith(cgiUrl('login')) ? url : `${webRoot()}/`;
  const account = viewer && { name: viewer.name, loginUrl: loginUrl(next), canLogOut: viewer.proof === 'session' };
  return {
    copy,
    version: live.version,
    path: url.replace(/\?.*/s, '').replace(/\/$/, '/xymon.html'),
    ...(copy === undefined || viewer?.name ? { account } : {}),
  };
}

function send({ request, reply }: Visit, answer: Answer, around: Surroundings): FastifyReply {
  if ('template' in answer) {
    const flash = request.cookies[FLASH_COOKIE];
    if (flash) reply.clearCookie(FLASH_COOKIE, cookieOptions(request));
    return reply.type(HTML).send(renderPage(answer, { ...around, flash }));
  }
  if ('staticFile' in answer) return reply.sendFile(answer.staticFile);
  if ('redirect' in answer) {
    if (answer.flash)
      reply.setCookie(FLASH_COOKIE, answer.flash.slice(0, 400), { ...cookieOptions(request), maxAge: 30 });
    return reply.redirect(answer.redirect, request.method === 'POST' ? 303 : 302);
  }
  if (answer.fileName) reply.header('content-disposition', `attachment; filename="${answer.fileName}"`);
  return reply.type(answer.type).send(answer.body);
}

interface SharedPage {
  readonly html: string;
  readonly packed: Buffer;
  readonly tag: string;
}

/** Answers requests. After a change, all who have a page open ask for it at once, and it is made once. */
export class Answers {
  private readonly shared = new Map<string, Promise<SharedPage | Exclude<Answer, PageView>>>();

  /** `isPersonal`: the page may name its viewer, and is never shared. */
  async give(visit: Visit, handler: Handler, isPersonal: boolean): Promise<FastifyReply> {
    const { services, request, reply, viewer, url } = visit;
    const around = surroundings(services, request, viewer);
    reply.header('cache-control', 'no-store');
    if (isPersonal || request.method !== 'GET' || !request.headers[REFRESH_HEADER])
      return send(visit, await handler(visit), around);
    const key = `${services.live.version} ${services.live.fault ?? ''} ${viewer.scope} ${url}`;
    let making = this.shared.get(key);
    if (!making) {
      this.shared.set(key, (making = this.make(visit, handler)));
      const forget = (): NodeJS.Timeout => setTimeout(() => this.shared.delete(key), SHARED_MS).unref();
      making.then(forget, () => this.shared.delete(key));
    }
    const made = await making;
    if ('redirect' in made) return send(visit, made, around);
    if (!('tag' in made)) throw new Refusal(409, 'Moved', 'This address no longer gives a page.');
    if (request.headers['if-none-match']?.endsWith(made.tag)) return reply.code(304).send();
    reply.type(HTML).header('etag', made.tag);
    const takesGzip = /\bgzip\b/.test(request.headers['accept-encoding'] ?? '');
    return takesGzip ? reply.header('content-encoding', 'gzip').send(made.packed) : reply.send(made.html);
  }

  private async make(visit: Visit, handler: Handler): Promise<SharedPage | Exclude<Answer, PageView>> {
    const answer = await handler(visit);
    if (!('template' in answer)) return answer;
    const html = renderPage(answer, { copy: visit.services.copy });
    const tag = `"${createHash('sha1').update(html).digest('base64url')}"`;
    return { html, tag, packed: await promisify(gzip)(html, { level: 2 }) };
  }
}

function refusalFor(error: unknown, { url }: FastifyRequest): Refusal {
  if (error instanceof Refusal) return error;
  const { statusCode = 500 } = error as { statusCode?: number };
  if (statusCode === 404) return new Refusal(404, 'No such page', 'It may have been removed from hosts.cfg.');
  if (statusCode < 500) return new Refusal(statusCode, 'Invalid request', errorText(error));
  const isAway = DAEMON_FAULTS.test(errorCode(error) ?? errorText(error));
  if (isAway || error instanceof UserError) {
    warnThrottled('web', `${JSON.stringify(url.slice(0, 200))} failed: ${errorText(error)}`);
    return new Refusal(
      503,
      'Nothing can be shown',
      `${isAway ? 'The daemon does not answer' : errorText(error).replace(/^./, (first) => first.toUpperCase())}.`.replace(
        /\?\.$/,
        '?',
      ),
    );
  }
  log.error(`${JSON.stringify(url.slice(0, 200))} failed`, { err: error });
  return new Refusal(500, 'Something went wrong', "The web server's log says what.");
}

export async function refuse(services: Services, error: unknown, reply: FastifyReply): Promise<FastifyReply> {
  const { request } = reply;
  const { code, title, message, headers } = refusalFor(error, request);
  const { accept = '', [REFRESH_HEADER]: isRefresh } = request.headers;
  const isBrowser = accept.includes('text/html');
  reply
    .code(code)
    .headers({ ...headers, 'cache-control': 'no-store' })
    .removeHeader('content-disposition');
  if (request.url.startsWith(API) || new Query(request.url).get('format') === 'json') {
    if (code === 401) reply.header('www-authenticate', 'Bearer');
    return reply.type('application/json; charset=utf-8').send(JSON.stringify({ error: message }));
  }
  if (code === 401 && isBrowser && !isRefresh && request.method === 'GET')
    return reply.redirect(loginUrl(basePath() + request.url), 302);
  // A browser would answer this with a dialogue of its own.
  if (code === 401 && !isBrowser && !isRefresh)
    reply.header('www-authenticate', 'Basic realm="Bigboard", charset="UTF-8"');
  const viewer = await services.gate.identify(request, false, clockSec()).catch(() => undefined);
  const isDown = code === 503 && request.method === 'GET';
  const view: PageView = {
    ...{ template: 'refusal', title, message, code, color: code >= 500 ? 'purple' : undefined },
    // It comes back by itself.
    ...(isDown ? { follows: {}, alarm: message } : {}),
    home: `${webRoot()}/`,
    loginUrl:
      code === 401 &&
      loginUrl(URL.parse(request.headers.referer ?? '')?.href.replace(/^\w+:\/\/[^/]*/, '') ?? `${webRoot()}/`),
  };
  return reply.type(HTML).send(renderPage(view, surroundings(services, request, viewer)));
}
