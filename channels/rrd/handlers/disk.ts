import { type Bytes, encodeText, words } from '../../../lib/protocol/bytes.js';
import { compilePattern, type Pattern } from '../../../lib/regex/pattern.js';
import { gauge, type Handler } from './handler.js';

const PERCENT = gauge('pct', 0, 100);
const USED = gauge('used');

function kilobytes(word = ''): string {
  const [, number, unit] = /^(\d+(?:[.,]\d+)?)([KMGTP])?/i.exec(word) ?? [];
  if (number === undefined) return 'U';
  return String(Math.floor(Number(number.replace(',', '.')) * 1024 ** 'KMGTP'.indexOf(unit?.toUpperCase() ?? 'K')));
}

function readRow(line: Bytes): { mount: Bytes; percent: string; used: string } | undefined {
  const cells = words(line);
  const at = cells.findIndex(
    (cell, index) =>
      index >= 3 && /^\d+(?:[.,]\d+)?%?$/.test(cell) && (cell.endsWith('%') || cells[index + 1]?.startsWith('/')),
  );
  const mountAt = cells.findIndex((cell, index) => index > at && cell.startsWith('/'));
  if (at < 0 || mountAt < 0 || line.startsWith('&') || / (?:red|yellow) /.test(line)) return undefined;
  // Windows clients name the drive first, and have /FIXED/C where the mount point would be.
  const isDrive = /^\/(?:FIXED|REMOTE|REMOVABLE)\//.test(cells[mountAt] ?? '');
  const mount = isDrive ? `/${cells[0] ?? ''}` : cells.slice(mountAt).join(' ');
  return { mount, percent: String(Math.min(100, parseInt(cells[at] ?? ''))), used: kilobytes(cells[at - 2]) };
}

/** For df tables. A row that wraps after its device still ends in the columns that count. */
export function disk(env: NodeJS.ProcessEnv): Handler {
  const pattern = (source: string | undefined): Pattern | undefined =>
    source ? compilePattern(encodeText(source)) : undefined;
  const [wanted, unwanted] = [pattern(env.RRDDISKS), pattern(env.NORRDDISKS)];
  return ({ column, text }) =>
    text
      .split('\n')
      .slice(1)
      .flatMap((line) => {
        const row = readRow(line);
        // The client writes dashes and 100% for a mount that does not answer.
        if (row?.used === 'U' && row.percent === '100') return [];
        if (!row || unwanted?.test(row.mount) || wanted?.test(row.mount) === false) return [];
        const name = row.mount === '/' ? ',root' : row.mount.replaceAll('/', ',');
        return {
          file: `${column}${name}.rrd`,
          parts: [column, name],
          values: [
            [PERCENT, row.percent],
            [USED, row.used],
          ],
        };
      });
}
