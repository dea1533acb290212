import { decodeText } from '../../../lib/protocol/bytes.js';
import { labelOf, statusUrl, title, worstOf } from '../wording.js';
import { plainText, postJson } from './http.js';
import type { Method } from './method.js';

/** From 4,096 bytes on, a message becomes an attachment, and the JSON around it may have twice that. */
const MOST_TEXT_BYTES = 3400;
const LOOKS: Record<string, readonly [priority: number, tag: string]> = {
  red: [5, 'rotating_light'],
  yellow: [4, 'warning'],
  purple: [4, 'grey_question'],
  recovered: [3, 'white_check_mark'],
};

/** The address is that of a topic. JSON goes to the server above it, so that no text lands in a header. */
export const ntfy: Method = {
  keyword: 'NTFY',
  takes: 'url',
  async send(delivery) {
    const { destination, messages } = delivery;
    const worst = worstOf(messages);
    const [priority, tag] = LOOKS[labelOf(worst)] ?? [3, 'information_source'];
    const url = new URL(decodeText(destination.address));
    const [, root = '/', topic] = /^(.*\/)([^/]+)\/?$/.exec(url.pathname) ?? [];
    url.pathname = root;
    const heading = decodeText(title(messages));
    const message = plainText(messages, MOST_TEXT_BYTES) || heading;
    await postJson(
      url.href,
      { topic, title: heading, message, priority, tags: [tag], click: decodeText(statusUrl(worst)) },
      delivery,
    );
  },
};
