import { type Bytes, words } from '../../../lib/protocol/bytes.js';
import { isSafeName, withDots } from '../../../lib/protocol/names.js';
import type { Daemon } from '../daemon.js';
import type { HostState } from '../state/host-state.js';
import { isColumnName, reject, type Request } from './request.js';

const isHostName = (name: Bytes): boolean => isSafeName(name) && name !== '*';
/** Wider than the rule for new columns, so that a summary can be named. */
const isOldColumnName = (name: Bytes): boolean => isColumnName(name) || isSafeName(name);

/** A host that has left hosts.cfg comes before one that has taken its name as an alias. */
function hostCalled({ board }: Daemon, name: Bytes): HostState | undefined {
  return board.hosts.get(name.toLowerCase()) ?? board.find(name);
}

/** Workers hear of it whether or not the host is known: they may still have its files. */
export function drop(daemon: Daemon, request: Request): undefined {
  const [, written = '', column] = words(request.text);
  const name = withDots(written);
  if (!isHostName(name) || !isOldColumnName(column ?? name)) {
    return reject(daemon, request, 'bad-name', 'expected "drop HOST" or "drop HOST COLUMN"');
  }
  const host = hostCalled(daemon, name);
  if (column === undefined) {
    daemon.announcer.control('drophost', request.peer, host?.name ?? name);
    if (host) daemon.dropHost(host);
    return;
  }
  const status = host?.status(column.toLowerCase());
  daemon.announcer.control('droptest', request.peer, host?.name ?? name, status?.column.name ?? column);
  if (status) daemon.dropStatus(status);
}

function renameColumn(daemon: Daemon, host: HostState, from: Bytes, to: Bytes): void {
  const status = host.status(from.toLowerCase());
  if (!status) return;
  const replaced = host.status(to.toLowerCase());
  if (replaced && replaced !== status) daemon.dropStatus(replaced);
  daemon.changes.noteDrop(host.name, status.column.name);
  daemon.board.renameStatus(status, to);
  daemon.touch(status);
}

/** Where both names have a column, the one that reported last stays. */
function moveState(daemon: Daemon, from: HostState, to: HostState): void {
  for (const status of from.statuses.splice(0)) {
    const rival = to.status(status.column.key);
    if (rival && rival.loggedAtSec >= status.loggedAtSec) {
      daemon.board.removeStatus(status);
      continue;
    }
    if (rival) daemon.dropStatus(rival);
    status.host = to;
    to.statuses.push(status);
    to.noteColumn(status.column);
    daemon.touch(status);
  }
  if (to.clientReports.length === 0) {
    [to.clientReports, from.clientReports] = [from.clientReports, to.clientReports];
    to.clientSec = from.clientSec;
  }
  daemon.board.markReported(to);
  daemon.dropHost(from);
}

export function rename(daemon: Daemon, request: Request): undefined {
  const { board, announcer } = daemon;
  const [, written = '', second = '', newColumn] = words(request.text);
  const name = withDots(written);
  const isSound = newColumn ? isOldColumnName(second) && isColumnName(newColumn) : isHostName(withDots(second));
  if (!isHostName(name) || !isSound) {
    return reject(daemon, request, 'bad-name', 'expected "rename HOST NEWHOST" or "rename HOST COLUMN NEWCOLUMN"');
  }
  const host = hostCalled(daemon, name);
  if (newColumn) {
    const column = host?.status(second.toLowerCase())?.column.name ?? second;
    announcer.control('renametest', request.peer, host?.name ?? name, column, newColumn);
    if (host) renameColumn(daemon, host, second, newColumn);
    return;
  }
  const newName = withDots(second);
  const existing = board.hosts.get(newName.toLowerCase());
  announcer.control(
    'renamehost',
    request.peer,
    host && host !== existing ? host.name : name,
    existing?.name ?? newName,
  );
  if (!host?.hasReported || existing === host) return;
  const target = board.hostNamed(newName);
  // Hidden, until hosts.cfg has the new name.
  if (!target.config && daemon.options.ghosts !== 'allow') target.departedAtSec = request.nowSec;
  moveState(daemon, host, target);
}
