import type { FastifyInstance } from 'fastify';
import { admit } from '../http/admission.js';
import { EventStream } from '../http/event-stream.js';
import type { Services } from '../http/services.js';
import { API } from '../links.js';

export async function serveApi(app: FastifyInstance, services: Services): Promise<void> {
  const stream = new EventStream(services);
  app.addHook('onClose', () => stream.close());
  app.get(`${API}/events`, async (request, reply) =>
    stream.join(await admit(services, { access: 'view' }, request, reply)),
  );
}
