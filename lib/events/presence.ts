import type { Statements } from '../sqlite/statements.js';

/** Part of the file format. A longer period means more events to sift in one, a shorter more bitmaps to read. */
export const PERIOD_MS = 21 * 86_400_000;
export const periodOf = (timeMs: number): number => Math.floor(timeMs / PERIOD_MS);

export type Slot = readonly [period: number, test: number, state: number];
const SLOT = 'period = ? AND test = ? AND state = ?';

function bitmapOf(hosts: readonly number[], start: Buffer = Buffer.alloc(0)): Buffer {
  const bits = Buffer.concat(
    [start],
    hosts.reduce((length, host) => Math.max(length, (host >> 3) + 1), start.length),
  );
  for (const host of hosts) bits[host >> 3] = (bits[host >> 3] ?? 0) | (1 << (host & 7));
  return bits;
}

/** The hosts that are in both, but no more once there are `most`. */
function common(bits: Buffer, wanted: Buffer, most: number): number[] {
  const hosts: number[] = [];
  const length = Math.min(bits.length, wanted.length);
  for (let at = 0; at < length; at++) {
    let both = (bits[at] ?? 0) & (wanted[at] ?? 0);
    if (both === 0) continue;
    for (let host = at * 8; both; host++, both >>= 1) if (both & 1) hosts.push(host);
    if (hosts.length >= most) break;
  }
  return hosts;
}

/**
 * Which hosts have events of a test and state in a period, a bit for each. No index can tell quickly that thousands
 * of hosts have been quiet for a year: it must look at each of their columns, or at all events of the other hosts.
 */
export class Presence {
  constructor(private readonly sql: Statements) {}

  add(slot: Slot, hosts: readonly number[]): void {
    const before = this.read(slot);
    const bits = bitmapOf(hosts, before);
    if (before?.equals(bits)) return;
    this.sql.run('INSERT INTO presence VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET hosts = ?', ...slot, bits, bits);
  }

  remove(slot: Slot, host: number): void {
    const bits = bitmapOf([host], this.read(slot));
    bits[host >> 3] = (bits[host >> 3] ?? 0) ^ (1 << (host & 7));
    if (bits.equals(Buffer.alloc(bits.length))) this.sql.run(`DELETE FROM presence WHERE ${SLOT}`, ...slot);
    else this.sql.run(`UPDATE presence SET hosts = ? WHERE ${SLOT}`, bits, ...slot);
  }

  /** Newest period first: each test and state that some of the hosts had, with those hosts or about `most` of them. */
  *search(
    wanted: Readonly<Record<'hosts' | 'tests' | 'states', readonly number[]>>,
    [fromMs, toMs]: readonly [number, number],
    most: number,
  ): Generator<[period: number, found: [test: number, state: number, hosts: number[]][]]> {
    const bits = bitmapOf(wanted.hosts);
    const lists = [wanted.tests, wanted.states].map((list) => JSON.stringify(list));
    const before = (period: number): number =>
      this.sql.numbers('SELECT period FROM presence WHERE period < ? ORDER BY 1 DESC LIMIT 1', period)[0] ?? -Infinity;
    for (let period = before(periodOf(toMs) + 1); period >= periodOf(fromMs); period = before(period)) {
      const rows = this.sql.rows<[number, number, Buffer]>(
        `SELECT test, state, hosts FROM presence WHERE period = ?
         AND +test IN (SELECT value FROM json_each(?)) AND +state IN (SELECT value FROM json_each(?))`,
        period,
        ...lists,
      );
      const found = rows.map(([test, state, hosts]): [number, number, number[]] => [
        test,
        state,
        common(hosts, bits, most),
      ]);
      yield [period, found.filter(([, , hosts]) => hosts.length)];
    }
  }

  private read(slot: Slot): Buffer | undefined {
    return this.sql.rows<[Buffer]>(`SELECT hosts FROM presence WHERE ${SLOT}`, ...slot)[0]?.[0];
  }
}
