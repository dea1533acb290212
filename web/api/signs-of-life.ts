// Every site uses these two, so they do without the schema library.
import { sendToDaemon } from '../../lib/protocol/send.js';
import { Refusal } from '../http/refusal.js';
import { PATIENCE_MS } from '../model/cells.js';
import { readParameters } from './parameters.js';
import type { Endpoint } from './routes.js';

let asking: Promise<boolean> | undefined;

/** All who ask meanwhile share one connection. */
function daemonAnswers(): Promise<boolean> {
  return (asking ??= sendToDaemon('ping', PATIENCE_MS)
    .then((reply) => reply.startsWith('xymond'))
    .catch(() => false)
    .finally(() => (asking = undefined)));
}

export const getHealth: Endpoint = {
  schema: {
    operationId: 'getHealth',
    summary: 'Whether the daemon answers',
    response: {
      200: {
        description: 'It does, or this is a read-only copy. Else the code is 503',
        type: 'object',
        properties: { status: { type: 'string', enum: ['ok'] } },
        required: ['status'],
        additionalProperties: false,
      },
    },
  },
  async answer(visit) {
    readParameters(visit);
    if (visit.services.copy !== undefined || (await daemonAnswers())) return { status: 'ok' };
    throw new Refusal(503, 'Not healthy', 'The daemon does not answer.');
  },
};

export const getEvents: Endpoint = {
  schema: {
    operationId: 'getEvents',
    summary: 'Changes as they happen',
    response: {
      200: {
        description:
          'Server-sent events. `state` has `{version, fault}` and comes every two seconds. `change` has ' +
          '`{version, hosts, changes: [{host, column, color, previousColor, acknowledged}]}`. ' +
          'When its `hosts` is null, anything may have changed: read the board again.',
        content: { 'text/event-stream': { schema: { type: 'string' } } },
      },
    },
  },
  answer(visit, { stream }) {
    readParameters(visit);
    return stream.join(visit);
  },
};
