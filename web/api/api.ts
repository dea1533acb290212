import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { admit } from '../http/admission.js';
import { refuse } from '../http/answers.js';
import { Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import type { Services } from '../http/services.js';
import { API, basePath } from '../links.js';
import { EventStream } from './event-stream.js';
import { API_ROUTES, type ApiRoute, DOCUMENT_PATH, type Server } from './routes.js';
import type { ServerMetrics } from './server-metrics.js';

const MOST_BODY_BYTES = 4 * 1024 * 1024;

async function letIn(
  services: Services,
  route: ApiRoute,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<Visit> {
  const { access, worksOnCopy } = route;
  const visit = await admit(services, { access: access === 'token' ? 'public' : access, worksOnCopy }, request, reply);
  if (access === 'token' && visit.viewer.proof !== 'token') {
    throw new Refusal(401, 'No token', 'Send "Authorization: Bearer TOKEN". "bigboard user token NAME" makes one.');
  }
  if (route.method === 'POST' && !/^application\/json *(?:;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new Refusal(415, 'Invalid request', 'Send JSON, with "Content-Type: application/json".');
  }
  // Some clients call every request JSON, and Fastify would then insist on a body.
  if (route.method === 'DELETE') delete request.raw.headers['content-type'];
  reply.header('cache-control', 'no-store');
  return visit;
}

function noSuchRoute({ url }: FastifyRequest): Refusal {
  const methods = API_ROUTES.filter(({ path }) => path === url.split('?')[0]).map(({ method }) => method);
  const allow = methods.join(', ');
  if (allow) return new Refusal(405, 'Invalid request', `This address takes ${allow}.`, { allow });
  return new Refusal(404, 'No such page', `There is no such address. ${basePath()}${DOCUMENT_PATH} lists them.`);
}

export async function serveApi(app: FastifyInstance, services: Services): Promise<void> {
  const stream = new EventStream(services);
  let metrics: Promise<ServerMetrics> | undefined;
  const server: Server = {
    stream,
    metrics: () => (metrics ??= import('./server-metrics.js').then(({ ServerMetrics }) => new ServerMetrics(stream))),
  };
  app.addHook('onClose', () => stream.close());
  app.addHook('onResponse', async (request, reply) => {
    // How long someone listened says nothing of the server's speed.
    if (API_ROUTES.some(({ path, isEndless }) => isEndless && path === request.routeOptions.url)) return;
    const seconds = reply.elapsedTime / 1000;
    (await server.metrics()).noteRequest(request, reply.statusCode, seconds);
  });

  const visits = new WeakMap<FastifyRequest, Visit>();
  for (const route of API_ROUTES) {
    app.route({
      method: route.method,
      url: route.path,
      bodyLimit: MOST_BODY_BYTES,
      exposeHeadRoute: !route.isEndless,
      // This runs before the body is read.
      onRequest: async (request, reply) => void visits.set(request, await letIn(services, route, request, reply)),
      handler: async (request) => (await route.load()).answer(visits.get(request) as Visit, server),
      // Outside the API's own folder, a refusal would be a page.
      errorHandler(error, _, reply) {
        if (route.path.startsWith(API) || !(error instanceof Refusal)) return void refuse(services, error, reply);
        if (error.code === 401) reply.header('www-authenticate', 'Bearer');
        void reply.code(error.code).headers(error.headers).send({ error: error.message });
      },
    });
  }

  await app.register(
    (rest, _, done) => {
      rest.addHook('onRequest', async (request, reply) => {
        await admit(services, { access: 'public', worksOnCopy: true }, request, reply);
        if (request.is404) throw noSuchRoute(request);
      });
      rest.setNotFoundHandler(() => undefined);
      rest.get('/', (_, reply) => reply.redirect(basePath() + DOCUMENT_PATH));
      done();
    },
    { prefix: API },
  );
}
