import { type Bytes, detach } from '../protocol/bytes.js';
import { COLORS } from '../protocol/colors.js';
import type { Sqlite } from '../sqlite/open.js';
import { Statements } from '../sqlite/statements.js';
import { PERIOD_MS, periodOf, Presence, type Slot } from './presence.js';
import { type Event, EVER, IS_CHANGE, pack, STATES } from './schema.js';

export interface NewEvent extends Event {
  /** Tells apart, and orders, those of one millisecond. The same event has the same when it comes again. */
  readonly sequence: number;
  readonly text?: Bytes | undefined;
}

/** `unchanged`: the column had that colour already, as with each first report after the daemon's start. */
export type Stored = 'stored' | 'repeated' | 'unchanged';

type CellKey = [host: number, test: number];
type Held = [timeMs: number, sequence: number, state: number, sentMs: number | null];
/** The state before an event, and since when it had held. */
type Old = readonly [state: number | undefined, sinceMs: number | undefined];
type Touched = [timeMs: number, state: number];

/** Far more than a worker can be given again after a crash. */
const REMEMBERED_MESSAGES = 100_000;
const REMEMBERED_NAMES = 100_000;
/** Two servers that hear one report record it no further apart than this. */
const TWINS_WITHIN_MS = 5000;
/** In a burst, one statement for so many rows saves a quarter of the time. */
const ROWS_AT_ONCE = 32;
const EVENT_COLUMNS =
  'events (host, test, time_ms, sequence, state, who, note, old_state, old_since_ms, until_sec, client_sec, sent_ms)';
const INSERT_EVENT = `INSERT INTO ${EVENT_COLUMNS} VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING`;
const IN_CELL = 'host = ? AND test = ?';
const SENT_BY = 'coalesce(sent_ms, time_ms) <= ?';
const NAMES = {
  hosts: { find: 'SELECT id FROM hosts WHERE name = ?', add: 'INSERT INTO hosts (name) VALUES (?)' },
  tests: { find: 'SELECT id FROM tests WHERE name = ?', add: 'INSERT INTO tests (name) VALUES (?)' },
};

const reportedOld = ({ oldColor, oldSinceMs }: NewEvent): Old => [oldColor && STATES.indexOf(oldColor), oldSinceMs];

const messageOf = ({ timeMs, sequence, state, host, column }: NewEvent): string =>
  [timeMs, sequence, STATES.indexOf(state), host, column].join('|');

/** In the order of EVENT_COLUMNS. */
function rowOf(cell: CellKey, event: NewEvent, timeMs: number, old: Old): unknown[] {
  return [
    cell[0],
    cell[1],
    timeMs,
    event.sequence,
    STATES.indexOf(event.state),
    event.who,
    event.note,
    old[0] ?? null,
    old[1] ?? null,
    event.untilSec ?? null,
    event.clientSec ?? null,
    timeMs === event.timeMs ? null : event.timeMs,
  ];
}

/** The slots of `Presence` that these events of a test fall in, each once. */
function slotsOf(test: number, events: readonly Touched[]): Iterable<Slot> {
  const slots = new Map<number, Slot>();
  for (const [timeMs, state] of events) {
    slots.set(periodOf(timeMs) * STATES.length + state, [periodOf(timeMs), test, state]);
  }
  return slots.values();
}

/** Whether a change that is dated before the newest one still came after it. */
function isClockSetBack({ timeMs, oldSinceMs = 0 }: NewEvent, [newestMs, , , sentMs]: Held, nowMs: number): boolean {
  return newestMs > timeMs && (newestMs > nowMs || oldSinceMs > timeMs || (sentMs ?? Infinity) <= timeMs);
}

/** Every change to the event record. Call its methods inside `inTransaction`. */
export class EventWriter {
  private readonly sql: Statements;
  private readonly presence: Presence;
  /** They hold while no other process writes, which `dataVersion` tells. */
  private readonly ids = { hosts: new Map<Bytes, number>(), tests: new Map<Bytes, number>() };
  private dataVersion: number | undefined;
  /** These two last for one transaction. */
  private readonly unnoted = new Map<string, { slot: Slot; hosts: number[] }>();
  private lastHeardId = 0;

  constructor(database: Sqlite) {
    // Each commit walks through the whole cache, and the system has the pages too.
    database.pragma('cache_size = -4000');
    this.sql = new Statements(database);
    this.presence = new Presence(this.sql);
  }

  inTransaction<Result>(work: () => Result): Result {
    const whole = this.sql.database.transaction(() => {
      const [version] = this.sql.numbers('PRAGMA data_version');
      if (version !== this.dataVersion || this.ids.hosts.size + this.ids.tests.size > REMEMBERED_NAMES)
        this.forgetIds();
      this.dataVersion = version;
      const result = work();
      this.notePresence();
      if (this.lastHeardId > REMEMBERED_MESSAGES)
        this.sql.run('DELETE FROM heard WHERE id <= ?', this.lastHeardId - REMEMBERED_MESSAGES);
      return result;
    });
    try {
      return whole.immediate();
    } catch (error) {
      this.forgetIds();
      throw error;
    } finally {
      this.unnoted.clear();
      this.lastHeardId = 0;
    }
  }

