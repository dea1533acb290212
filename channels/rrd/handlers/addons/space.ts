import { type Bytes, words } from '../../../../lib/protocol/bytes.js';
import { kilobytes, mountFiles } from '../filesystems.js';
import { gauge, type Handler, several } from '../handler.js';

/** No upper limit: a quota can be exceeded. */
const SOURCES = [gauge('pct'), gauge('used')];

/** Finds the rows of a report, and the path that each is about. */
interface SpaceLayout {
  rowsOf(text: Bytes): Bytes[];
  /** The cells are name, size, used, free, percentage and the rest. */
  pathOf(cells: readonly Bytes[]): Bytes | undefined;
}

/** For the scripts' tables in the manner of df. RRDDISKS and NORRDDISKS apply to them too. */
export function spaceTable(env: NodeJS.ProcessEnv): (layout: SpaceLayout) => Handler {
  const fileOf = mountFiles(env);
  return (layout) =>
    ({ column, text }) =>
      layout.rowsOf(text).flatMap((row) => {
        const cells = words(row);
        const used = kilobytes(cells[2]);
        if (used === undefined || cells.length < 5 || row.startsWith('&') || / (?:red|yellow) /.test(row)) return [];
        const path = layout.pathOf(cells);
        const name = path && fileOf(column, path);
        return name ? several(name, SOURCES, [/^\d+/.exec(cells[4] ?? '')?.[0], used]) : [];
      });
}
