import helmet from '@fastify/helmet';
import serveFiles from '@fastify/static';
import Fastify, { type FastifyInstance, type FastifyReply } from 'fastify';
import { mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import type { HostsConfig } from '../../lib/hosts/model.js';
import { errorText } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { GraphLibrary } from '../graphs/library.js';
import { ASSET_FOLDER, graphScript, statusScript, webRoot } from '../links.js';
import { Layout } from '../model/layout.js';
import { ASSETS, HTML, renderPage } from '../render.js';
import { hostGraphs, pagePeriod } from './graph-views.js';
import { Query, Refusal } from './query.js';
import { answerGraph } from './showgraph.js';
import { clientReport, hostPage, statusPage } from './status-pages.js';

/** A blank would let a parameter add words to a command that the daemon takes from us on trust. */
const ONE_WORD = /^[!-~\x80-\xff]{1,255}$/;

function refuse(reply: FastifyReply, code: number, title: string, headline: string): FastifyReply {
  if (new Query(reply.request.url).get('format') === 'json') return reply.code(code).send({ error: headline });
  const trail = [{ url: `${webRoot()}/`, label: 'Overview' }];
  return reply
    .code(code)
    .type(HTML)
    .send(renderPage('status', { title, trail, plainBody: headline, color: code < 500 ? 'clear' : 'purple' }));
}

async function answerStatus(
  query: Query,
  config: HostsConfig,
  library: GraphLibrary,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const [client, host, service, section, hostService] = ['CLIENT', 'HOST', 'SERVICE', 'SECTION', 'HOSTSVC']
    .map((key) => query.get(key))
    .map((value) => value && encodeText(value));
  const [, oldHost, oldColumn] = /^(.+)\.([^.]+)$/.exec(hostService ?? '') ?? [];
  const name = (client ?? host ?? oldHost ?? '').replaceAll(',', '.');
  const column = client === undefined ? (service ?? oldColumn ?? '') : setting('CLIENTCOLUMN');
  if (![name, column].every((word) => ONE_WORD.test(word))) {
    throw new Refusal(400, 'Invalid request', 'This page needs one HOST and one SERVICE.');
  }
  reply.header('cache-control', 'no-store');
  if (column === setting('CLIENTCOLUMN')) {
    const text = await clientReport(name, section);
    if (text) return reply.type('text/plain; charset=utf-8').send(decodeText(text));
  }
  const nowSec = Date.now() / 1000;
  const listed = config.hosts.get(name.toLowerCase());
  const graphsOf = (of: Bytes, test?: Bytes): Promise<string> =>
    hostGraphs(library, of, listed, test, pagePeriod(query, nowSec));
  let html: string | undefined;
  if (listed && column === setting('INFOCOLUMN')) html = await hostPage(config, listed, column);
  else if (listed && column === setting('TRENDSCOLUMN'))
    html = await hostPage(config, listed, column, await graphsOf(listed.name));
  else html = await statusPage(config, name, column, nowSec, graphsOf);
  if (html !== undefined) return reply.type(HTML).send(html);
  if (!listed) throw new Refusal(404, 'No such host', decodeText(`${name} is not in hosts.cfg.`));
  throw new Refusal(404, 'No such status', decodeText(`${name} has reported no ${column}.`));
}

export async function createApp(): Promise<FastifyInstance> {
  const app = Fastify({ forceCloseConnections: true, requestTimeout: 30_000 });
  const layout = new Layout(() => undefined);
  const library = new GraphLibrary(process.env);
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
  const uPlot = dirname(createRequire(import.meta.url).resolve('uplot'));
  await app.register(serveFiles, { root: uPlot, prefix: `${webRoot()}/${ASSET_FOLDER}/uplot/`, decorateReply: false });
  await app.register(serveFiles, { root: pages, prefix: `${webRoot()}/`, redirect: true, dotfiles: 'ignore' });
  if (webRoot()) app.get('/', (_, reply) => reply.redirect(`${webRoot()}/`));
  app.get(statusScript(), (request, reply) => answerStatus(new Query(request.url), layout.current(), library, reply));
  app.get(graphScript(), (request, reply) => answerGraph(new Query(request.url), layout.current(), library, reply));
  app.setNotFoundHandler((request, reply) =>
    request.url === `${webRoot()}/`
      ? refuse(reply, 503, 'No pages yet', 'They appear as soon as the xymongen task has run.')
      : refuse(reply, 404, 'No such page', 'It may have been removed from hosts.cfg.'),
  );
  app.setErrorHandler((error, request, reply) => {
    if (error instanceof Refusal) return refuse(reply, error.code, error.title, error.message);
    const { statusCode = 503 } = error as { statusCode?: number };
    if (statusCode < 500) return refuse(reply, statusCode, 'Invalid request', 'There is no such address here.');
    warnThrottled('web', `${JSON.stringify(request.url.slice(0, 200))} failed: ${errorText(error)}`);
    return refuse(reply, 503, 'The server does not answer', 'Nothing can be shown until the daemon is back.');
  });
  app.addHook('onClose', () => Promise.all([layout.close(), library.close()]));
  return app;
}