  add(event: NewEvent, nowMs: number): Stored {
    if (!this.sql.database.inTransaction) return this.inTransaction(() => this.add(event, nowMs));
    if (!this.isNews(messageOf(event))) return 'repeated';
    return this.addNews(this.cellFor(event.host, event.column), event, nowMs);
  }

  /** As `add` for each in turn. */
  addAll(events: readonly NewEvent[], nowMs: number): void {
    for (let at = 0; at < events.length; at += ROWS_AT_ONCE) {
      const some = events.slice(at, at + ROWS_AT_ONCE);
      if (some.length < ROWS_AT_ONCE || !this.areAllNews(some.map(messageOf))) {
        for (const event of some) this.add(event, nowMs);
        continue;
      }
      const placed = some.map((event) => [this.keyOf(event.host, event.column), event] as const);
      const cells = placed.map(([cell]) => cell);
      if (this.sql.insertAll('INSERT OR IGNORE INTO cells', cells).changes === cells.length) this.insertFirsts(placed);
      else for (const [cell, event] of placed) this.addNews(cell, event, nowMs);
    }
  }

  private addNews(cell: CellKey, event: NewEvent, nowMs: number): Stored {
    const { sequence } = event;
    const state = STATES.indexOf(event.state);
    let { timeMs } = event;
    let old = reportedOld(event);
    if (state < COLORS.length) {
      const newest = this.heldAt(cell, EVER, 0);
      let before = newest && newest[0] >= timeMs ? this.heldAt(cell, timeMs, sequence) : newest;
      if (before?.[0] === timeMs && before[1] === sequence && before[2] === state) return 'repeated';
      // The latest report must be the one that holds, whatever the clock says.
      if (newest && isClockSetBack(event, newest, nowMs)) [before, timeMs] = [newest, newest[0] + 1];
      if (before?.[2] === state) return 'unchanged';
      if (before !== newest && this.isJustBeforeTwin(cell, event, state)) return 'unchanged';
      if (before) old = [before[2], before[0]];
    }
    if (!this.insert(cell, event, timeMs, old)) return 'repeated';
    this.markPresent(cell, timeMs, state);
    return 'stored';
  }

  private markPresent(cell: CellKey, timeMs: number, state: number): void {
    const slot: Slot = [periodOf(timeMs), cell[1], state];
    const key = `${slot[0]} ${slot[1]} ${state}`;
    if (!this.unnoted.get(key)?.hosts.push(cell[0])) this.unnoted.set(key, { slot, hosts: [cell[0]] });
  }

  private forgetIds(): void {
    this.ids.hosts.clear();
    this.ids.tests.clear();
  }

  /** Writes each bitmap once for all the events that `add` has stored. */
  private notePresence(): void {
    for (const { slot, hosts } of this.unnoted.values()) this.presence.add(slot, hosts);
    this.unnoted.clear();
  }

  /**
   * Adds another server's events of one column, which come oldest first and in whole seconds. Those that the record
   * has already, or that this server saw for itself, are left out. Returns how many were new.
   */
  addPast(events: readonly NewEvent[]): number {
    if (!events[0]) return 0;
    const cell = this.cellFor(events[0].host, events[0].column);
    const [newestMs = 0] = this.sql.numbers(`SELECT coalesce(max(time_ms), 0) FROM events WHERE ${IN_CELL}`, ...cell);
    const added: Touched[] = [];
    let before: Held | undefined;
    for (const event of events) {
      const [{ timeMs, sequence }, state] = [event, STATES.indexOf(event.state)];
      const [isChange, overlaps] = [state < COLORS.length, timeMs - TWINS_WITHIN_MS <= newestMs];
      if (isChange && (overlaps || !before)) before = this.heldAt(cell, timeMs, sequence);
      if ((isChange && before?.[2] === state) || (overlaps && this.hasTwin(cell, event, state))) continue;
      if (!this.insert(cell, event, timeMs, isChange ? [before?.[2], before?.[0]] : [undefined, undefined])) continue;
      added.push([timeMs, state]);
      if (isChange) before = [timeMs, sequence, state, null];
    }
    for (const slot of slotsOf(cell[1], added)) this.presence.add(slot, [cell[0]]);
    return added.length;
  }

