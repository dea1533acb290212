// Reads Xymon's hist/, histlogs/ and its logs of acks and notifications.
import { crc32 } from 'node:zlib';
import type { NewEvent } from '../../lib/events/writer.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type Color, COLORS, parseColor } from '../../lib/protocol/colors.js';
import { unescapeField } from '../../lib/protocol/escape.js';
import { withDots } from '../../lib/protocol/names.js';
import { splitSignature } from '../../lib/protocol/signature.js';

/** Not tied to the start of a line, since old files have records that run together. */
const PERIOD = new RegExp(
  String.raw`(\w{3} \w{3} +\d\d? [\d:]{8} \d{4}) +(${COLORS.join('|')}) +(\d{9,10})(?!\d)`,
  'g',
);
const TRAILER = /Status unchanged in [^\n]*\nMessage received from (\S*)\n(?:Client data ID (\d+)\n)?$/;
const BLUE =
  /^blue (?:Disabled until ([^\n]*)\n\n|Planned downtime: )(.*?)\n\n(?:Status message when disabled|Original status message) follows:\n\n/s;
const NOTIFICATION = /^.{24} (\S+)\.([^\s.]+) \((\S*)\) (.+?)(?:\[\d+\])? (\d{9,10}) \d+( -?\d+)?\s*$/;

export interface Period {
  readonly color: Color;
  readonly startSec: number;
  /** Its place among those of the same second. */
  readonly sequence: number;
  /** Of its file in histlogs/. It is in the writer's time zone, which only the date's text tells. */
  readonly logName: string;
}

/** Oldest first. */
export function periodsIn(text: Bytes): Period[] {
  const periods = [...text.matchAll(PERIOD)]
    .map(([, date = '', color, start]) => ({
      color: color as Color,
      startSec: Number(start),
      sequence: 0,
      logName: date.replace(/ +(?:0(?=\d ))?/g, '_'),
    }))
    .sort((a, b) => a.startSec - b.startSec);
  periods.forEach((period, index) => {
    const before = periods[index - 1];
    if (before?.startSec === period.startSec) period.sequence = before.sequence + 1;
  });
  return periods;
}

/** The change, and the disable that was behind it. */
export function eventsOf(
  host: Bytes,
  column: Bytes,
  { color, startSec, sequence }: Period,
  log: Bytes | undefined,
): NewEvent[] {
  const change = { host, column, timeMs: 1000 * startSec, sequence, state: color, who: '', note: '' };
  // Changes in one second share a file, which holds the last.
  if (log === undefined || (parseColor(/^[a-z]+/.exec(log)?.[0] ?? '') ?? color) !== color) return [change];
  const [trailer = '', sender = '', client] = TRAILER.exec(log.slice(-200)) ?? [];
  const [preface = '', until, note = ''] = BLUE.exec(log) ?? [];
  const untilSec = until === undefined ? undefined : Date.parse(until) / 1000 || -1;
  const text = log.slice(preface.length, log.length - trailer.length);
  const whole = { ...change, who: sender, note, untilSec, text, clientSec: Number(client) || undefined };
  if (until === undefined) return [whole];
  const signed = splitSignature('disable', note);
  return [whole, { ...change, state: 'disable', untilSec, who: signed.who ?? '', note: signed.note }];
}

export function ackIn(line: Bytes): NewEvent | undefined {
  const [time, , minutes, , , subject = '', , ...words] = line.trimEnd().split('\t');
  const [, host, column] = /^(.+)\.([^.]+)$/.exec(subject) ?? [];
  if (!host || !column || !/^\d{9,10}$/.test(time ?? '')) return undefined;
  const { who = '', note } = splitSignature('ack', unescapeField(words.join('\t')));
  const untilSec = Number(time) + 60 * Number(minutes) || undefined;
  return {
    host: withDots(host),
    column,
    timeMs: 1000 * Number(time),
    sequence: crc32(line),
    state: 'ack',
    untilSec,
    who,
    note,
  };
}

export function notificationIn(line: Bytes): NewEvent | undefined {
  const [, host, column, ip, who = '', time, length] = NOTIFICATION.exec(line) ?? [];
  if (!host || !column) return undefined;
  const note = length ? 'recovered' : ip ? 'alert' : 'notice';
  return { host, column, timeMs: 1000 * Number(time), sequence: crc32(line), state: 'notification', who, note };
}
