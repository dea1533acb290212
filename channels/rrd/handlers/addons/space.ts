import { type Bytes, encodeText, words } from '../../../../lib/protocol/bytes.js';
import { compilePattern } from '../../../../lib/regex/pattern.js';
import { gauge, type Handler, several } from '../handler.js';

/** No upper limit: a quota can be exceeded. */
const SOURCES = [gauge('pct'), gauge('used')];

/** Finds the rows of a report, and the path that each is about. */
export interface SpaceLayout {
  rowsOf(text: Bytes): Bytes[];
  /** The cells are name, size, used, free, percentage and the rest. */
  pathOf(cells: readonly Bytes[]): Bytes | undefined;
}

function kilobytes(cell = ''): string | undefined {
  const [, number, unit = 'K'] = /^(\d{1,20}(?:\.\d+)?)([KMGTP])?/i.exec(cell) ?? [];
  return number && String(Math.floor(Number(number) * 1024 ** 'KMGTP'.indexOf(unit.toUpperCase())));
}

/** For the scripts' tables in the manner of df. RRDDISKS and NORRDDISKS apply to them too. */
export function spaceTable(env: NodeJS.ProcessEnv): (layout: SpaceLayout) => Handler {
  const [wanted, unwanted] = [env.RRDDISKS, env.NORRDDISKS].map((source) =>
    source ? compilePattern(encodeText(source)) : undefined,
  );
  return (layout) =>
    ({ column, text }) =>
      layout.rowsOf(text).flatMap((row) => {
        const cells = words(row);
        const used = kilobytes(cells[2]);
        if (used === undefined || cells.length < 5 || row.startsWith('&') || / (?:red|yellow) /.test(row)) return [];
        const path = layout.pathOf(cells);
        if (!path || unwanted?.test(path) || wanted?.test(path) === false) return [];
        const name = path === '/' ? ',root' : path.replaceAll('/', ',');
        const percent = /^\d+/.exec(cells[4] ?? '')?.[0];
        return several({ file: `${column}${name}.rrd`, parts: [column, name] }, SOURCES, [percent, used]);
      });
}
