import type { Bytes } from '../protocol/bytes.js';
import { type Color, COLORS } from '../protocol/colors.js';
import type { Sqlite } from '../sqlite/open.js';
import { Statements } from '../sqlite/statements.js';
import { type Event, IS_CHANGE, type State, STATES, unpack } from './schema.js';

export interface StoredEvent extends Event {
  readonly id: number;
}

/** Events come newest first. To get the next page, pass the last one as `before`. */
export interface Page {
  readonly limit: number;
  readonly fromMs?: number | undefined;
  readonly toMs?: number | undefined;
  readonly before?: Pick<StoredEvent, 'timeMs' | 'id'> | undefined;
  readonly states?: readonly State[] | undefined;
}

export interface EventFilter extends Page {
  /** A page of hosts.cfg is asked for by its hosts. */
  readonly host?: ((name: Bytes) => boolean) | undefined;
  readonly column?: ((name: Bytes) => boolean) | undefined;
}

/** A colour, from when it began. */
export interface Change {
  readonly timeMs: number;
  readonly color: Color;
}

export interface Cell extends Change {
  readonly host: Bytes;
  readonly column: Bytes;
  readonly id: number;
}

const EVER = Number.MAX_SAFE_INTEGER;
/** Up to this many, a look into each cell is quicker than sifting the events of all. */
const FEW_CELLS = 4000;
const NAMES = 'JOIN hosts ON hosts.id = cells.host JOIN tests ON tests.id = cells.test';
const NEWEST_FIRST = 'ORDER BY time_ms DESC, sequence DESC';
const LIST = '(SELECT value FROM json_each(?))';
const WITHIN = 'time_ms BETWEEN ? AND ? AND (time_ms < ? OR events.id < ?)';

type Row = [
  number,
  Bytes,
  Bytes,
  number,
  number,
  number | null,
  number | null,
  number | null,
  number | null,
  Bytes,
  Bytes,
];

/** The questions that the event record answers. */
export class EventReader {
  private readonly sql: Statements;

  constructor(database: Sqlite) {
    this.sql = new Statements(database);
  }

  /** One column's history. */
  history(host: Bytes, column: Bytes, page: Page): StoredEvent[] {
    return this.fetch('events INDEXED BY events_by_cell', `cell IN ${LIST}`, [this.cellOf(host, column)], page);
  }

  /** The event log. */
  events(filter: EventFilter): StoredEvent[] {
    const { host, column, states } = filter;
    if (!host && !column && !states) return this.fetch('events INDEXED BY events_by_time', 'true', [], filter);
    const tests = this.idsIn('tests', column);
    const byTest = `events.test IN ${LIST}`;
    if (!host) return this.fetch('events INDEXED BY events_by_test', byTest, [tests], filter);
    const hosts = this.idsIn('hosts', host);
    const chosen = `SELECT id FROM cells WHERE host IN ${LIST} AND +test IN ${LIST} LIMIT ${FEW_CELLS + 1}`;
    const cells = this.sql.numbers(chosen, JSON.stringify(hosts), JSON.stringify(tests));
    if (cells.length <= FEW_CELLS)
      return this.fetch('events INDEXED BY events_by_cell', `cell IN ${LIST}`, [cells], filter);
    const ofHosts = `${byTest} AND (SELECT host FROM cells WHERE id = cell) IN ${LIST}`;
    return this.fetch('events INDEXED BY events_by_test', ofHosts, [tests, hosts], filter);
  }

  /** The status text of a change. */
  text(id: number): Bytes | undefined {
    const [found] = this.sql.rows<[number, Buffer]>('SELECT is_packed, text FROM texts WHERE event = ?', id);
    return found && unpack(...found);
  }

  /** Every column that had reported by then, with the change that held. */
  boardAt(timeMs: number): Cell[] {
    const held = `SELECT id FROM events WHERE cell = cells.id AND time_ms <= ? AND ${IS_CHANGE} ${NEWEST_FIRST} LIMIT 1`;
    const query = `SELECT hosts.name, tests.name, events.id, time_ms, state FROM cells ${NAMES} JOIN events ON events.id = (${held})`;
    return this.sql
      .rows<[Bytes, Bytes, number, number, number]>(query, timeMs)
      .map(([host, column, id, sinceMs, state]) => ({
        host,
        column,
        id,
        timeMs: sinceMs,
        color: COLORS[state] ?? 'clear',
      }));
  }

  /** Oldest first, from the change that held at `fromMs`. */
  changes(host: Bytes, column: Bytes, fromMs: number, toMs: number): Change[] {
    const [cell = -1] = this.cellOf(host, column);
    const between = `SELECT time_ms, state FROM events WHERE cell = ? AND time_ms > ? AND time_ms <= ? AND ${IS_CHANGE} ${NEWEST_FIRST} LIMIT ?`;
    const rows = [
      [fromMs, toMs, -1],
      [-1, fromMs, 1],
    ].flatMap((values) => this.sql.rows<[number, number]>(between, cell, ...values));
    return rows.reverse().map(([timeMs, state]) => ({ timeMs, color: COLORS[state] ?? 'clear' }));
  }

  /** Every host and column that has events. */
  cells(): [host: Bytes, column: Bytes][] {
    return this.sql.rows(`SELECT hosts.name, tests.name FROM cells ${NAMES} ORDER BY 1, 2`);
  }

  private cellOf(host: Bytes, column: Bytes): number[] {
    return this.sql.numbers(
      `SELECT cells.id FROM cells ${NAMES} WHERE hosts.name = ? AND tests.name = ?`,
      host,
      column,
    );
  }

  private idsIn(table: 'hosts' | 'tests', isWanted: ((name: Bytes) => boolean) | undefined): number[] {
    const rows = this.sql.rows<[number, Bytes]>(`SELECT id, name FROM ${table}`);
    return rows.filter(([, name]) => isWanted?.(name) ?? true).map(([id]) => id);
  }

  /** The index alone finds the page. Only its rows are then read. */
  private fetch(source: string, condition: string, lists: readonly number[][], page: Page): StoredEvent[] {
    const { limit, fromMs = 0, toMs = EVER, before, states = STATES } = page;
    const found = `SELECT events.id FROM ${source} WHERE ${condition} AND state IN ${LIST} AND ${WITHIN} ORDER BY time_ms DESC, events.id DESC LIMIT ?`;
    const rows = this.sql.rows<Row>(
      `SELECT events.id, hosts.name, tests.name, time_ms, state, old_state, old_since_ms, until_sec, client_sec, who, note
       FROM events JOIN cells ON cells.id = cell ${NAMES} WHERE events.id IN (${found}) ORDER BY time_ms DESC, events.id DESC`,
      ...[...lists, states.map((state) => STATES.indexOf(state))].map((list) => JSON.stringify(list)),
      ...[fromMs, Math.min(toMs, before?.timeMs ?? EVER), before?.timeMs ?? EVER, before?.id ?? 0, limit],
    );
    return rows.map(([id, host, column, timeMs, state, oldState, oldSinceMs, untilSec, clientSec, who, note]) => ({
      ...{ id, host, column, timeMs, who, note, state: STATES[state] ?? 'clear', oldColor: COLORS[oldState ?? -1] },
      ...{ oldSinceMs: oldSinceMs ?? undefined, untilSec: untilSec ?? undefined, clientSec: clientSec ?? undefined },
    }));
  }
}
