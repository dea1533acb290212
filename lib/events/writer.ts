import type { Bytes } from '../protocol/bytes.js';
import type { Sqlite } from '../sqlite/open.js';
import { Statements } from '../sqlite/statements.js';
import { type Event, IS_CHANGE, pack, STATES } from './schema.js';

export interface NewEvent extends Event {
  /** Tells apart, and orders, those of one millisecond. The same event has the same when it comes again. */
  readonly sequence: number;
  readonly text?: Bytes | undefined;
}

/** `unchanged`: the column had that colour already, as with each first report after the daemon's start. */
export type Stored = 'stored' | 'repeated' | 'unchanged';

const CELL = 'SELECT cells.id, test FROM hosts JOIN cells ON host = hosts.id JOIN tests ON test = tests.id';
const COLOR_AS_OF = `SELECT time_ms, sequence, state FROM events WHERE cell = ? AND (time_ms, sequence) <= (?, ?) AND ${IS_CHANGE}
  ORDER BY time_ms DESC, sequence DESC LIMIT 1`;
const EVER = Number.MAX_SAFE_INTEGER;

/** Every change to the event record. Call its methods inside `inTransaction`. */
export class EventWriter {
  private readonly sql: Statements;

  constructor(database: Sqlite) {
    this.sql = new Statements(database);
  }

  inTransaction<Result>(work: () => Result): Result {
    return this.sql.database.transaction(work).immediate();
  }

  add(event: NewEvent, nowMs: number): Stored {
    const [cell, test] = this.findCell(event.host, event.column) ?? this.makeCell(event.host, event.column);
    const state = STATES.indexOf(event.state);
    let { timeMs } = event;
    let old = [event.oldColor && STATES.indexOf(event.oldColor), event.oldSinceMs];
    if (state < STATES.indexOf('ack')) {
      const asOf = (...moment: number[]): number[] => this.sql.rows<number[]>(COLOR_AS_OF, cell, ...moment)[0] ?? [];
      const newest = asOf(EVER, 0);
      const [newestMs = 0] = newest;
      let before = newestMs < timeMs ? newest : asOf(timeMs, event.sequence);
      if (before[0] === timeMs && before[1] === event.sequence && before[2] === state) return 'repeated';
      // The clock was set back. The newest report must still be the one that holds.
      if (newestMs > Math.max(timeMs, nowMs)) [before, timeMs] = [newest, newestMs + 1];
      if (before[2] === state) return 'unchanged';
      if (before.length) old = [before[2], before[0]];
    }
    const { changes, lastInsertRowid } = this.sql.run(
      `INSERT OR IGNORE INTO events (cell, test, time_ms, sequence, state, old_state, old_since_ms, until_sec, client_sec, who, note)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      ...[
        cell,
        test,
        timeMs,
        event.sequence,
        state,
        ...old,
        event.untilSec,
        event.clientSec,
        event.who,
        event.note,
      ].map((value) => value ?? null),
    );
    if (changes && event.text !== undefined)
      this.sql.run('INSERT INTO texts VALUES (?, ?, ?)', lastInsertRowid, ...pack(event.text));
    return changes ? 'stored' : 'repeated';
  }

  /** A whole host, or one column. Events after `beforeMs` stay, which makes it harmless to hear the order twice. */
  drop(host: Bytes, column: Bytes | undefined, beforeMs = EVER): void {
    for (const [cell] of this.cellsOf(host, column)) {
      this.sql.run('DELETE FROM events WHERE cell = ? AND time_ms <= ?', cell, beforeMs);
      this.removeIfEmpty(cell);
    }
    this.sql.run('DELETE FROM hosts WHERE name = ? AND NOT EXISTS (SELECT 1 FROM cells WHERE host = hosts.id)', host);
  }

  /** Where the new name has events too, both are kept, in the order of their times. */
  rename(host: Bytes, column: Bytes | undefined, newName: Bytes, beforeMs = EVER): void {
    if (newName.toLowerCase() === (column ?? host).toLowerCase()) {
      if (column === undefined) this.sql.run('UPDATE hosts SET name = ? WHERE name = ?', newName, host);
      return;
    }
    for (const [cell, name] of this.cellsOf(host, column)) {
      const target = column === undefined ? ([newName, name] as const) : ([host, newName] as const);
      const [newCell, test] = this.findCell(...target) ?? this.makeCell(...target);
      const move = 'UPDATE OR REPLACE events SET cell = ?, test = ? WHERE cell = ? AND time_ms <= ?';
      this.sql.run(move, newCell, test, cell, beforeMs);
      for (const each of [cell, newCell]) this.removeIfEmpty(each);
    }
    this.drop(host, column, -1);
  }

  /**
   * Removes what is older than the cutoff, but for the change that gave each column its colour at that time.
   * It works in short transactions of its own, and yields the number of events that each removed.
   */
  *trim(cutoffMs: number, cellsAtOnce = 200): Generator<number> {
    const next = (after: number): number[] =>
      this.sql.numbers('SELECT id FROM cells WHERE id > ? ORDER BY id LIMIT ?', after, cellsAtOnce);
    for (let cells = next(0); cells.length; cells = next(cells.at(-1) ?? EVER)) {
      yield this.inTransaction(() => cells.reduce((removed, cell) => removed + this.trimCell(cell, cutoffMs), 0));
      this.sql.database.pragma('incremental_vacuum');
    }
  }

  private trimCell(cell: number, cutoffMs: number): number {
    const [keptMs = -1, sequence = -1] = this.sql.rows<number[]>(COLOR_AS_OF, cell, cutoffMs, -1)[0] ?? [];
    const old = `DELETE FROM events WHERE cell = ? AND time_ms < ? AND NOT (time_ms = ? AND sequence = ? AND ${IS_CHANGE})`;
    return this.sql.run(old, cell, cutoffMs, keptMs, sequence).changes;
  }

  private cellsOf(host: Bytes, column: Bytes | undefined): [cell: number, column: Bytes][] {
    const named = CELL.replace('cells.id, test', 'cells.id, tests.name');
    return this.sql.rows(
      `${named} WHERE hosts.name = ? AND tests.name = coalesce(?, tests.name)`,
      host,
      column ?? null,
    );
  }

  private removeIfEmpty(cell: number): void {
    this.sql.run('DELETE FROM cells WHERE id = ? AND NOT EXISTS (SELECT 1 FROM events WHERE cell = cells.id)', cell);
  }

  private findCell(host: Bytes, column: Bytes): [cell: number, test: number] | undefined {
    return this.sql.rows<[number, number]>(`${CELL} WHERE hosts.name = ? AND tests.name = ?`, host, column)[0];
  }

  private makeCell(host: Bytes, column: Bytes): [cell: number, test: number] {
    const idOf = (table: string, name: Bytes): number =>
      this.sql.numbers(`SELECT id FROM ${table} WHERE name = ?`, name)[0] ??
      Number(this.sql.run(`INSERT INTO ${table} (name) VALUES (?)`, name).lastInsertRowid);
    const test = idOf('tests', column);
    return [
      Number(this.sql.run('INSERT INTO cells (host, test) VALUES (?, ?)', idOf('hosts', host), test).lastInsertRowid),
      test,
    ];
  }
}
