import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, detach } from '../../lib/protocol/bytes.js';
import { MOST_OBSERVED } from './limits.js';
import { RecentTable } from './state/recent-table.js';

/** Each way in which input is turned away, as the server's own column names it. */
export const REJECTIONS = {
  unknown: 'Unknown commands',
  malformed: 'Malformed messages',
  'bad-name': 'Bad names',
  refused: 'Refused senders',
  handshake: 'Failed handshakes',
  timeout: 'Timeouts',
  reset: 'Broken connections',
  'too-large': 'Oversized messages',
  connections: 'Connection limit',
  buffered: 'Buffer limit',
  stored: 'Storage limit',
  columns: 'Column limit',
  ghosts: 'Ghost limit',
  lists: 'Other limits',
  fault: 'Internal errors',
} as const;
export type Rejection = keyof typeof REJECTIONS;

export interface Ghost {
  readonly name: Bytes;
  readonly sender: string;
  readonly seenSec: number;
}

interface MultiSource {
  readonly status: Bytes;
  readonly senders: readonly [previous: string, latest: string];
  readonly seenSec: number;
}

/** Enough of a message to recognise it in the log. */
export function excerpt(message: Bytes): string {
  return JSON.stringify(message.slice(0, 100).split('\n')[0]);
}

/** What the daemon has noticed about its traffic since it started. */
export class Observations {
  messages = 0;
  readonly byCommand = new Map<string, number>();
  readonly rejections = new Map<Rejection, number>();
  readonly ghosts: RecentTable<Ghost>;
  readonly multiSources = new RecentTable<MultiSource>(MOST_OBSERVED, () => this.forgot('lists', 'multi-source list'));
  readonly senders = new RecentTable<{ address: string; count: number }>(MOST_OBSERVED, () =>
    this.forgot('lists', 'sender list'),
  );

  constructor(mostGhosts: number) {
    this.ghosts = new RecentTable(mostGhosts, () => this.forgot('ghosts', 'ghost list'));
  }

  count(command: string): void {
    this.messages++;
    this.byCommand.set(command, (this.byCommand.get(command) ?? 0) + 1);
  }

  countConnection(address: string): void {
    const entry = this.senders.get(address);
    if (entry) entry.count++;
    else this.senders.set(address, { address, count: 1 });
  }

  reject(kind: Rejection, message: string): void {
    this.rejections.set(kind, (this.rejections.get(kind) ?? 0) + 1);
    warnThrottled(kind, message);
  }

  noteGhost(name: Bytes, sender: string, nowSec: number): void {
    const key = detach(name.toLowerCase());
    const known = this.ghosts.get(key);
    if (!known) warnThrottled('ghost', `${sender} reports for ${excerpt(name)}, which is not in hosts.cfg`);
    this.ghosts.set(key, { name: known?.name ?? detach(name), sender, seenSec: nowSec });
  }

  private forgot(kind: Rejection, table: string): void {
    this.reject(kind, `the ${table} is full, so its oldest entry is forgotten`);
  }
}
