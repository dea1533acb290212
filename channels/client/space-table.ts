import { type Bytes, trimBlanks, words } from '../../lib/protocol/bytes.js';
import { isEmpty } from './report.js';
import type { SpaceTable } from './systems.js';

/** Other spellings of the headings, from versions of df that were not asked for the portable form. */
const PERCENT_HEADINGS: Record<string, string[]> = {
  df: ['capacity', 'use%', '%used', 'used%', '%cap', 'cap', '%use'],
  inode: ['iuse%', '%iused', 'iused%', '%iuse'],
};
const FREE_HEADINGS = ['ifree', 'available', 'avail', 'free'];
const FIGURE = /^(?:-|-?\d[\d.,]*[a-zA-Z%]{0,2})$/;

export interface Filesystem {
  readonly name: Bytes;
  /** NaN for a dash, as is `free`. */
  readonly percent: number;
  readonly free: number;
}

export interface Row {
  /** As reported: two lines, if it wrapped. */
  readonly text: Bytes;
  /** Missing for the heading, and for a line that is empty or makes no sense. */
  readonly filesystem?: Filesystem | undefined;
  readonly isUnreadable?: boolean;
}

function headingAt(headings: readonly Bytes[], names: readonly string[]): number {
  return headings.indexOf(names.find((name) => headings.includes(name.toLowerCase()))?.toLowerCase() ?? '');
}

/** Where one of the words of a line begins. */
function startOf(line: Bytes, cells: readonly Bytes[], wanted: number): number | undefined {
  let end = 0;
  for (let index = 0; index < cells.length; index++) {
    const cell = cells[index] ?? '';
    const start = line.indexOf(cell, end);
    if (index === wanted) return start;
    end = start + cell.length;
  }
  return undefined;
}

/** Nothing, if the headings are not there. */
export function readSpaceTable(text: Bytes, table: SpaceTable): { rows: Row[]; hasFree: boolean } | undefined {
  const [heading = '', ...lines] = text.replace(/^[ \t\n]*\n/, '').split('\n');
  const headings = words(heading.toLowerCase());
  const percentAt = headingAt(headings, [table.percent, ...(PERCENT_HEADINGS[table.section] ?? [])]);
  const freeAt = headingAt(headings, [table.free, ...FREE_HEADINGS]);
  const nameAt = headingAt(headings, [table.name]);
  if (percentAt < 1 || nameAt < 0) return undefined;

  const readRow = (line: Bytes): Filesystem | undefined => {
    const cells: Bytes[] = line.match(/[^ \t\n]+/g) ?? [];
    const fits = (shift: number): boolean => {
      const figures = cells.slice(1 + shift, percentAt + shift + 1);
      const isShifted = cells[percentAt + shift + 1]?.endsWith('%') && !figures.at(-1)?.endsWith('%');
      return figures.length === percentAt && figures.every((cell) => FIGURE.test(cell)) && !isShifted;
    };
    // Blanks in the name of a device move the other columns to the right.
    const shift = cells.slice(0, 32).findIndex((_, index) => fits(index));
    const nameStart = startOf(line, cells, nameAt && nameAt + shift);
    if (shift < 0 || nameStart === undefined || cells.length <= percentAt + shift + 1) return undefined;
    const name = trimBlanks(line.slice(nameStart, nameAt === 0 ? startOf(line, cells, shift + 1) : undefined));
    const figure = (at: number): number => (at < 0 ? NaN : parseInt(cells[at + shift] ?? ''));
    return { name, percent: figure(percentAt), free: figure(freeAt) };
  };

  const rows: Row[] = [{ text: heading }];
  for (let index = 0; index < lines.length; index++) {
    const [line = '', next = ''] = [lines[index], lines[index + 1]];
    let row: Row = { text: line, filesystem: readRow(line) };
    if (!row.filesystem && !isEmpty(line)) {
      const filesystem = /^[ \t]/.test(next) ? readRow(`${line}\n${next}`) : undefined;
      row = filesystem ? { text: `${line}\n${lines[++index] ?? ''}`, filesystem } : { text: line, isUnreadable: true };
    }
    rows.push(row);
  }
  return { rows, hasFree: freeAt >= 0 };
}
