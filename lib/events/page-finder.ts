import type { Statements } from '../sqlite/statements.js';
import { PERIOD_MS, Presence } from './presence.js';

/** The place of an event in the log. */
export type Position = readonly [timeMs: number, id: number];

/** Up to this many in a period, a look into each host's column is quicker than sifting the events of all hosts. */
const FEW_LOOKS = 1000;

/**
 * Finds the newest events between two positions, by merging stretches of an index that are each in the order of time.
 * Given the whole question, SQLite would sort every event that matches.
 */
export class PageFinder {
  private found: Position[] = [];

  constructor(
    private readonly sql: Statements,
    private readonly limit: number,
    private readonly fromMs: number,
    private readonly before: Position,
  ) {}

  /** Newest first. */
  get ids(): number[] {
    return this.found.map(([, id]) => id);
  }

  addAll(): void {
    this.merge('events_by_time', 'true', []);
  }

  addTest(test: number, state: number): void {
    this.merge('events_by_test', 'test = ? AND state = ?', [test, state]);
  }

  addCell(host: number, test: number, state: number, period?: number): void {
    this.merge('events_by_cell_state', 'host = ? AND test = ? AND state = ?', [host, test, state], period);
  }

  addHosts(hosts: readonly number[], tests: readonly number[], states: readonly number[]): void {
    if (hosts.length * tests.length * states.length < FEW_LOOKS) {
      for (const host of hosts) for (const test of tests) for (const state of states) this.addCell(host, test, state);
      return;
    }
    // A byte for each host: SQLite would build an index of a list anew for each query.
    const mask = Buffer.alloc(hosts.reduce((most, host) => Math.max(most, host)));
    for (const host of hosts) mask[host - 1] = 1;
    const isWanted = "test = ? AND state = ? AND substr(?, host, 1) = x'01'";
    const periods = new Presence(this.sql).search({ hosts, tests, states }, [this.fromMs, this.before[0]], FEW_LOOKS);
    for (const [period, slots] of periods) {
      const isFew = slots.reduce((sum, [, , present]) => sum + present.length, 0) < FEW_LOOKS;
      // The fullest first: once the page is full, the others need only be read back to its last event.
      for (const [test, state, present] of slots.sort((a, b) => b[2].length - a[2].length)) {
        if (isFew || present.length < FEW_LOOKS / slots.length)
          for (const host of present) this.addCell(host, test, state, period);
        else this.merge('events_by_test', isWanted, [test, state, mask], period);
      }
      if (this.found.length >= this.limit) return;
    }
  }

  private merge(index: string, condition: string, values: readonly unknown[], period?: number): void {
    const [startMs, endMs] = period === undefined ? [0, Infinity] : [period * PERIOD_MS, (period + 1) * PERIOD_MS];
    const fromMs = Math.max(startMs, this.found[this.limit - 1]?.[0] ?? this.fromMs);
    const before = endMs <= this.before[0] ? [endMs, 0] : this.before;
    // With a bare parameter as its limit, a statement is compiled anew each time.
    const rows = this.sql.rows<[number, number]>(
      `SELECT time_ms, id FROM events INDEXED BY ${index} WHERE ${condition} AND time_ms >= ? AND (time_ms, id) < (?, ?)
       ORDER BY time_ms DESC, id DESC LIMIT CAST(? AS INTEGER)`,
      ...values,
      fromMs,
      ...before,
      this.limit,
    );
    if (rows.length)
      this.found = [...this.found, ...rows].sort((a, b) => b[0] - a[0] || b[1] - a[1]).slice(0, this.limit);
  }
}
