import { isInWindow, parseTimeWindow, type TimeWindow } from '../config/time-windows.js';
import type { Bytes } from '../protocol/bytes.js';
import type { Listing } from './model.js';

export interface Downtime {
  /** In lower case; `*` stands for all. */
  readonly columns: readonly Bytes[];
  readonly window: TimeWindow;
  readonly cause: Bytes;
}

const DEFAULT_CAUSE = 'Planned downtime';
const SHORT_ENTRY = /^([^:,;]+):(\d+):(\d+)(?:[,;]|$)/;
const LONG_ENTRY = /^([^:;]+):([^:,;]+):(\d+):(\d+)(?::([^,;]*))?(?:[,;]|$)/;
const CONTROL_ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

function unescapeCause(cause: Bytes): Bytes {
  return cause.replace(/\\(?:x([0-9a-fA-F]{2})|(.))/g, (_, hex: string | undefined, char: string) =>
    hex === undefined ? (CONTROL_ESCAPES[char] ?? char) : String.fromCharCode(parseInt(hex, 16)),
  );
}

/** Reads the value of a DOWNTIME tag. `unread` is what made no sense. */
export function parseDowntime(value: Bytes): { entries: Downtime[]; unread: Bytes[] } {
  const entries: Downtime[] = [];
  const unread: Bytes[] = [];
  for (let rest = value; rest !== '';) {
    const short = SHORT_ENTRY.exec(rest);
    const found = short ? [short[0], '*', ...short.slice(1)] : (LONG_ENTRY.exec(rest) ?? /^[^,;]*[,;]?/.exec(rest));
    const [whole = rest, columns = '', days = '', start = '', end = '', cause = ''] = found ?? [];
    const window = parseTimeWindow(days, start, end);
    if (window) {
      entries.push({ columns: columns.toLowerCase().split(','), window, cause: unescapeCause(cause) || DEFAULT_CAUSE });
    } else unread.push(whole);
    rest = rest.slice(whole.length);
  }
  return { entries, unread };
}

/** The hours outside all of these. */
interface OffHours extends Omit<Downtime, 'window'> {
  readonly outside: readonly TimeWindow[];
}

export type Downtimes = readonly (Downtime | OffHours)[];

/** By a host's DOWNTIME tag, and by its SLA tag, which names the hours that are no downtime. */
export function downtimesOf({ DOWNTIME = '', SLA = '' }: Listing['items']): Downtimes {
  const [{ entries }, sla] = [parseDowntime(DOWNTIME), parseDowntime(SLA)];
  // With a part unread, trouble would be hidden in hours that were meant to count.
  if (sla.entries.length === 0 || sla.unread.length > 0) return entries;
  return [
    ...entries,
    { columns: ['*'], outside: sla.entries.map(({ window }) => window), cause: 'Outside the hours of its SLA tag' },
  ];
}

export function downtimeCause(entries: Downtimes, columnKey: Bytes, nowSec: number): Bytes | undefined {
  const isNow = (entry: Downtime | OffHours): boolean =>
    'window' in entry ? isInWindow(entry.window, nowSec) : !entry.outside.some((window) => isInWindow(window, nowSec));
  return entries.find((entry) => (entry.columns.includes('*') || entry.columns.includes(columnKey)) && isNow(entry))
    ?.cause;
}

/** Reads `YYYYMMDDHHMM`, in local time. */
export function parseLocalTime(text: string): number | undefined {
  const iso = text.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)$/, '$1-$2-$3T$4:$5');
  const ms = iso === text ? NaN : new Date(iso).getTime();
  return Number.isNaN(ms) ? undefined : ms / 1000;
}

/** Whether NOTBEFORE and NOTAFTER let the host exist now. */
export function isInService({ items: { NOTBEFORE, NOTAFTER } }: Listing, nowSec: number): boolean {
  if (NOTBEFORE !== undefined && nowSec < (parseLocalTime(NOTBEFORE) ?? 0)) return false;
  return NOTAFTER === undefined || nowSec <= (parseLocalTime(NOTAFTER) ?? Infinity);
}

/** Reads `cpu:10,disk:30` into seconds by lower-case column. */
export function parseDelays(value: Bytes): { delaysSec: Map<Bytes, number>; unread: Bytes[] } {
  const delaysSec = new Map<Bytes, number>();
  const unread: Bytes[] = [];
  for (const entry of value.split(',').filter(Boolean)) {
    const [, column, minutes] = /^(.+):(\d+)$/.exec(entry) ?? [];
    if (column === undefined) unread.push(entry);
    else if (!delaysSec.has(column.toLowerCase())) delaysSec.set(column.toLowerCase(), Number(minutes) * 60);
  }
  return { delaysSec, unread };
}
