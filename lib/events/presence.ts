import type { Statements } from '../sqlite/statements.js';

/** Part of the file format. A longer period means more events to sift in one, a shorter more bitmaps to read. */
export const PERIOD_MS = 21 * 86_400_000;
export const periodOf = (timeMs: number): number => Math.floor(timeMs / PERIOD_MS);

export type Slot = readonly [period: number, test: number, state: number];
/** Each period and state has a bitmap for all tests together too, so that most of the others need not be read. */
const ANY_TEST = 0;
const SLOT = 'period = ? AND test = ? AND state = ?';

type Found = [test: number, state: number, hosts: number[]];

function bitmapOf(hosts: readonly number[], start: Buffer = Buffer.alloc(0)): Buffer {
  const bits = Buffer.concat(
    [start],
    hosts.reduce((length, host) => Math.max(length, (host >> 3) + 1), start.length),
  );
  for (const host of hosts) bits[host >> 3] = (bits[host >> 3] ?? 0) | (1 << (host & 7));
  return bits;
}

/** The hosts that are in both `wanted` and a bitmap within `all`, but no more once there are `most`. */
function common(all: DataView, start: number, length: number, wanted: Int32Array, most: number): number[] {
  const hosts: number[] = [];
  const words = Math.min(wanted.length, (length + 3) >> 2);
  for (let word = 0; word < words && hosts.length < most; word++) {
    let both = all.getInt32(start + 4 * word, true) & (wanted[word] ?? 0);
    // The last word may reach into the next bitmap.
    for (let host = 32 * word; both && host < 8 * length; host++, both >>>= 1) if (both & 1) hosts.push(host);
  }
  return hosts;
}

function wordsOf(hosts: readonly number[]): Int32Array {
  const bits = Buffer.concat([bitmapOf(hosts), Buffer.alloc(3)]);
  return Int32Array.from({ length: bits.length >> 2 }, (_, word) => bits.readInt32LE(4 * word));
}

/**
 * Which hosts have events of a test and state in a period, a bit for each. No index can tell quickly that thousands
 * of hosts have been quiet for a year: it must look at each of their columns, or at all events of the other hosts.
 */
export class Presence {
  constructor(private readonly sql: Statements) {}

  add([period, test, state]: Slot, hosts: readonly number[]): void {
    for (const each of [test, ANY_TEST]) {
      const before = this.read([period, each, state]);
      const bits = bitmapOf(hosts, before);
      if (before?.equals(bits)) return;
      const store = 'INSERT INTO presence VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET hosts = excluded.hosts';
      this.sql.run(store, period, each, state, bits);
    }
  }

  remove([period, test, state]: Slot, host: number): void {
    this.clear([period, test, state], host);
    const query = `SELECT hex(substr(hosts, ?, 1)) FROM presence WHERE period = ? AND test > ${ANY_TEST} AND state = ?`;
    const bytes = this.sql.rows<[string]>(query, (host >> 3) + 1, period, state);
    if (!bytes.some(([hex]) => parseInt(hex, 16) & (1 << (host & 7)))) this.clear([period, ANY_TEST, state], host);
  }

  /** Newest period first: each test and state that some of the hosts had, with those hosts or about `most` of them. */
  *search(
    wanted: Readonly<Record<'hosts' | 'tests' | 'states', readonly number[]>>,
    [fromMs, toMs]: readonly [number, number],
    most: number,
  ): Generator<[period: number, found: Found[]]> {
    const words = wordsOf(wanted.hosts);
    const before = (period: number): number =>
      this.sql.numbers('SELECT period FROM presence WHERE period < ? ORDER BY 1 DESC LIMIT 1', period)[0] ?? -Infinity;
    for (let period = before(periodOf(toMs) + 1); period >= periodOf(fromMs); period = before(period)) {
      const states = this.match(period, [ANY_TEST], wanted.states, words, 1).map(([, state]) => state);
      if (states.length) yield [period, this.match(period, wanted.tests, states, words, most)];
    }
  }

  private match(
    period: number,
    tests: readonly number[],
    states: readonly number[],
    words: Int32Array,
    most: number,
  ): Found[] {
    // Joined, and padded to be read by the word: a Buffer for each bitmap would cost more than all the rest.
    const [[slots, joined] = ['[]', null]] = this.sql.rows<[string, Buffer | null]>(
      `SELECT json_group_array(json_array(test, state, length(hosts))), CAST(group_concat(hosts, '') || '   ' AS BLOB)
       FROM presence WHERE period = ?
       AND +test IN (SELECT value FROM json_each(?)) AND +state IN (SELECT value FROM json_each(?))`,
      period,
      JSON.stringify(tests),
      JSON.stringify(states),
    );
    if (!joined) return [];
    const all = new DataView(joined.buffer, joined.byteOffset, joined.length);
    const found: Found[] = [];
    let start = 0;
    for (const [test, state, length] of JSON.parse(slots) as [number, number, number][]) {
      const hosts = common(all, start, length, words, most);
      if (hosts.length) found.push([test, state, hosts]);
      start += length;
    }
    return found;
  }

  private clear(slot: Slot, host: number): void {
    const bits = bitmapOf([host], this.read(slot));
    bits[host >> 3] = (bits[host >> 3] ?? 0) ^ (1 << (host & 7));
    if (bits.equals(Buffer.alloc(bits.length))) this.sql.run(`DELETE FROM presence WHERE ${SLOT}`, ...slot);
    else this.sql.run(`UPDATE presence SET hosts = ? WHERE ${SLOT}`, bits, ...slot);
  }

  private read(slot: Slot): Buffer | undefined {
    return this.sql.rows<[Buffer]>(`SELECT hosts FROM presence WHERE ${SLOT}`, ...slot)[0]?.[0];
  }
}
