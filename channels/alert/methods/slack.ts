import { decodeText } from '../../../lib/protocol/bytes.js';
import { escapeHtml } from '../../../lib/protocol/escape.js';
import { labelOf, statusUrl, title, worstOf } from '../wording.js';
import { plainText, postJson } from './http.js';
import type { Method } from './method.js';

/** Slack splits a message at 4,000 characters, and Mattermost at 16,383. */
const MOST_TEXT = 3000;
const BARS: Record<string, string> = { red: '#dc2f3a', yellow: '#eaa800', purple: '#9350dd', recovered: '#2f9e63' };

/** In a code block nothing is a mention or a link, so the text must not be able to end it. */
const fenced = (text: string): string => (text ? `\`\`\`\n${text.replaceAll('```', "'''")}\n\`\`\`` : '');

function chat(keyword: string, escape: (text: string) => string): Method {
  return {
    keyword,
    takes: 'url',
    paceMs: 1000,
    async send(delivery) {
      const { destination, messages } = delivery;
      const worst = worstOf(messages);
      const heading = escape(decodeText(title(messages)));
      const whole = escape(plainText(messages, MOST_TEXT));
      // Escaping can make a character five.
      const text = whole.length > MOST_TEXT + 900 ? escape(plainText(messages, MOST_TEXT / 5)) : whole;
      const attachment = {
        fallback: heading,
        title: heading,
        title_link: decodeText(statusUrl(worst)),
        color: BARS[labelOf(worst)] ?? '#3580e0',
        text: fenced(text),
        mrkdwn_in: ['text'],
      };
      await postJson(decodeText(destination.address), { text: heading, attachments: [attachment] }, delivery);
    },
  };
}

export const slack = chat('SLACK', escapeHtml);
/** It shows entities as typed, and finds `<!channel>` and `<url|link>` even in a code block. */
export const mattermost = chat('MATTERMOST', (text) => text.replace(/[<@]/g, '$&\u200b'));
