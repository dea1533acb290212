import { setting } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type Color, parseColor } from '../../lib/protocol/colors.js';
import { daemonAddress, sendMessage } from '../../lib/protocol/send.js';

export interface Cell {
  readonly column: Bytes;
  readonly color: Color;
  readonly isAcked: boolean;
}

export interface HostCells {
  readonly name: Bytes;
  readonly cells: Cell[];
}

/** By lower-case host name. */
export type Board = Map<Bytes, HostCells>;

/** Cells that look alike are one object, so whatever is worked out for one serves them all. */
export function parseBoard(reply: Bytes, nowSec: number): Board {
  const board: Board = new Map();
  const alike = new Map<Bytes, Cell>();
  // These are always green, so the pages offer them behind the host's name rather than among its tests.
  const standing = [setting('INFOCOLUMN'), setting('TRENDSCOLUMN'), setting('CLIENTCOLUMN')];
  let host: HostCells | undefined;
  for (let start = 0, end; (end = reply.indexOf('\n', start)) >= 0; start = end + 1) {
    const bar = reply.indexOf('|', start);
    const name = reply.slice(start, bar);
    const look = reply.slice(bar + 1, end);
    if (host?.name !== name) board.set(name.toLowerCase(), (host = { name, cells: [] }));
    let cell = alike.get(look);
    if (!cell) {
      const [column = '', color = '', ackEnd] = look.split('|');
      alike.set(look, (cell = { column, color: parseColor(color) ?? 'clear', isAcked: Number(ackEnd) > nowSec }));
    }
    if (!standing.includes(cell.column)) host.cells.push(cell);
  }
  return board;
}

/** The whole board, or only the hosts named. */
export async function fetchBoard(names?: readonly Bytes[]): Promise<Board> {
  const filter = names ? `host=^(${names.map((name) => name.replace(/[^\w\x80-\xff-]/g, '\\$&')).join('|')})$ ` : '';
  const reply = await sendMessage(daemonAddress(), `xymondboard ${filter}fields=hostname,testname,color,acktime`);
  // A refusal is empty too, and must not pass for a site with no trouble. Only a permitted sender hears of hosts.
  if (reply === '' && !names && (await sendMessage(daemonAddress(), 'hostinfo fields=XMH_IP')) === '') {
    throw new UserError('the daemon lists no hosts: is hosts.cfg empty, or this machine missing from --www-senders?');
  }
  return parseBoard(reply, Date.now() / 1000);
}