  /** Around a takeover both daemons can announce one report, and the second may have had it a moment earlier. */
  private isJustBeforeTwin(cell: CellKey, { timeMs, sequence }: NewEvent, state: number): boolean {
    const query = `SELECT state FROM events WHERE ${IN_CELL} AND (time_ms, sequence) >= (?, ?) AND time_ms <= ?
      AND ${IS_CHANGE} ORDER BY time_ms, sequence LIMIT 1`;
    return this.sql.numbers(query, ...cell, timeMs, sequence, timeMs + TWINS_WITHIN_MS)[0] === state;
  }

  /** Our own events have milliseconds. */
  private hasTwin(cell: CellKey, { timeMs, state: word, who }: NewEvent, state: number): boolean {
    const query = `SELECT 1 FROM events WHERE ${IN_CELL} AND state = ? AND time_ms BETWEEN ? AND ?
      AND time_ms % 1000 AND who = coalesce(?, who) LIMIT 1`;
    const span = [timeMs - TWINS_WITHIN_MS, timeMs + TWINS_WITHIN_MS];
    return this.sql.numbers(query, ...cell, state, ...span, word === 'notification' ? who : null).length > 0;
  }

  private insert(cell: CellKey, event: NewEvent, timeMs: number, old: Old): boolean {
    const { changes, lastInsertRowid } = this.sql.run(INSERT_EVENT, ...rowOf(cell, event, timeMs, old));
    if (changes && event.text !== undefined)
      this.sql.run('INSERT INTO texts VALUES (?, ?, ?)', lastInsertRowid, ...pack(event.text));
    return changes > 0;
  }

  /** Each is the first of its cell, so there is nothing to compare it with. */
  private insertFirsts(events: readonly (readonly [CellKey, NewEvent])[]): void {
    const rows = events.map(([cell, event]) => rowOf(cell, event, event.timeMs, reportedOld(event)));
    const { changes, lastInsertRowid } = this.sql.insertAll(`INSERT OR IGNORE INTO ${EVENT_COLUMNS}`, rows);
    if (changes !== rows.length) throw new Error('the record has events of a column that it does not list');
    const firstId = Number(lastInsertRowid) - changes + 1;
    const texts: unknown[][] = [];
    events.forEach(([cell, { text, timeMs, state }], index) => {
      if (text !== undefined) texts.push([firstId + index, ...pack(text)]);
      this.markPresent(cell, timeMs, STATES.indexOf(state));
    });
    if (texts.length) this.sql.insertAll('INSERT OR REPLACE INTO texts', texts);
  }

  /** A whole host, or one column. Events after `orderedMs` stay. Returns false for an order that was heard before. */
  drop(host: Bytes, column: Bytes | undefined, orderedMs = EVER): boolean {
    if (orderedMs !== EVER && !this.isNews(orderedMs, 'drop', host, column)) return false;
    for (const [hostId, test] of this.cellsOf(host, column)) this.remove([hostId, test], SENT_BY, orderedMs);
    return true;
  }

  /** Like `drop`. Where the new name has events too, both are kept, in the order of their times. */
  rename(host: Bytes, column: Bytes | undefined, newName: Bytes, orderedMs = EVER): boolean {
    if (orderedMs !== EVER && !this.isNews(orderedMs, 'rename', host, column, newName)) return false;
    if (this.sql.numbers('SELECT ? = ? COLLATE NOCASE', newName, column ?? host)[0]) {
      // All hosts share the spelling of a column, so one of them cannot change it.
      if (column === undefined) this.sql.run('UPDATE hosts SET name = ? WHERE name = ?', newName, host);
      return true;
    }
    for (const [hostId, test, name] of this.cellsOf(host, column)) {
      const cell: CellKey = [hostId, test];
      const target = column === undefined ? this.cellFor(newName, name) : this.cellFor(host, newName);
      const move = `UPDATE OR IGNORE events SET host = ?, test = ? WHERE ${IN_CELL} AND ${SENT_BY} RETURNING time_ms, state`;
      const moved = this.sql.rows<Touched>(move, ...target, ...cell, orderedMs);
      for (const slot of slotsOf(target[1], moved)) this.presence.add(slot, [target[0]]);
      this.tidy(cell, moved);
      // What could not move is there under the new name already.
      this.remove(cell, SENT_BY, orderedMs);
      this.tidy(target, []);
    }
    return true;
  }

  /**
   * Removes what is older than the cutoff, but for the change that gave each column its colour at that time.
   * It works in short transactions of its own, and yields the number of events that each removed.
   */
  *trim(cutoffMs: number, cellsAtOnce = 200): Generator<number> {
    const after = (cell: CellKey = [EVER, EVER]): CellKey[] =>
      this.sql.rows(
        'SELECT host, test FROM cells WHERE (host, test) > (?, ?) ORDER BY 1, 2 LIMIT ?',
        ...cell,
        cellsAtOnce,
      );
    for (let cells = after([0, 0]); cells.length; cells = after(cells.at(-1))) {
      const removed = this.inTransaction(() => cells.reduce((sum, cell) => sum + this.trimCell(cell, cutoffMs), 0));
      if (removed) this.sql.database.pragma('incremental_vacuum');
      yield removed;
    }
  }

