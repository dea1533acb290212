import { readFileSync } from 'node:fs';
import { Server as HttpsServer } from 'node:https';
import { resolve } from 'node:path';
import compress from '@fastify/compress';
import cookie from '@fastify/cookie';
import helmet from '@fastify/helmet';
import serveFiles from '@fastify/static';
import Fastify, { type FastifyInstance, type FastifyServerOptions } from 'fastify';
import { setting } from '../../lib/config/settings.js';
import { followRenewals, readCredentials } from '../../lib/tls/credentials.js';
import { takesMessages } from '../actions/post-message.js';
import { serveApi } from '../api/api.js';
import { OWN_ASSETS, packagedAssets } from '../assets.js';
import { ASSET_FOLDER, basePath, isOwnPath, prefixOf, webRoot } from '../links.js';
import { admit } from './admission.js';
import { Answers, refuse } from './answers.js';
import { acceptBareNewlines } from './bare-newlines.js';
import { Refusal } from './refusal.js';
import { ROUTES } from './routes.js';
import { Services, type WebOptions } from './services.js';
import { webCertificate } from './tls.js';

const OWN = ["'self'"];
const NONE = ["'none'"];
const POLICY = {
  ...{ defaultSrc: NONE, baseUri: NONE, scriptSrc: OWN, styleSrc: OWN, imgSrc: [...OWN, 'data:'], connectSrc: OWN },
  ...{ workerSrc: OWN, formAction: OWN, frameAncestors: OWN },
};

/** A proxy may pass the base path on, or take it off. */
function withoutBase(url: string): string {
  const base = basePath();
  if (!base || !url.startsWith(base) || !/^(?:[/?]|$)/.test(url.slice(base.length))) return url;
  const rest = url.slice(base.length).replace(/^(?!\/)/, '/');
  return /^\/(?:\?|$)/.test(rest) || isOwnPath(rest) ? rest : url;
}

async function serveAssets(app: FastifyInstance): Promise<void> {
  const prefix = `${prefixOf('XYMONWEB')}/${ASSET_FOLDER}/`;
  await app.register(serveFiles, { root: OWN_ASSETS, prefix, decorateReply: false });
  for (const [name, path] of packagedAssets()) {
    const type = name.endsWith('.css') ? 'text/css' : 'text/javascript';
    app.get(prefix + name, (_, reply) =>
      reply.type(type).header('cache-control', 'max-age=3600').send(readFileSync(path)),
    );
  }
}

function serveRoutes(app: FastifyInstance, unparsed: FastifyInstance, services: Services): void {
  const answers = new Answers();
  for (const route of ROUTES) {
    for (const name of route.names) {
      (route.readsBody ? unparsed : app).all(`${prefixOf(route.under)}/${name}`, async (request, reply) => {
        const handler = { GET: route.get, HEAD: route.get, POST: route.post }[request.method];
        const allow = [route.get && 'GET', route.post && 'POST'].filter(Boolean).join(', ');
        if (!handler) throw new Refusal(405, 'Invalid request', `This address takes ${allow}.`, { allow });
        return answers.give(await admit(services, route, request, reply), handler, route.under === 'SECURECGIBINURL');
      });
    }
  }
  const home = prefixOf('XYMONWEB');
  for (const path of home ? ['/', home] : []) app.get(path, (_, reply) => reply.redirect(`${webRoot()}/`));
}

export async function createApp(options: WebOptions): Promise<{ app: FastifyInstance; isSecure: boolean }> {
  const certificate = webCertificate();
  const https = certificate && readCredentials(certificate);
  const services = new Services(options);
  if (!options.isReadOnly) await services.rrds.connect();
  const app = Fastify({
    ...({ https } as FastifyServerOptions),
    forceCloseConnections: true,
    requestTimeout: 30_000,
    trustProxy: (address) => services.gate.isProxy(address),
    rewriteUrl: ({ url = '/' }) => withoutBase(url),
    frameworkErrors: (error, _, reply) => void refuse(services, error, reply),
  });
  const renewals =
    certificate &&
    followRenewals(certificate, (fresh) => app.server instanceof HttpsServer && app.server.setSecureContext(fresh));
  app.addHook('onClose', async () => {
    await Promise.all([services.close(), renewals?.close()]);
  });
  if (takesMessages() && !https) {
    const endUndecided = acceptBareNewlines(app.server);
    app.addHook('preClose', (done) => {
      endUndecided();
      done();
    });
  }
  app.setErrorHandler((error, _, reply) => refuse(services, error, reply));
  app.setNotFoundHandler((_, reply) => refuse(services, { statusCode: 404 }, reply));
  await app.register(helmet, {
    // It would bind every other service on this name to HTTPS too.
    strictTransportSecurity: false,
    // With no referrer at all, browsers do not say where a form comes from.
    referrerPolicy: { policy: 'same-origin' },
    contentSecurityPolicy: { useDefaults: false, directives: POLICY },
  });
  await app.register(cookie);
  await app.register(compress, {
    encodings: ['gzip'],
    zlibOptions: { level: 2 },
    threshold: 8192,
    globalDecompression: false,
  });
  await app.register(serveFiles, {
    root: resolve(setting('XYMONWWWDIR')),
    serve: false,
    dotfiles: 'ignore',
    cacheControl: false,
    suppressWarning: true,
  });
  app.addContentTypeParser('application/x-www-form-urlencoded', { parseAs: 'string' }, (_, body, done) =>
    done(null, body),
  );
  await serveAssets(app);
  await app.register((unparsed, _, done) => {
    unparsed.removeAllContentTypeParsers();
    unparsed.addContentTypeParser('*', (_request, _body, leave) => leave(null));
    serveRoutes(app, unparsed, services);
    done();
  });
  await serveApi(app, services);
  return { app, isSecure: https !== undefined };
}
