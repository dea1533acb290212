import type { Count, Levels, Rule } from '../../../lib/analysis/rules.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { type Color, isFailure, worstColor } from '../../../lib/protocol/colors.js';
import { escapeHtml } from '../../../lib/protocol/escape.js';
import type { Report } from '../report.js';
import type { System } from '../systems.js';

export interface Options {
  /** Of a column that has nothing to check. */
  readonly clearColor: Color;
  /** Columns that are left out when they have nothing to check. */
  readonly omittedWhenClear: readonly string[];
  /** Columns that go without the client's own listing. */
  readonly withoutListing: readonly string[];
  readonly hasUptimeColumn: boolean;
  readonly acceptsUnknownSystems: boolean;
  /** The URL path of svcstatus.sh's folder. */
  readonly cgiUrl: Bytes;
}

/** One report, and all that it is judged by. */
export interface Case {
  readonly host: Bytes;
  readonly os: Bytes;
  readonly report: Report;
  /** The client's own date, which every status starts with. */
  readonly date: Bytes;
  readonly rules: readonly Rule[];
  readonly receivedSec: number;
  readonly options: Options;
}

/** `text` follows the colour. */
export interface Status {
  readonly column: Bytes;
  readonly color: Color;
  readonly text: Bytes;
  readonly groups?: readonly Bytes[];
}

export interface Data {
  readonly column: Bytes;
  readonly data: Bytes;
}

export type Outcome = Status | Data;
export type Check = (given: Case, system: System) => Outcome[];

/** The lines of a status that each have a colour, and what they add up to. */
export class Findings {
  color: Color = 'green';
  text = '';
  readonly groups: Bytes[] = [];

  /** Counts without a line. */
  raise(color: Color, group?: Bytes): void {
    this.color = worstColor(this.color, color);
    if (group && isFailure(color) && !this.groups.includes(group)) this.groups.push(group);
  }

  add(color: Color, line: Bytes, group?: Bytes): void {
    this.raise(color, group);
    this.text += `&${color} ${line}\n`;
  }

  /** The lines, and an empty one after them if there are any. */
  get paragraph(): Bytes {
    return this.text && `${this.text}\n`;
  }

  /** In the form `DATE - Ports ok`. */
  status({ date }: Case, column: Bytes, subject: string, body: Bytes, fine = 'ok'): Status {
    const { color, groups } = this;
    return { column, color, groups, text: `${date} - ${subject} ${isFailure(color) ? 'NOT ok' : fine}\n${body}` };
  }
}

export function colorAbove(value: number, { warn, panic }: Levels): Color {
  return value > panic ? 'red' : value > warn ? 'yellow' : 'green';
}

export function countColor(found: number, { min, max, color }: Count): Color {
  return found < min || found > max ? color : 'green';
}

export function countText(found: number, { min, max }: Count): string {
  const open = min > 0 ? `${min} or more` : 'none';
  const closed = min > 0 ? `between ${min} and ${max}` : `at most ${max}`;
  return `(found ${found}, req. ${max === Infinity ? open : closed})`;
}

/** A data message of `ID:NUMBER` rows, if there are any. */
export function tracked(column: Bytes, rows: readonly (readonly [id: Bytes, value: number | Bytes])[]): Data[] {
  const data = rows.map(([id, value]) => `${id.replaceAll(':', ';')}:${value}\n`).join('');
  return data ? [{ column, data }] : [];
}

/** A report that tells of a whole system should have every section. One that brings only logs or files need not. */
export function missingSection({ report, date }: Case, system: System, column: Bytes, section: string): Status[] {
  const core = ['uptime', system.disk.section, system.processes.section, system.memory.section];
  if (core.every((name) => report.get(name) === undefined)) return [];
  const text = `${date} - No data\n&yellow The report has no [${section}] section: it was cut off, or the client does not send one\n`;
  return [{ column, color: 'yellow', text }];
}

export function sectionLink({ host, options }: Case, section: Bytes, label: Bytes): Bytes {
  const inUrl = section.replace(
    /[^\w/:.,\\@=-]/g,
    (found) => `%${found.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
  return `<a href="${options.cgiUrl}/svcstatus.sh?CLIENT=${host}&amp;SECTION=${inUrl}">${escapeHtml(label)}</a>`;
}

/** Entries by colour: the red, the yellow and the rest, each group with an empty line after it. */
export function inBlocks(entries: readonly { readonly color: Color; readonly text: Bytes }[]): Bytes {
  const blocks = ['', '', ''] as [Bytes, Bytes, Bytes];
  for (const { color, text } of entries) blocks[color === 'red' ? 0 : color === 'yellow' ? 1 : 2] += text;
  return blocks.map((block) => block && `${block}\n`).join('');
}
