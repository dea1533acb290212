import type { Bytes } from '../../lib/protocol/bytes.js';
import { severity } from '../../lib/protocol/colors.js';
import type { Cell } from './cells.js';

/** Reads a host's `COMPACT:net=http|ssh,fs=disk|inode`: the members of each column, in lower case. */
export function compactColumns(tag: Bytes | undefined): Map<Bytes, Bytes[]> {
  const entries = (tag ?? '').split(',').map((entry) => entry.split('='));
  return new Map(
    entries.flatMap(([name, members]) => (name && members ? [[name, members.toLowerCase().split('|')]] : [])),
  );
}

/** Each such column stands for its members, and looks like the worst of them. */
export function compacted(cells: readonly Cell[], tag: Bytes | undefined): readonly Cell[] {
  let shown = cells;
  for (const [column, names] of tag ? compactColumns(tag) : []) {
    const members = shown.filter((cell) => names.includes(cell.column.toLowerCase()));
    const [worst] = members.toSorted((a, b) => severity(b.color) - severity(a.color) || +a.isAcked - +b.isAcked);
    if (worst) shown = [...shown.filter((cell) => !members.includes(cell)), { ...worst, column }];
  }
  return shown;
}

/** The columns that a name in a `group-only` or `group-except` line stands for, in lower case. */
export const withMembers = (column: Bytes, tag: Bytes | undefined): Bytes[] => [
  column.toLowerCase(),
  ...((tag && compactColumns(tag).get(column)) || []),
];
