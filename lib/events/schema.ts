import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { setting } from '../config/settings.js';
import type { Bytes } from '../protocol/bytes.js';
import { type Color, COLORS } from '../protocol/colors.js';
import { openSqlite, openSqliteCopy, type Sqlite } from '../sqlite/open.js';

const MIGRATIONS = [
  `CREATE TABLE hosts (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE);
   CREATE TABLE tests (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE);
   CREATE TABLE cells (host INTEGER NOT NULL, test INTEGER NOT NULL, PRIMARY KEY (host, test)) WITHOUT ROWID;
   CREATE TABLE events (
     id INTEGER PRIMARY KEY,
     host INTEGER NOT NULL,
     test INTEGER NOT NULL,
     time_ms INTEGER NOT NULL,
     sequence INTEGER NOT NULL,
     state INTEGER NOT NULL,
     old_state INTEGER,
     old_since_ms INTEGER,
     until_sec INTEGER,
     client_sec INTEGER,
     sent_ms INTEGER,
     who TEXT NOT NULL,
     note TEXT NOT NULL
   );
   CREATE UNIQUE INDEX events_by_cell ON events (host, test, time_ms, sequence, state);
   CREATE INDEX events_by_cell_state ON events (host, test, state, time_ms);
   CREATE INDEX events_by_test ON events (test, state, time_ms, id, host);
   CREATE INDEX events_by_time ON events (time_ms);
   CREATE TABLE presence (
     period INTEGER NOT NULL,
     test INTEGER NOT NULL,
     state INTEGER NOT NULL,
     hosts BLOB NOT NULL,
     UNIQUE (period, test, state)
   );
   CREATE TABLE heard (id INTEGER PRIMARY KEY, message TEXT NOT NULL UNIQUE);
   CREATE TABLE texts (event INTEGER PRIMARY KEY, is_packed INTEGER NOT NULL, text BLOB NOT NULL);
   CREATE TRIGGER texts_go_with_events AFTER DELETE ON events BEGIN DELETE FROM texts WHERE event = OLD.id; END;`,
];

const ACTS = ['ack', 'disable', 'enable', 'notification'] as const;
/** A change to a colour, or something that was done. Its place in this list is what is stored. */
export const STATES = [...COLORS, ...ACTS] as const;
export type State = (typeof STATES)[number];
/** The plus keeps SQLite on the index that is in the order of time. */
export const IS_CHANGE = `+state < ${COLORS.length}`;
export const EVER = Number.MAX_SAFE_INTEGER;

export interface Event {
  readonly host: Bytes;
  readonly column: Bytes;
  readonly timeMs: number;
  readonly state: State;
  /** The colour before a change, or the one that a notification was about. */
  readonly oldColor?: Color | undefined;
  /** When the colour before a change began. */
  readonly oldSinceMs?: number | undefined;
  /** The end of an ack or a disable; -1 for "until OK". */
  readonly untilSec?: number | undefined;
  /** Names the client report that xymond_hostdata may have kept. */
  readonly clientSec?: number | undefined;
  /** The sender of a status, the person who acted, or the recipient of a notification. */
  readonly who: Bytes;
  /** The reason that was given, what overrode a colour, or what became of a notification. */
  readonly note: Bytes;
}

const PACKED_FROM_BYTES = 1024;

export function pack(text: Bytes): [isPacked: number, text: Buffer] {
  const bytes = Buffer.from(text, 'latin1');
  if (bytes.length < PACKED_FROM_BYTES) return [0, bytes];
  // Each call sets up its own tables and buffer, which at their usual size cost more than packing a status.
  const windowBits = Math.min(15, Math.ceil(Math.log2(bytes.length)) + 1);
  return [1, deflateRawSync(bytes, { level: 1, windowBits, memLevel: windowBits - 7, chunkSize: bytes.length >> 1 })];
}

export const unpack = (isPacked: number, text: Buffer): Bytes =>
  (isPacked ? inflateRawSync(text) : text).toString('latin1');

/** Several processes use the record at once, and each holds its lock only briefly. */
export function openEvents(path = setting('BIGBOARD_HISTORY_DB'), lockWaitMs = 30_000): Sqlite {
  // Each checkpoint of the log waits for the disk twice, so in a burst there is one for 16 MB and not for 4.
  const pragmas = ['auto_vacuum = INCREMENTAL', 'synchronous = NORMAL', 'wal_autocheckpoint = 4000'];
  return openSqlite(path, MIGRATIONS, lockWaitMs, ...pragmas);
}

/** For looking at a copy: nothing is written to the file. */
export const openEventsCopy = (path: string): Sqlite => openSqliteCopy(path, MIGRATIONS);
