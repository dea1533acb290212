import PostalMime from 'postal-mime';
import { UserError } from '../../lib/process/errors.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { parseDurationSec } from '../../lib/protocol/duration.js';

const COOKIE = /(?:Xymon|Hobbit|BB)[ -]* \[?(-?\d+)/i;
const DELAY = /\bdelay[ =]+((?:\d+[mhdw])*\d+[mhdw]?)/i;
const DEFAULT_MINUTES = 60;

/** The `xymondack` message for a reply to an alert. Throws a UserError for any other mail. */
export async function ackFor(raw: Buffer): Promise<Bytes> {
  const { subject = '', text, html, from, returnPath, headers } = await PostalMime.parse(raw);
  const header = (name: string): string => headers.find(({ key }) => key === name)?.value.toLowerCase() ?? '';
  // Someone who is out of the office has not seen the alert.
  if (/^auto/.test(header('auto-submitted')) || header('precedence') === 'auto_reply' || header('x-autoreply')) {
    throw new UserError('an automatic reply acknowledges nothing');
  }
  const lines = (text ?? html?.replace(/<(?:br|\/p|\/div)\b[^<>]*>/gi, '\n').replace(/<[^<>]*>/g, '') ?? '')
    .split('\n')
    .map((line) => line.trim());
  // The quoted alert is status text, which must not set the delay.
  const quoteAt = lines.findIndex((line) => /^>|^-- ?$|^-+ ?Original Message|^_{5}|^From: |wrote:$/i.test(line));
  const own = lines.slice(0, quoteAt < 0 ? undefined : quoteAt).filter(Boolean);
  const field = (form: RegExp): string | undefined => own.map((line) => form.exec(line)?.[1]).find(Boolean);

  const cookie = field(/^ack[ =]+(-?\d+)$/i) ?? COOKIE.exec(subject)?.[1];
  if (cookie === undefined)
    throw new UserError(
      `expected a subject like "Xymon [123456] ...", but found ${JSON.stringify(subject.slice(0, 100))}`,
    );
  const delay = DELAY.exec(subject)?.[1] ?? field(new RegExp(`^${DELAY.source}`, 'i'));
  const reason = /\bmsg[ =]+(.+)/i.exec(subject)?.[1] ?? own.find((line) => !/^(?:delay|ack)[ =]+-?\d/i.test(line));
  const sender = (from?.address ? `${from.name} ${from.address}` : (returnPath ?? '')).replace(/[\s<>]+/g, ' ').trim();
  const minutes = delay === undefined ? DEFAULT_MINUTES : parseDurationSec(delay.toLowerCase()) / 60;
  return encodeText(
    `xymondack ${cookie} ${Math.floor(minutes)} ${reason ?? '<No cause specified>'}${sender && `\nAcked by: ${sender}`}`,
  );
}
