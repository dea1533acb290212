import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorText, UserError } from '../../lib/process/errors.js';
import { isDamage, isLocked, openSqlite, setAside, type Sqlite } from '../../lib/sqlite/open.js';
import { Statements } from '../../lib/sqlite/statements.js';

const MIGRATIONS = [
  `CREATE TABLE alerts (key TEXT PRIMARY KEY, value TEXT NOT NULL);
   CREATE TABLE letters (key INTEGER PRIMARY KEY, value TEXT NOT NULL);
   CREATE TABLE unrecorded (key INTEGER PRIMARY KEY, value TEXT NOT NULL);
   CREATE TABLE batches (key INTEGER PRIMARY KEY, value TEXT NOT NULL);`,
  `CREATE TABLE sharing (key TEXT PRIMARY KEY, value TEXT NOT NULL);
   CREATE TABLE unshared (key INTEGER PRIMARY KEY, value TEXT NOT NULL);`,
];
/** For a worker that is just stopping. */
const LOCK_WAIT_MS = 5000;

type Table = 'alerts' | 'letters' | 'unrecorded' | 'batches' | 'sharing' | 'unshared';

/** A table's rows in memory, and the keys of those that differ from the file. */
export interface Mirror<Key = string | number> {
  readonly rows: ReadonlyMap<Key, unknown>;
  readonly changed: Set<Key>;
}

/** What the alert worker must not forget, as JSON. Memory leads: alerts go out even while the disk is full. */
export class AlertStore {
  /** What is wrong with the file, while something is. */
  fault: string | undefined;
  private sql: Statements | undefined;

  constructor(
    private readonly path: string,
    private readonly onDamage: (trouble: string) => void,
  ) {
    try {
      this.open();
    } catch (error) {
      if (isLocked(error)) throw new UserError(`another xymond_alert is using ${path}`);
      if (error instanceof UserError) throw error;
      this.fault = `cannot open ${path}: ${errorText(error)}`;
    }
  }

  load<Key, Value>(table: Table): Map<Key, Value> {
    const rows = this.sql?.rows<[Key, string]>(`SELECT key, value FROM ${table} ORDER BY key`) ?? [];
    return new Map(rows.map(([key, value]) => [key, JSON.parse(value) as Value]));
  }

  /** All in one transaction. What cannot be saved stays marked for the next time. */
  save(mirrors: Partial<Record<Table, Mirror>>): void {
    const dirty = Object.entries(mirrors).filter(([, { changed }]) => changed.size);
    if (dirty.length === 0) return;
    try {
      const sql = this.sql ?? this.open();
      sql.database.transaction(() => {
        for (const [table, { rows, changed }] of dirty) {
          for (const key of changed) {
            if (rows.has(key))
              sql.run(`INSERT OR REPLACE INTO ${table} VALUES (?, ?)`, key, JSON.stringify(rows.get(key)));
            else sql.run(`DELETE FROM ${table} WHERE key = ?`, key);
          }
        }
      })();
      for (const [, { changed }] of dirty) changed.clear();
      this.fault = undefined;
    } catch (error) {
      this.fault = `cannot write ${this.path}, so a restart would forget what is due: ${errorText(error)}`;
    }
  }

  close(): void {
    this.sql?.database.close();
  }

  private open(): Statements {
    const connect = (): Sqlite => {
      // It holds URLs and keys. SQLite gives its other files the same mode.
      mkdirSync(dirname(this.path), { recursive: true });
      if (!existsSync(this.path)) writeFileSync(this.path, '', { flag: 'a', mode: 0o600 });
      // Two workers on one file would send everything twice.
      const database = openSqlite(
        this.path,
        MIGRATIONS,
        LOCK_WAIT_MS,
        'locking_mode = EXCLUSIVE',
        'synchronous = FULL',
      );
      if (database.pragma('quick_check', { simple: true }) === 'ok') return database;
      database.close();
      throw Object.assign(new Error('it is damaged'), { code: 'SQLITE_CORRUPT' });
    };
    try {
      return (this.sql = new Statements(connect()));
    } catch (error) {
      if (!isDamage(error)) throw error;
      this.onDamage(
        `${this.path} is set aside as ${setAside(this.path)}, so open alerts are sent again: ${errorText(error)}`,
      );
      return (this.sql = new Statements(connect()));
    }
  }
}