  private trimCell(cell: CellKey, cutoffMs: number): number {
    const [keptMs = -1, sequence = -1] = this.heldAt(cell, cutoffMs, -1) ?? [];
    const isOld = `time_ms < ? AND NOT (time_ms = ? AND sequence = ? AND ${IS_CHANGE})`;
    return this.remove(cell, isOld, cutoffMs, keptMs, sequence);
  }

  /**
   * The events alone cannot tell a redelivery: its first delivery may have changed nothing, or been renamed since.
   * And a second "drop b, rename a to b" would drop the history of a.
   */
  private isNews(...message: (string | number | undefined)[]): boolean {
    const { changes, lastInsertRowid } = this.sql.run(
      'INSERT OR IGNORE INTO heard (message) VALUES (?)',
      message.join('|'),
    );
    if (changes) this.lastHeardId = Number(lastInsertRowid);
    return changes > 0;
  }

  /** Unless all are, none is remembered. */
  private areAllNews(messages: readonly string[]): boolean {
    const rows = messages.map((message) => [message]);
    const { changes, lastInsertRowid } = this.sql.insertAll('INSERT OR IGNORE INTO heard (message)', rows);
    if (changes === rows.length) this.lastHeardId = Number(lastInsertRowid);
    else this.sql.run('DELETE FROM heard WHERE id IN (SELECT id FROM heard ORDER BY id DESC LIMIT ?)', changes);
    return changes === rows.length;
  }

  private heldAt(cell: CellKey, timeMs: number, sequence: number): Held | undefined {
    const query = `SELECT time_ms, sequence, state, sent_ms FROM events
      WHERE ${IN_CELL} AND (time_ms, sequence) <= (?, ?) AND ${IS_CHANGE} ORDER BY time_ms DESC, sequence DESC LIMIT 1`;
    return this.sql.rows<Held>(query, ...cell, timeMs, sequence)[0];
  }

  private remove(cell: CellKey, condition: string, ...values: number[]): number {
    const query = `DELETE FROM events WHERE ${IN_CELL} AND ${condition} RETURNING time_ms, state`;
    const removed = this.sql.rows<Touched>(query, ...cell, ...values);
    if (removed.length) this.tidy(cell, removed);
    return removed.length;
  }

  /** Forgets whatever stood only for events that have left the cell. */
  private tidy(cell: CellKey, gone: readonly Touched[]): void {
    const [host, test] = cell;
    this.notePresence();
    const left = `SELECT 1 FROM events INDEXED BY events_by_cell_state
      WHERE ${IN_CELL} AND state = ? AND time_ms >= ? AND time_ms < ? LIMIT 1`;
    for (const slot of slotsOf(test, gone)) {
      const [period, , state] = slot;
      const [isLeft] = this.sql.numbers(left, ...cell, state, period * PERIOD_MS, (period + 1) * PERIOD_MS);
      if (!isLeft) this.presence.remove(slot, host);
    }
    if (this.sql.numbers(`SELECT 1 FROM events WHERE ${IN_CELL} LIMIT 1`, ...cell).length) return;
    this.sql.run(`DELETE FROM cells WHERE ${IN_CELL}`, ...cell);
    this.sql.run('DELETE FROM hosts WHERE id = ? AND NOT EXISTS (SELECT 1 FROM cells WHERE host = hosts.id)', host);
    this.ids.hosts.clear();
  }

  private cellsOf(host: Bytes, column: Bytes | undefined): [...CellKey, column: Bytes][] {
    return this.sql.rows(
      `SELECT host, test, tests.name FROM hosts JOIN cells ON host = hosts.id JOIN tests ON test = tests.id
       WHERE hosts.name = ? AND tests.name = coalesce(?, tests.name)`,
      host,
      column ?? null,
    );
  }

  /** Made if need be. */
  private cellFor(host: Bytes, column: Bytes): CellKey {
    const cell = this.keyOf(host, column);
    this.sql.run('INSERT OR IGNORE INTO cells VALUES (?, ?)', ...cell);
    return cell;
  }

  private keyOf(host: Bytes, column: Bytes): CellKey {
    return [this.idOf('hosts', host), this.idOf('tests', column)];
  }

  private idOf(table: 'hosts' | 'tests', name: Bytes): number {
    const known = this.sql.database.inTransaction ? this.ids[table].get(name) : undefined;
    if (known !== undefined) return known;
    const id =
      this.sql.numbers(NAMES[table].find, name)[0] ?? Number(this.sql.run(NAMES[table].add, name).lastInsertRowid);
    if (this.sql.database.inTransaction) this.ids[table].set(detach(name), id);
    return id;
  }
}
