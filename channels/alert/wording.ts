// The subjects and bodies of messages. Those of a single one are Xymon's, since filters and scripts read them.
import { createHash } from 'node:crypto';
import { setting } from '../../lib/config/settings.js';
import { type Bytes, decodeText, encodeText, firstLine, trimBlanks } from '../../lib/protocol/bytes.js';
import { severity } from '../../lib/protocol/colors.js';
import { type Destination, isEnd, type Message } from './message.js';

const VERDICTS: Record<string, string> = { red: 'CRITICAL', yellow: 'warning', purple: 'stopped reporting' };
const SUMMARY_BYTES = 100;

export function statusUrl({ host, column }: Message): Bytes {
  const part = (name: Bytes): string => encodeURIComponent(decodeText(name));
  return encodeText(
    `${setting('XYMONWEBHOST')}${setting('CGIBINURL')}/svcstatus.sh?HOST=${part(host)}&SERVICE=${part(column)}`,
  );
}

/** The same for an alert and its end. */
export function alertId({ host, column, startSec }: Message): string {
  return createHash('md5').update(`${host}|${column}|${startSec}`, 'latin1').digest('hex');
}

/** Such as `db1:disk CRITICAL (RED)`. */
export function headline({ kind, host, column, color }: Message): Bytes {
  const verdict = { recovered: 'recovered', disabled: 'disabled', notice: 'NOTICE', ack: 'acknowledged' }[
    kind as string
  ];
  return `${host}:${column} ${verdict ?? `${VERDICTS[color] ?? 'problem'} (${color.toUpperCase()})`}`;
}

function withoutFirstComment(text: Bytes): Bytes {
  const line = firstLine(text);
  const start = line.indexOf('<!--');
  const end = line.indexOf('-->', start);
  return start < 0 || end < 0 ? text : text.slice(0, start) + text.slice(end + 3);
}

const markedLines = ({ text }: Message): Bytes[] =>
  text
    .split('\n')
    .slice(1)
    .filter((line) => /^&(?:red|yellow)/.test(line));

function bodyOfOne(message: Message, format: Destination['format']): Bytes {
  const { kind, host, column, color, cookie, text } = message;
  const head = `${host}:${column} ${color} [${cookie}]`;
  const link = `\nSee ${statusUrl(message)}\n`;
  if (kind === 'notice') return `${host}:${column} INFO\n${text}`;
  if (format === 'PAGER') return '';
  if (format === 'SCRIPT') return `${head}\n${text}${link}`;
  if (format !== 'SMS') return withoutFirstComment(text) + (format === 'TEXT' ? link : '\n');
  const first = isEnd(message) ? `${host}:${column} ${kind.toUpperCase()}` : head;
  return [first, ...(kind === 'recovered' ? [] : markedLines(message))].join('\n');
}

/** The first line that tells what is wrong. */
export function gist(message: Message): Bytes {
  const marked = isEnd(message) ? undefined : markedLines(message)[0]?.replace(/^&\w+/, '');
  const line =
    message.kind === 'notice' ? firstLine(message.text) : (marked ?? firstLine(message.text).replace(/^[a-zA-Z]*/, ''));
  return cutBytes(trimBlanks(withoutFirstComment(line)), SUMMARY_BYTES);
}

/** Never in the middle of a UTF-8 character. */
export function cutBytes(text: Bytes, most: number): Bytes {
  if (text.length <= most) return text;
  let end = most;
  while (end > most - 3 && (text.charCodeAt(end) & 0xc0) === 0x80) end--;
  return text.slice(0, end);
}

/** Alerts before ends, and among those the worst colour first. */
function worstFirst(messages: readonly Message[]): Message[] {
  const rank = (message: Message): number => (message.kind === 'alert' ? severity(message.color) : -1);
  return messages.toSorted((a, b) => rank(b) - rank(a));
}

export const worstOf = (messages: readonly [Message, ...Message[]]): Message => worstFirst(messages)[0] ?? messages[0];

/** The colour of an alert, or the kind of any other message. */
export const labelOf = ({ kind, color }: Message): string => (kind === 'alert' ? color : kind);

/** Such as `498 red, 2 recovered`. */
function tally(messages: readonly Message[]): string {
  const labels = worstFirst(messages).map(labelOf);
  return [...new Set(labels)].map((label) => `${labels.filter((each) => each === label).length} ${label}`).join(', ');
}

/** Of one message, or of several that go as one. */
export function title(messages: readonly Message[]): Bytes {
  const [first] = worstFirst(messages);
  if (!first || messages.length === 1) return first ? headline(first) : '';
  return `${tally(messages)}: ${first.host}:${first.column} and ${messages.length - 1} more`;
}

/** Only TEXT and PLAIN have one. A reply to the subject of several acknowledges nothing, so it has no cookie. */
export function subject(
  messages: readonly Message[],
  { format, line }: Destination,
  showsLine: boolean,
): Bytes | undefined {
  if (format !== 'TEXT' && format !== 'PLAIN') return undefined;
  const cookie = messages.length === 1 && messages[0]?.kind === 'alert' ? `[${messages[0].cookie}] ` : '';
  return `Xymon ${cookie}${title(messages)}${showsLine ? ` [cfid:${line}]` : ''}`.replace(/[^ -~\x80-\xff]/g, ' ');
}

/** A line for each, in the order in which they came, and within `mostBytes` as many as fit. */
export function listing(messages: readonly Message[], mostBytes = Infinity, isBrief = false): Bytes {
  let text = '';
  for (const [index, message] of messages.entries()) {
    const { kind, host, column, color, cookie } = message;
    const line = `${host}:${column} ${kind === 'alert' ? `${color} [${cookie}]` : kind}${isBrief ? '' : ` ${gist(message)}`}`;
    if (text.length + line.length + 30 > mostBytes) return `${text}and ${messages.length - index} more\n`;
    // Each line is made UTF-8 by itself, since they may come from hosts with different encodings.
    text += `${encodeText(decodeText(trimBlanks(line)))}\n`;
  }
  return text;
}

export function body(messages: readonly Message[], format: Destination['format'], mostBytes = Infinity): Bytes {
  const [only] = messages;
  if (only && messages.length === 1) return cutBytes(bodyOfOne(only, format), mostBytes);
  if (format === 'PAGER') return '';
  if (format === 'SMS') return `${tally(messages)}\n${listing(messages, Math.min(mostBytes, 440), true)}`;
  const link =
    format === 'PLAIN' ? '' : `\nSee ${encodeText(setting('XYMONWEBHOST') + setting('XYMONWEB'))}/nongreen.html\n`;
  return `${tally(messages)}\n\n${listing(messages, mostBytes - 500)}${link}`;
}
