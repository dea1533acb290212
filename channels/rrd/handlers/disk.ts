import { type Bytes, words } from '../../../lib/protocol/bytes.js';
import { kilobytes, mountFiles } from './filesystems.js';
import { gauge, type Handler, type Sample, several } from './handler.js';

const SOURCES = [gauge('pct', 0, 100), gauge('used')];

function readRow(
  line: Bytes,
  isWindows: boolean,
): { mount: Bytes; percent: string; used: string | undefined } | undefined {
  const cells = words(line);
  const at = cells.findIndex(
    (cell, index) =>
      index >= 3 && /^(?:-|\d+(?:[.,]\d+)?%?)$/.test(cell) && (cell.endsWith('%') || cells[index + 1]?.startsWith('/')),
  );
  const mountAt = cells.findIndex((cell, index) => index > at && cell.startsWith('/'));
  if (at < 0 || mountAt < 0 || line.startsWith('&') || / (?:red|yellow) /.test(line)) return undefined;
  // Windows clients name the drive first, and have /FIXED/C where the mount point would be.
  const isDrive = isWindows || /^\/(?:FIXED|REMOTE|REMOVABLE)\//.test(cells[mountAt] ?? '');
  const mount = isDrive ? `/${cells[0] ?? ''}` : cells.slice(mountAt).join(' ');
  // It has no size, like /proc, or no limit on its inodes.
  if (cells[at] === '-') return { mount, percent: '0', used: kilobytes(cells[at - 2]) ?? '0' };
  return { mount, percent: String(Math.min(100, parseInt(cells[at] ?? ''))), used: kilobytes(cells[at - 2]) };
}

/** For df tables. A row that wraps after its device still ends in the columns that count. */
export function disk(env: NodeJS.ProcessEnv): Handler {
  const fileOf = mountFiles(env);
  return ({ column, text }) => {
    const isWindows = /^Filesystem .* Summary/m.test(text);
    const samples: Sample[] = [];
    for (const line of text.split('\n').slice(1)) {
      const row = line.includes('/') ? readRow(line, isWindows) : undefined;
      const name = row && fileOf(column, row.mount);
      // The client writes dashes and 100% for a mount that does not answer.
      if (name && (row.used !== undefined || row.percent !== '100'))
        samples.push(...several(name, SOURCES, [row.percent, row.used]));
    }
    return samples;
  };
}
