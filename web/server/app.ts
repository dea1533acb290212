import helmet from '@fastify/helmet';
import serveFiles from '@fastify/static';
import Fastify, { type FastifyInstance, type FastifyReply } from 'fastify';
import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { errorText } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { daemonAddress, sendMessage } from '../../lib/protocol/send.js';
import { ASSET_FOLDER, statusScript, webRoot } from '../links.js';
import { Layout } from '../model/layout.js';
import { ASSETS, renderPage } from '../render.js';
import { hostPage, statusPage } from './status-pages.js';

const HTML = 'text/html; charset=utf-8';
/** A blank would let a parameter add words to a command that the daemon takes from us on trust. */
const ONE_WORD = /^[!-~\x80-\xff]{1,255}$/;

function refuse(reply: FastifyReply, code: number, title: string, headline: string): FastifyReply {
  const trail = [{ url: `${webRoot()}/`, label: 'Overview' }];
  return reply
    .code(code)
    .type(HTML)
    .send(renderPage('status', { title, trail, plainBody: headline, color: code < 500 ? 'clear' : 'purple' }));
}

async function answerStatus(layout: Layout, url: string, reply: FastifyReply): Promise<FastifyReply> {
  const query = new Map(
    [...new URL(url, 'http://localhost').searchParams].map(([key, value]) => [key.toUpperCase(), encodeText(value)]),
  );
  const [, oldHost, oldColumn] = /^(.+)\.([^.]+)$/.exec(query.get('HOSTSVC') ?? '') ?? [];
  const name = (query.get('CLIENT') ?? query.get('HOST') ?? oldHost ?? '').replaceAll(',', '.');
  const column = query.has('CLIENT') ? setting('CLIENTCOLUMN') : (query.get('SERVICE') ?? oldColumn ?? '');
  const section = query.get('SECTION');
  if (![name, column, section ?? name].every((word) => ONE_WORD.test(word))) {
    return refuse(reply, 400, 'Invalid request', 'This page needs one HOST and one SERVICE.');
  }
  reply.header('cache-control', 'no-store');
  if (column === setting('CLIENTCOLUMN')) {
    const text = await sendMessage(daemonAddress(), `clientlog ${name}${section ? ` section=${section}` : ''}`);
    if (text) return reply.type('text/plain; charset=utf-8').send(decodeText(text));
  }
  const config = layout.current();
  const host = config.hosts.get(name.toLowerCase());
  const isStanding = host && [setting('INFOCOLUMN'), setting('TRENDSCOLUMN')].includes(column);
  const html = await (isStanding
    ? hostPage(config, host, column)
    : statusPage(config, name, column, Date.now() / 1000));
  if (html !== undefined) return reply.type(HTML).send(html);
  if (!host) return refuse(reply, 404, 'No such host', decodeText(`${name} is not in hosts.cfg.`));
  return refuse(reply, 404, 'No such status', decodeText(`${name} has reported no ${column}.`));
}

export async function createApp(): Promise<FastifyInstance> {
  const app = Fastify({ forceCloseConnections: true, requestTimeout: 30_000 });
  const layout = new Layout(() => undefined);
  const pages = resolve(setting('XYMONWWWDIR'));
  mkdirSync(pages, { recursive: true });
  const own = ["'self'"];
  await app.register(helmet, {
    strictTransportSecurity: false,
    contentSecurityPolicy: {
      useDefaults: false,
      directives: { defaultSrc: own, baseUri: ["'none'"], objectSrc: ["'none'"], formAction: own, frameAncestors: own },
    },
  });
  await app.register(serveFiles, { root: ASSETS, prefix: `${webRoot()}/${ASSET_FOLDER}/`, decorateReply: false });
  await app.register(serveFiles, { root: pages, prefix: `${webRoot()}/`, redirect: true, dotfiles: 'ignore' });
  if (webRoot()) app.get('/', (_, reply) => reply.redirect(`${webRoot()}/`));
  app.get(statusScript(), (request, reply) => answerStatus(layout, request.url, reply));
  app.setNotFoundHandler((request, reply) =>
    request.url === `${webRoot()}/`
      ? refuse(reply, 503, 'No pages yet', 'They appear as soon as the xymongen task has run.')
      : refuse(reply, 404, 'No such page', 'It may have been removed from hosts.cfg.'),
  );
  app.setErrorHandler((error, request, reply) => {
    const { statusCode = 503 } = error as { statusCode?: number };
    if (statusCode < 500) return refuse(reply, statusCode, 'Invalid request', 'There is no such address here.');
    warnThrottled('web', `${JSON.stringify(request.url.slice(0, 200))} failed: ${errorText(error)}`);
    return refuse(reply, 503, 'The server does not answer', 'Nothing can be shown until the daemon is back.');
  });
  app.addHook('onClose', () => layout.close());
  return app;
}
