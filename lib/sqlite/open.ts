import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'better-sqlite3';
import { errorCode, UserError } from '../process/errors.js';

export type Sqlite = Database.Database;

export const isDamage = (error: unknown): boolean => /^SQLITE_(?:CORRUPT|NOTADB)/.test(errorCode(error) ?? '');

/** Gives a damaged file another name, and returns that. */
export function setAside(path: string): string {
  const aside = `${path}.damaged-${Math.floor(Date.now() / 1000)}`;
  for (const suffix of ['', '-wal', '-shm']) if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
  return aside;
}

function migrate(database: Sqlite, migrations: readonly string[]): void {
  const version = (): number => database.pragma('user_version', { simple: true }) as number;
  if (version() > migrations.length) throw new UserError(`${database.name} was written by a later version of Bigboard`);
  if (version() === migrations.length) return;
  // Another process may be at it too, so the version is read again under the lock.
  database
    .transaction(() => {
      for (const migration of migrations.slice(version())) database.exec(migration);
      database.pragma(`user_version = ${migrations.length}`);
    })
    .immediate();
}

/** Makes the file if need be, and brings it up to date. A migration that has been released never changes. */
export function openSqlite(
  path: string,
  migrations: readonly string[],
  lockWaitMs: number,
  ...pragmas: string[]
): Sqlite {
  mkdirSync(dirname(path), { recursive: true });
  const database = new Database(path, { timeout: lockWaitMs });
  try {
    for (const pragma of [...pragmas, 'journal_mode = WAL']) database.pragma(pragma);
    migrate(database, migrations);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}
