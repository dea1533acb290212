import { errorText, UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, detach } from '../../lib/protocol/bytes.js';
import { isDamage, isLocked, openSqlite, setAside, type Sqlite } from '../../lib/sqlite/open.js';
import { Statements } from '../../lib/sqlite/statements.js';

const MIGRATIONS = ['CREATE TABLE messages (id INTEGER PRIMARY KEY, queued_ms INTEGER NOT NULL, text BLOB NOT NULL)'];
/** The lock keeps a second relay away. A commit outlasts the process without waiting for the disk. */
const PRAGMAS = [
  'locking_mode = EXCLUSIVE',
  'auto_vacuum = FULL',
  'synchronous = NORMAL',
  'journal_size_limit = 4194304',
];
const LOCK_WAIT_MS = 1000;
/** What a row costs beside its text, so that tiny messages cannot outgrow the bound. */
const ROW_BYTES = 32;
const DISK_RETRY_MS = 5000;
const MOST_IN_MEMORY_BYTES = 32 * 1024 * 1024;

export interface Entry {
  readonly id: number;
  readonly queuedMs: number;
  readonly text: Bytes;
}

export interface SpoolBounds {
  readonly bytes: number;
  readonly ageMs: number;
}

const cost = ({ text }: Entry): number => text.length + ROW_BYTES;

function open(path: string): Sqlite {
  const database = openSqlite(path, MIGRATIONS, LOCK_WAIT_MS, ...PRAGMAS);
  try {
    if (database.pragma('quick_check', { simple: true }) === 'ok') return database;
    throw Object.assign(new Error('it fails its check'), { code: 'SQLITE_CORRUPT' });
  } catch (error) {
    database.close();
    throw error;
  }
}

function openOrRenew(path: string): Sqlite {
  try {
    return open(path);
  } catch (error) {
    if (isDamage(error)) {
      log.error(`the spool ${path} is damaged, and is kept as ${setAside(path)}`);
      return open(path);
    }
    const why = isLocked(error) ? 'another process has it' : errorText(error);
    throw new UserError(`cannot use the spool ${path}: ${why}; --spool names another folder`);
  }
}

/** The messages that one server has yet to get, oldest first. At a bound the oldest go. */
export class Spool {
  count: number;
  bytes: number;
  lost = 0;
  private readonly sql: Statements;
  private newestId: number;
  /** Rows up to this one are done with, even if a full disk keeps them from being deleted. */
  private doneId = 0;
  /** What the disk would not take. It is all newer than the rows. */
  private readonly inMemory = new Map<number, Entry>();
  private memoryBytes = 0;
  private retryMs = 0;

  constructor(
    private readonly path: string,
    private readonly bounds: SpoolBounds,
  ) {
    this.sql = new Statements(openOrRenew(path));
    const totals = `SELECT count(*), total(length(text) + ${ROW_BYTES}), coalesce(max(id), 0) FROM messages`;
    [this.count, this.bytes, this.newestId] = this.sql.rows<[number, number, number]>(totals)[0] ?? [0, 0, 0];
  }

  get lastId(): number {
    return this.newestId;
  }

  get isInMemory(): boolean {
    return this.inMemory.size > 0;
  }

  add(texts: readonly Bytes[], nowMs: number): void {
    // One that does not fit uses up an id too, so that its sender cannot be given the reply to another.
    const entries = texts
      .map((text) => ({ id: ++this.newestId, queuedMs: nowMs, text }))
      .filter((entry) => cost(entry) <= this.bounds.bytes);
    this.lose(texts.length - entries.length, 'larger than the whole spool');
    const addedBytes = entries.reduce((sum, entry) => sum + cost(entry), 0);
    if (nowMs < this.retryMs || !this.write(entries)) {
      if (nowMs >= this.retryMs) this.retryMs = nowMs + DISK_RETRY_MS;
      for (const entry of entries) this.inMemory.set(entry.id, { ...entry, text: detach(entry.text) });
      this.memoryBytes += addedBytes;
    }
    this.count += entries.length;
    this.bytes += addedBytes;
    this.makeRoom(Math.max(this.bytes - this.bounds.bytes, this.memoryBytes - MOST_IN_MEMORY_BYTES));
  }

  /** The oldest entries, for as long as `takes` says yes. */
  oldest(takes: (entry: Entry, taken: readonly Entry[]) => boolean): Entry[] {
    const taken: Entry[] = [];
    for (const entry of this.entries()) {
      if (!takes(entry, taken)) break;
      taken.push(entry);
    }
    return taken;
  }

  /** Takes the result of `oldest`, of which some may have been discarded since. */
  remove(entries: readonly Entry[]): void {
    this.forget(entries.filter(({ id }) => id > this.doneId).map((entry) => [entry.id, cost(entry)]));
  }

  discard(entries: readonly Entry[], why: string): void {
    const before = this.count;
    this.remove(entries);
    this.lose(before - this.count, why);
  }

  expire(nowMs: number): void {
    this.discardWhile(({ queuedMs }) => nowMs - queuedMs > this.bounds.ageMs, 'too old to send');
  }

  close(): void {
    if (this.isInMemory && !this.write([])) this.lose(this.inMemory.size, 'not on disk');
    this.sql.database.close();
  }

  private makeRoom(bytes: number): void {
    let freed = 0;
    if (bytes <= 0) return;
    this.discardWhile((entry) => {
      const isNeeded = freed < bytes;
      freed += cost(entry);
      return isNeeded;
    }, 'the spool is full');
  }

  /** Those in memory go first, so that the order holds once the disk has room again. */
  private write(entries: readonly Entry[]): boolean {
    try {
      this.sql.database.transaction(() => {
        for (const { id, queuedMs, text } of [...this.inMemory.values(), ...entries]) {
          this.sql.run('INSERT INTO messages VALUES (?, ?, ?)', id, queuedMs, Buffer.from(text, 'latin1'));
        }
      })();
      this.inMemory.clear();
      this.memoryBytes = 0;
      return true;
    } catch (error) {
      warnThrottled('spool-write', `cannot write ${this.path}, so messages wait in memory: ${errorText(error)}`);
      return false;
    }
  }

  private *entries(): Generator<Entry> {
    const next = 'SELECT id, queued_ms, text FROM messages WHERE id > ? ORDER BY id LIMIT 1';
    for (let id = this.doneId, row; (row = this.sql.rows<[number, number, Buffer]>(next, id)[0]); id = row[0]) {
      yield { id: row[0], queuedMs: row[1], text: row[2].toString('latin1') };
    }
    yield* this.inMemory.values();
  }

  private discardWhile(isUnwanted: (entry: Entry) => boolean, why: string): void {
    const gone: [number, number][] = [];
    for (const entry of this.entries()) {
      if (!isUnwanted(entry)) break;
      gone.push([entry.id, cost(entry)]);
    }
    this.forget(gone);
    this.lose(gone.length, why);
  }

  private forget(entries: readonly [id: number, bytes: number][]): void {
    if (entries.length === 0) return;
    for (const [id, bytes] of entries) {
      this.doneId = id;
      this.count--;
      this.bytes -= bytes;
      if (this.inMemory.delete(id)) this.memoryBytes -= bytes;
    }
    try {
      this.sql.run('DELETE FROM messages WHERE id <= ?', this.doneId);
    } catch (error) {
      warnThrottled('spool-write', `cannot write ${this.path}, so a restart repeats messages: ${errorText(error)}`);
    }
  }

  private lose(count: number, why: string): void {
    this.lost += count;
    if (count > 0) warnThrottled('spool-loss', `dropped ${count} message(s) of ${this.path}: ${why}`);
  }
}
