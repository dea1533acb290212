import { setting } from '../../../lib/config/settings.js';
import { countLeading } from '../../../lib/sorted.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { type Daemon, isVisible } from '../daemon.js';
import type { HostState } from '../state/host-state.js';
import { Status } from '../state/status.js';
import type { RowWriter } from './fields.js';
import type { Query } from './filters.js';
import { Piece } from '../piece.js';

const PIECE_BYTES = 256 * 1024;
const PIECE_MS = 3;

function passes<Subject>(tests: readonly ((subject: Subject) => boolean)[], subject: Subject): boolean {
  for (const test of tests) if (!test(subject)) return false;
  return true;
}

/** Gathers each host's text into pieces, none of which takes long to make. */
export function* piecesByHost(
  hosts: readonly HostState[],
  { hostTests }: Query,
  write: (host: HostState, piece: Piece) => void,
): Generator<Buffer> {
  const piece = new Piece();
  let endMs = performance.now() + PIECE_MS;
  let count = 0;
  for (const host of hosts) {
    if (passes(hostTests, host)) write(host, piece);
    if (piece.length < PIECE_BYTES && (++count % 16 !== 0 || performance.now() < endMs)) continue;
    yield piece.takeBuffer();
    endMs = performance.now() + PIECE_MS;
  }
  yield piece.takeBuffer();
}

/** The columns that every host has without reporting them, as blank statuses to be lent to each host in turn. */
function standingColumns(anyHost: HostState): { status: Status; isShown: (host: HostState) => boolean }[] {
  const blank = (name: string): Status => new Status(anyHost, { name, key: name.toLowerCase(), users: 0 });
  return [
    { status: blank(setting('TRENDSCOLUMN')), isShown: ({ config }) => !config?.items.FLAG_NOTRENDS },
    { status: blank(setting('INFOCOLUMN')), isShown: ({ config }) => !config?.items.FLAG_NOINFO },
    {
      status: blank(setting('CLIENTCOLUMN')),
      isShown: ({ config, clientReports }) => clientReports.length > 0 && !config?.items.FLAG_NOCLIENT,
    },
  ];
}

function withKeyStart(sorted: readonly HostState[], start: Bytes): readonly HostState[] {
  const countBefore = (limit: string): number => countLeading(sorted, ({ key }) => key < limit);
  return start ? sorted.slice(countBefore(start), countBefore(`${start}\uffff`)) : sorted;
}

/** The board's rows that match, hosts by name and each host's newest column first. */
export function boardPieces(
  daemon: Daemon,
  query: Query,
  { nowSec, hasStandingColumns }: { nowSec: number; hasStandingColumns: boolean },
  write: RowWriter,
): Generator<Buffer> {
  const hosts = withKeyStart(daemon.board.sortedHosts(), query.keyStart);
  const standing = hasStandingColumns && hosts[0] ? standingColumns(hosts[0]) : [];
  return piecesByHost(hosts, query, (host, piece) => {
    if (
      !host.hasReported ||
      (query.colorBits !== undefined && !host.mayHave(query.colorBits)) ||
      !isVisible(host, nowSec)
    )
      return;
    for (const { status, isShown } of standing) {
      status.host = host;
      if (passes(query.statusTests, status) && !host.isSummary && isShown(host)) write(status, piece);
    }
    for (let index = host.statuses.length - 1; index >= 0; index--) {
      const status = host.statuses[index];
      if (status && passes(query.statusTests, status)) write(status, piece);
    }
  });
}
