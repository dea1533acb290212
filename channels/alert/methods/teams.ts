import { decodeText } from '../../../lib/protocol/bytes.js';
import { labelOf, statusUrl, title, worstOf } from '../wording.js';
import { plainText, postJson } from './http.js';
import { type Method, SlowDown } from './method.js';

/** A message may have 28 kB in all, and JSON can double its text. */
const MOST_TEXT_BYTES = 10_000;
const TONES: Record<string, string> = { red: 'attention', yellow: 'warning', purple: 'accent', recovered: 'good' };

/** Unlike a TextBlock, it reads no Markdown. */
const plain = (text: string, style: object): object => ({
  type: 'RichTextBlock',
  inlines: [{ type: 'TextRun', text, ...style }],
});

/** An Adaptive Card, for a Workflows webhook or an older connector. */
export const teams: Method = {
  keyword: 'TEAMS',
  takes: 'url',
  // Four a second are allowed.
  paceMs: 300,
  async send(delivery) {
    const { destination, messages } = delivery;
    const worst = worstOf(messages);
    const color = TONES[labelOf(worst)] ?? 'default';
    const content = {
      $schema: 'http://adaptivecards.io/schemas/adaptive-card.json',
      type: 'AdaptiveCard',
      version: '1.2',
      body: [
        plain(decodeText(title(messages)), { weight: 'bolder', size: 'medium', color }),
        plain(plainText(messages, MOST_TEXT_BYTES) || ' ', { fontType: 'monospace' }),
      ],
      actions: [{ type: 'Action.OpenUrl', title: 'Open the status', url: decodeText(statusUrl(worst)) }],
    };
    const attachments = [{ contentType: 'application/vnd.microsoft.card.adaptive', contentUrl: null, content }];
    const reply = await postJson(decodeText(destination.address), { type: 'message', attachments }, delivery);
    // Connectors answer 200, and tell of a fault in the text.
    const code = /returned HTTP error (\d+)/.exec(reply)?.[1];
    if (code) throw code === '429' ? new SlowDown('HTTP 429', undefined) : new Error(`HTTP ${code}`);
  },
};
