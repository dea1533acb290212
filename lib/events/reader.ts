import type { Bytes } from '../protocol/bytes.js';
import { type Color, COLORS } from '../protocol/colors.js';
import type { Sqlite } from '../sqlite/open.js';
import { Statements } from '../sqlite/statements.js';
import { PageFinder, type Position } from './page-finder.js';
import { type Event, EVER, IS_CHANGE, type State, STATES, unpack } from './schema.js';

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

const NAMES = 'JOIN hosts ON hosts.id = cells.host JOIN tests ON tests.id = cells.test';
const NEWEST_FIRST = 'ORDER BY time_ms DESC, sequence DESC';

type Row = [
  id: number,
  host: Bytes,
  column: Bytes,
  timeMs: number,
  state: number,
  oldState: number | null,
  oldSinceMs: number | null,
  untilSec: number | null,
  clientSec: number | null,
  who: Bytes,
  note: Bytes,
];

function eventOf([
  id,
  host,
  column,
  timeMs,
  state,
  oldState,
  oldSinceMs,
  untilSec,
  clientSec,
  who,
  note,
]: Row): StoredEvent {
  return {
    id,
    host,
    column,
    timeMs,
    state: STATES[state] ?? 'clear',
    oldColor: COLORS[oldState ?? -1],
    oldSinceMs: oldSinceMs ?? undefined,
    untilSec: untilSec ?? undefined,
    clientSec: clientSec ?? undefined,
    who,
    note,
  };
}

/** The questions that the event record answers. */
export class EventReader {
  private readonly sql: Statements;

  constructor(database: Sqlite) {
    this.sql = new Statements(database);
  }

  /** One column's history. */
  history(host: Bytes, column: Bytes, page: Page): StoredEvent[] {
    return this.fetch(page, (finder, states) => {
      const cell = this.cellOf(host, column);
      if (cell) for (const state of states) finder.addCell(...cell, state);
    });
  }

  /** The event log. */
  events(filter: EventFilter): StoredEvent[] {
    const { host, column } = filter;
    return this.fetch(filter, (finder, states) => {
      if (!host && !column && !filter.states) return finder.addAll();
      const tests = this.idsIn('tests', column);
      if (host) return finder.addHosts(this.idsIn('hosts', host), tests, states);
      for (const test of tests) for (const state of states) finder.addTest(test, state);
    });
  }

  /** The status text of a change. */
  text(id: number): Bytes | undefined {
    const [found] = this.sql.rows<[number, Buffer]>('SELECT is_packed, text FROM texts WHERE event = ?', id);
    return found && unpack(...found);
  }

  /** Every column that had reported by then, with the change that held. */
  boardAt(timeMs: number): Cell[] {
    const held = `SELECT id FROM events WHERE host = cells.host AND test = cells.test AND time_ms <= ? AND ${IS_CHANGE}
      ${NEWEST_FIRST} LIMIT 1`;
    const query = `SELECT hosts.name, tests.name, events.id, time_ms, state FROM cells ${NAMES}
      CROSS JOIN events ON events.id = (${held}) ORDER BY 1, 2`;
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
    const cell = this.cellOf(host, column);
    if (!cell) return [];
    const upTo = `SELECT time_ms, state FROM events WHERE host = ? AND test = ? AND time_ms <= ? AND ${IS_CHANGE}`;
    const rows = [
      ...this.sql.rows<[number, number]>(`${upTo} AND time_ms > ? ${NEWEST_FIRST}`, ...cell, toMs, fromMs),
      ...this.sql.rows<[number, number]>(`${upTo} ${NEWEST_FIRST} LIMIT 1`, ...cell, fromMs),
    ];
    return rows.reverse().map(([timeMs, state]) => ({ timeMs, color: COLORS[state] ?? 'clear' }));
  }

  /** The time of a column's first change after `timeMs`. */
  changeAfter(host: Bytes, column: Bytes, timeMs: number): number | undefined {
    const cell = this.cellOf(host, column);
    const query = `SELECT time_ms FROM events WHERE host = ? AND test = ? AND time_ms > ? AND ${IS_CHANGE} ORDER BY time_ms LIMIT 1`;
    return cell && this.sql.numbers(query, ...cell, timeMs)[0];
  }

  /** Every host and column that has events. */
  cells(): [host: Bytes, column: Bytes][] {
    return this.sql.rows(`SELECT hosts.name, tests.name FROM cells ${NAMES} ORDER BY 1, 2`);
  }

  private cellOf(host: Bytes, column: Bytes): [host: number, test: number] | undefined {
    const query = `SELECT host, test FROM cells ${NAMES} WHERE hosts.name = ? AND tests.name = ?`;
    return this.sql.rows<[number, number]>(query, host, column)[0];
  }

  private idsIn(table: 'hosts' | 'tests', isWanted: ((name: Bytes) => boolean) | undefined): number[] {
    // As JSON, since a row for each of 10,000 hosts would take longer than the search.
    const [lists = []] = this.sql.rows<string[]>(`SELECT json_group_array(id), json_group_array(name) FROM ${table}`);
    const [ids, names] = lists.map((list): unknown => JSON.parse(list)) as [number[], Bytes[]];
    return ids.filter((_, index) => isWanted?.(names[index] ?? '') ?? true);
  }

  /** The indexes alone find the page, and only its rows are read. One transaction hides what is written meanwhile. */
  private fetch(page: Page, search: (finder: PageFinder, states: number[]) => void): StoredEvent[] {
    const { limit, fromMs = 0, toMs = EVER, before, states = STATES } = page;
    if (limit < 1) return [];
    const end: Position = before && before.timeMs <= toMs ? [before.timeMs, before.id] : [toMs, EVER];
    const finder = new PageFinder(this.sql, limit, fromMs, end);
    const stateNumbers = [...new Set(states)].map((state) => STATES.indexOf(state));
    return this.sql.database.transaction(() => {
      search(finder, stateNumbers);
      const query = `SELECT events.id, hosts.name, tests.name, time_ms, state, old_state, old_since_ms, until_sec, client_sec, who, note
        FROM json_each(?) AS page CROSS JOIN events ON events.id = page.value
        CROSS JOIN hosts ON hosts.id = host CROSS JOIN tests ON tests.id = test ORDER BY page.key`;
      return this.sql.rows<Row>(query, JSON.stringify(finder.ids)).map(eventOf);
    })();
  }
}
