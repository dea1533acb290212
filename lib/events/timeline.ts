import type { Bytes } from '../protocol/bytes.js';
import { type Color, COLORS } from '../protocol/colors.js';
import type { Sqlite } from '../sqlite/open.js';
import { Statements } from '../sqlite/statements.js';
import { IS_CHANGE, STATES } from './schema.js';

export interface PastCell {
  readonly column: Bytes;
  readonly color: Color;
  readonly sinceMs: number;
  /** 0, or past, if it was not acknowledged. */
  readonly ackEndSec: number;
}

const OF_CELL = 'FROM events WHERE host = cells.host AND test = cells.test';
const ACK = STATES.indexOf('ack');
const FIRST_TROUBLE = COLORS.indexOf('purple');

/** What moving through the event record needs. Hosts go by their numbers in it. */
export class Timeline {
  private readonly sql: Statements;

  constructor(database: Sqlite) {
    this.sql = new Statements(database);
  }

  /** The times of the first and the last event. Nothing, while there is none. */
  span(): { firstMs: number; lastMs: number } | undefined {
    const query = 'SELECT (SELECT min(time_ms) FROM events), (SELECT max(time_ms) FROM events)';
    const [firstMs, lastMs] = this.sql.rows<(number | null)[]>(query)[0] ?? [];
    return firstMs && lastMs ? { firstMs, lastMs } : undefined;
  }

  hosts(): [id: number, name: Bytes][] {
    return this.sql.rows('SELECT id, name FROM hosts');
  }

  columns(): Bytes[] {
    return this.sql.rows<[Bytes]>('SELECT name FROM tests').flat();
  }

  newestId(): number {
    return this.sql.numbers('SELECT coalesce(max(id), 0) FROM events')[0] ?? 0;
  }

  /** Those with events between two times, or stored after `afterId`. Nothing, if there are more events than `most`. */
  hostsTouched([aMs, bMs]: readonly [number, number], afterId: number, most: number): Set<number> | undefined {
    const hosts = this.sql.numbers(
      `SELECT host FROM events WHERE time_ms BETWEEN ? AND ? UNION ALL SELECT host FROM events WHERE id > ? LIMIT ${most}`,
      ...[Math.min(aMs, bMs), Math.max(aMs, bMs), afterId],
    );
    return hosts.length < most ? new Set(hosts) : undefined;
  }

  cellsAt(host: number, timeMs: number): PastCell[] {
    const lastAck = `SELECT until_sec, time_ms FROM events INDEXED BY events_by_cell_state
      WHERE host = cells.host AND test = cells.test AND state = ${ACK} AND time_ms <= @at ORDER BY time_ms DESC LIMIT 1`;
    // A recovery ends it.
    const ackEnd = `SELECT until_sec FROM (${lastAck}) AS ack WHERE NOT EXISTS
      (SELECT 1 ${OF_CELL} AND time_ms > ack.time_ms AND time_ms <= @at AND +state < ${FIRST_TROUBLE})`;
    const query = `SELECT tests.name, held.state, held.time_ms, CASE WHEN held.state >= ${FIRST_TROUBLE} THEN (${ackEnd}) END
      FROM cells JOIN tests ON tests.id = cells.test CROSS JOIN events AS held ON held.id =
      (SELECT id ${OF_CELL} AND time_ms <= @at AND ${IS_CHANGE} ORDER BY time_ms DESC, sequence DESC LIMIT 1)
      WHERE cells.host = @host`;
    return this.sql
      .rows<[Bytes, number, number, number | null]>(query, { at: timeMs, host })
      .map(([column, state, sinceMs, ackEndSec]) => ({
        column,
        color: COLORS[state] ?? 'clear',
        sinceMs,
        ackEndSec: ackEndSec ?? 0,
      }));
  }

  /** How often each column changed its colour, from `fromMs` up to just before `toMs`. */
  changeCounts(fromMs: number, toMs: number): [host: Bytes, column: Bytes, count: number][] {
    const counts = `SELECT host, test, count(old_state) AS count FROM events INDEXED BY events_by_time
      WHERE time_ms >= ? AND time_ms < ? AND ${IS_CHANGE} GROUP BY host, test`;
    const query = `SELECT hosts.name, tests.name, count FROM (${counts}) JOIN hosts ON hosts.id = host JOIN tests ON tests.id = test`;
    return this.sql.rows(query, fromMs, toMs);
  }

  /** The time of the nearest change after `timeMs`, or before it: of these hosts, or of any. */
  neighbour(timeMs: number, isForwards: boolean, hosts?: readonly number[]): number | undefined {
    const nearest = `time_ms ${isForwards ? '>' : '<'} ? AND ${IS_CHANGE} ORDER BY time_ms ${isForwards ? '' : 'DESC'} LIMIT 1`;
    if (!hosts) return this.sql.numbers(`SELECT time_ms FROM events WHERE ${nearest}`, timeMs)[0];
    const query = `SELECT ${isForwards ? 'min' : 'max'}((SELECT time_ms ${OF_CELL} AND ${nearest}))
      FROM cells WHERE host IN (SELECT value FROM json_each(?))`;
    return this.sql.rows<[number | null]>(query, timeMs, JSON.stringify(hosts))[0]?.[0] ?? undefined;
  }
}
