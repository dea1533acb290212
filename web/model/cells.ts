import { setting } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { type Bytes, detach } from '../../lib/protocol/bytes.js';
import { type Color, parseColor } from '../../lib/protocol/colors.js';
import { parseDurationSec } from '../../lib/protocol/duration.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import type { PageOptions } from './options.js';

export interface Cell {
  readonly column: Bytes;
  readonly color: Color;
  readonly isAcked: boolean;
  readonly isRecent: boolean;
}

export interface HostCells {
  readonly name: Bytes;
  readonly cells: readonly Cell[];
}

/** By lower-case host name. */
export type Board = Map<Bytes, HostCells>;

/** A daemon that is silent for this long counts as gone. */
export const PATIENCE_MS = 4000;

/** These are always green, so the pages offer them behind the host's name rather than among its tests. */
export const standingColumns = (): Bytes[] => [setting('INFOCOLUMN'), setting('TRENDSCOLUMN'), setting('CLIENTCOLUMN')];

/** A change after this time is recent. */
export const recentFromSec = ({ recentgifs = '' }: PageOptions, nowSec: number): number =>
  nowSec - (parseDurationSec(recentgifs) || 86_400);

/** A filter of `xymondboard`. */
export const hostFilter = (names: readonly Bytes[]): Bytes =>
  `host=^(${names.map((name) => name.replace(/[^\w\x80-\xff-]/g, '\\$&')).join('|')})$`;

const [BAR, ZERO] = [124, 48];

/**
 * Reads lines of `HOST|COLUMN|COLOUR|ACK END|LAST CHANGE`. Cells that look alike are one object, as are the lists of
 * neighbours that do, so whatever is worked out for one serves them all.
 * Names are copied, or each host that is kept would keep the whole reply alive.
 */
function parseBoard(reply: Bytes, nowSec: number, recentSec: number): Board {
  const board: Board = new Map();
  const [oldLooks, recentLooks] = [new Map<Bytes, Cell | null>(), new Map<Bytes, Cell | null>()];
  const standing = standingColumns();
  const newCell = (look: Bytes, isRecent: boolean): Cell | null => {
    const [column = '', color = '', ackEnd] = detach(look).split('|');
    if (standing.includes(column)) return null;
    return { column, color: parseColor(color) ?? 'clear', isAcked: Number(ackEnd) > nowSec, isRecent };
  };
  let previous: readonly Cell[] = [];
  for (const [lines, written = ''] of reply.matchAll(/([^|\n]*)\|.*\n(?:\1\|.*\n)*/g)) {
    const name = detach(written);
    const cells: Cell[] = [];
    for (let start = 0, end; (end = lines.indexOf('\n', start)) >= 0; start = end + 1) {
      let [lastBar, changedSec] = [end - 1, 0];
      for (let unit = 1; lines.charCodeAt(lastBar) !== BAR; unit *= 10)
        changedSec += unit * (lines.charCodeAt(lastBar--) - ZERO);
      const look = lines.slice(start + name.length + 1, lastBar);
      const looks = changedSec > recentSec ? recentLooks : oldLooks;
      let cell = looks.get(look);
      if (cell === undefined) looks.set(look, (cell = newCell(look, changedSec > recentSec)));
      if (cell) cells.push(cell);
    }
    if (cells.length !== previous.length || cells.some((cell, at) => cell !== previous[at])) previous = cells;
    board.set(name.toLowerCase(), { name, cells: previous });
  }
  return board;
}

/** The whole board, or only the hosts named. */
export async function fetchBoard(options: PageOptions, names?: readonly Bytes[], timeoutMs?: number): Promise<Board> {
  const filters = [options.boardFilter, names && hostFilter(names)].filter(Boolean).join(' ');
  const ask = (question: Bytes): Promise<Bytes> => sendToDaemon(question, timeoutMs);
  const reply = await ask(`xymondboard ${filters} fields=hostname,testname,color,acktime,lastchange`);
  // A refusal is empty too, and must not pass for a site with no trouble. Only a permitted sender hears of hosts.
  if (reply === '' && !names && (await ask('hostinfo fields=XMH_IP')) === '') {
    throw new UserError('the daemon lists no hosts: is hosts.cfg empty, or this machine missing from --www-senders?');
  }
  const nowSec = Date.now() / 1000;
  return parseBoard(reply, nowSec, recentFromSec(options, nowSec));
}
