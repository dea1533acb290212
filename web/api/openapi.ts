import swagger from '@fastify/swagger';
import Fastify from 'fastify';
import Type from 'typebox';
import { basePath } from '../links.js';
import { endpoint } from './endpoint.js';
import { type ApiRoute, API_ROUTES } from './routes.js';
import { Exact, Text } from './schemas.js';

const DESCRIPTION =
  'Times are RFC 3339; answers have them in UTC, with milliseconds. A list parameter may be repeated or have commas. ' +
  'An unknown parameter or field is refused. To get all of a list, follow `next` until it is null.';
const REFUSAL = {
  ...Exact({ error: Text('What is wrong, in a sentence') }, 'Error'),
  description: 'It was refused, or failed',
};

function securityOf({ access }: ApiRoute, needsLoginToView: boolean): Record<string, string[]>[] {
  if (access === 'token') return [{ token: [] }];
  return access === 'public' ? [] : [...(needsLoginToView ? [] : [{}]), { token: [] }, { password: [] }];
}

/** The plugin describes the routes of a server, so it is given one that has the schemas and never listens. */
async function makeDocument(needsLoginToView: boolean): Promise<object> {
  const app = Fastify({ exposeHeadRoutes: false });
  app.setValidatorCompiler(() => () => true).setSerializerCompiler(() => String);
  await app.register(swagger, {
    stripBasePath: false,
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Bigboard', version: '1', description: DESCRIPTION },
      servers: [{ url: basePath() || '/' }],
      components: {
        securitySchemes: {
          token: { type: 'http', scheme: 'bearer', description: 'From `bigboard user token NAME`' },
          password: { type: 'http', scheme: 'basic' },
        },
      },
    },
  });
  for (const route of API_ROUTES) {
    const { schema } = await route.load();
    const whole = {
      ...schema,
      security: securityOf(route, needsLoginToView),
      response: { ...schema.response, default: REFUSAL },
    };
    app.route({ method: route.method, url: route.path, schema: whole, handler: () => undefined });
  }
  await app.ready();
  return app.swagger();
}

let document: Promise<object> | undefined;

export const getDocument = endpoint({
  operationId: 'getDocument',
  summary: 'This document',
  result: Type.Object({}, { additionalProperties: true }),
  run: ({ services }) => (document ??= makeDocument(services.gate.needsLoginToView)),
});
