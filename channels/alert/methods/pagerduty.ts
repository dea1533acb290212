import { decodeText } from '../../../lib/protocol/bytes.js';
import { isEnd } from '../message.js';
import { alertId, gist, headline, statusUrl } from '../wording.js';
import { plainText, postJson } from './http.js';
import type { Method } from './method.js';

const EVENTS_URL = 'https://events.pagerduty.com/v2/enqueue';
const MOST_SUMMARY = 1024;
/** An event may have 512 kB. */
const MOST_TEXT_BYTES = 32_000;
const SEVERITIES: Record<string, string> = { red: 'critical', purple: 'error', yellow: 'warning' };

/** The Events API v2. An incident follows its alert: triggered, acknowledged and resolved. */
export const pagerduty: Method = {
  keyword: 'PAGERDUTY',
  takes: 'key',
  keepsState: { hearsAcks: true },
  // A key may send 120 events a minute.
  paceMs: 500,
  async send(delivery) {
    const { destination, messages } = delivery;
    const [message] = messages;
    const action = isEnd(message) ? 'resolve' : message.kind === 'ack' ? 'acknowledge' : 'trigger';
    const details = {
      payload: {
        summary: decodeText(`${headline(message)}: ${gist(message)}`).slice(0, MOST_SUMMARY),
        source: decodeText(message.host),
        component: message.column,
        severity: SEVERITIES[message.color] ?? 'info',
        timestamp: new Date(1000 * message.startSec),
        custom_details: { status: plainText(messages, MOST_TEXT_BYTES) },
      },
      client: 'Bigboard',
      client_url: decodeText(statusUrl(message)),
    };
    const event = { routing_key: destination.address, event_action: action, dedup_key: alertId(message) };
    await postJson(
      decodeText(destination.via ?? EVENTS_URL),
      action === 'trigger' ? { ...event, ...details } : event,
      delivery,
    );
  },
};
