// critical.cfg: which tests are critical, when, and what to do about them.
import { type Diagnostic, diagnostic, type Severity } from '../../lib/config/diagnostics.js';
import { FreshFile } from '../../lib/config/fresh-file.js';
import { siteFile } from '../../lib/config/settings.js';
import { meaningfulLines, type Source, type SourceLine } from '../../lib/config/source.js';
import { parseTimeWindow, type TimeWindow } from '../../lib/config/time-windows.js';
import { type Bytes, decodeText, trimBlanks } from '../../lib/protocol/bytes.js';

export interface EntryFields {
  /** Or the name of a template. */
  readonly host: Bytes;
  readonly column: Bytes;
  readonly startSec: number | undefined;
  readonly endSec: number | undefined;
  /** Such as `W:0800:1700,6:0900:1200`. Empty for always. */
  readonly times: string;
  /** 1 is the most urgent. 0 keeps the test off the view. */
  readonly priority: number;
  readonly group: Bytes;
  /** May hold HTML. */
  readonly instructions: Bytes;
  /** Who changed it last, and when. */
  readonly updated: Bytes;
}

export interface Entry extends EntryFields {
  readonly windows: readonly TimeWindow[];
  readonly source: SourceLine;
}

/** A host that has all the entries of another, but for the columns that it has its own for. */
export interface Clone {
  readonly host: Bytes;
  readonly template: Bytes;
  readonly source: SourceLine;
}

export interface CriticalConfig {
  /** By lower-case host, each in the order of the file. */
  readonly entries: ReadonlyMap<Bytes, readonly Entry[]>;
  /** By lower-case host. */
  readonly clones: ReadonlyMap<Bytes, Clone>;
  readonly diagnostics: readonly Diagnostic[];
}

export const TIMES_FORM = 'times such as W:0800:1700,6:0900:1200';
const LINE_FORM = '"HOST|TEST|START|END|TIMES|PRIORITY|GROUP|INSTRUCTIONS|UPDATED" or "HOST|=TEMPLATE"';

/** Nothing, if one of them makes no sense. */
export function parseWindows(times: string): TimeWindow[] | undefined {
  const windows = (times ? times.split(',') : []).map((text) => {
    const [days = '', start = '', end = '', more] = text.trim().split(':');
    return more === undefined ? parseTimeWindow(days, start, end) : undefined;
  });
  return windows.every((window) => window !== undefined) ? windows : undefined;
}

export function entryLine(entry: EntryFields): Bytes {
  const { host, column, startSec = '', endSec = '', times, priority, group, instructions, updated } = entry;
  return [host, column, startSec, endSec, times, priority, group, instructions, updated].join('|');
}

export const cloneLine = (host: Bytes, template: Bytes): Bytes => `${host}|=${template}`;

/** Or what was expected, and what was found in its place. */
function readLine(source: SourceLine): Entry | Clone | [expected: string, found: Bytes] {
  const [host = '', column = '', start = '', end = '', times = '', priority, ...texts] = source.text
    .split('|')
    .map(trimBlanks);
  const template = trimBlanks(column.slice(1));
  if (host && column.startsWith('=') && template) return { host, template, source };
  if (!host || !/^[^=]/.test(column) || priority === undefined) return [LINE_FORM, source.text];
  const badDate = [start, end].find((text) => !/^\d{0,10}$/.test(text));
  if (badDate !== undefined) return ['a Unix time or nothing for the start and the end', badDate];
  const windows = parseWindows(times);
  if (!windows) return [TIMES_FORM, times];
  if (!/^\d{1,2}$/.test(priority)) return ['a priority such as 1, 2 or 3', priority];
  const [group = '', instructions = '', ...updated] = texts;
  return {
    host,
    column,
    startSec: Number(start) || undefined,
    endSec: Number(end) || undefined,
    times,
    windows,
    priority: Number(priority),
    group,
    instructions,
    updated: updated.join('|'),
    source,
  };
}

/** Whether they are for the same test at the same times, so that the later can never count. */
export const isSameSlot = (a: EntryFields, b: EntryFields): boolean =>
  a.column.toLowerCase() === b.column.toLowerCase() &&
  a.startSec === b.startSec &&
  a.endSec === b.endSec &&
  a.times === b.times;

export function parseCritical(source: Pick<Source, 'lines' | 'diagnostics'>): CriticalConfig {
  const [entries, clones] = [new Map<Bytes, Entry[]>(), new Map<Bytes, Clone>()];
  const diagnostics = [...source.diagnostics];
  const complain = (line: SourceLine, message: Bytes, severity?: Severity): number =>
    diagnostics.push(diagnostic(line, decodeText(message), severity));
  for (const line of meaningfulLines(source)) {
    const read = readLine(line);
    if (Array.isArray(read)) {
      complain(line, `expected ${read[0]}, but found "${read[1]}"`);
      continue;
    }
    const key = read.host.toLowerCase();
    const earlier = 'template' in read ? clones.get(key) : entries.get(key)?.find((each) => isSameSlot(each, read));
    if (earlier)
      complain(line, `this has no effect, since line ${earlier.source.line} comes first for ${read.host}`, 'warning');
    if (!('template' in read)) entries.set(key, [...(entries.get(key) ?? []), read]);
    else if (!earlier) clones.set(key, read);
  }
  for (const { template, source: line } of clones.values()) {
    if (!entries.has(template.toLowerCase())) complain(line, `there is no entry for "${template}" to clone`);
  }
  return { entries, clones, diagnostics };
}

export const criticalPath = (): string => siteFile('critical.cfg');

let file: FreshFile<CriticalConfig> | undefined;
/** As it is saved at this moment. */
export const criticalConfig = (): CriticalConfig => (file ??= new FreshFile(criticalPath(), parseCritical)).current();
