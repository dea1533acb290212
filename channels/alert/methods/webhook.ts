import { decodeText } from '../../../lib/protocol/bytes.js';
import { alertId, statusUrl, title } from '../wording.js';
import { postJson } from './http.js';
import type { Method } from './method.js';

/** Plain JSON, for a receiver of one's own. docs/recipients.md has the format. */
export const webhook: Method = {
  keyword: 'WEBHOOK',
  takes: 'url',
  async send(delivery) {
    const { destination, messages } = delivery;
    const alerts = messages.map((message) => ({
      id: alertId(message),
      kind: message.kind,
      host: decodeText(message.host),
      column: message.column,
      ip: message.ip,
      color: message.color,
      cookie: message.cookie > 0 ? message.cookie : null,
      since: new Date(1000 * message.startSec),
      time: new Date(1000 * message.timeSec),
      text: decodeText(message.text),
      url: decodeText(statusUrl(message)),
    }));
    await postJson(
      decodeText(destination.address),
      { version: 1, title: decodeText(title(messages)), alerts },
      delivery,
    );
  },
};
