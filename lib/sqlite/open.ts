import { existsSync, mkdirSync, renameSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import Database from 'better-sqlite3';
import { errorCode, errorText, UserError } from '../process/errors.js';
import { clockSec } from '../time/clock.js';

export type Sqlite = Database.Database;

export const isDamage = (error: unknown): boolean => /^SQLITE_(?:CORRUPT|NOTADB)/.test(errorCode(error) ?? '');

export const isLocked = (error: unknown): boolean => errorCode(error)?.startsWith('SQLITE_BUSY') === true;

/** Gives a damaged file another name, and returns that. */
export function setAside(path: string): string {
  const aside = `${path}.damaged-${clockSec()}`;
  for (const suffix of ['', '-wal', '-shm']) if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
  return aside;
}

function versionOf(database: Sqlite, migrations: readonly string[]): number {
  const version = database.pragma('user_version', { simple: true }) as number;
  if (version > migrations.length) throw new UserError(`${database.name} was written by a later version of Bigboard`);
  return version;
}

function prepare(database: Sqlite, migrations: readonly string[], pragmas: readonly string[]): void {
  // auto_vacuum needs the write lock, which a reader must not wait for. It only matters to a new file.
  const needed = pragmas.filter((each) => !each.startsWith('auto_vacuum') || versionOf(database, migrations) === 0);
  for (const pragma of needed) database.pragma(pragma);
  const version = versionOf(database, migrations);
  database.pragma('journal_mode = WAL');
  if (version === migrations.length) return;
  // Another process may be at it too, so the version is read again under the lock.
  database
    .transaction(() => {
      for (const migration of migrations.slice(versionOf(database, migrations))) database.exec(migration);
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
  for (const endMs = performance.now() + lockWaitMs; ;) {
    const database = new Database(path, { timeout: lockWaitMs });
    try {
      prepare(database, migrations, pragmas);
      return database;
    } catch (error) {
      database.close();
      // When two processes turn a new file to WAL at once, SQLite fails one of them without waiting.
      if (!isLocked(error) || performance.now() >= endMs) throw error;
    }
  }
}

/** Never writes to the file. It must be the first that the process opens, since only then can URIs be switched on. */
export function openSqliteCopy(path: string, migrations: readonly string[]): Sqlite {
  process.env.SQLITE_USE_URI = '1';
  // Unless it is told that a file cannot change, SQLite makes two more beside it. Told so, it would miss a log.
  const name = existsSync(`${path}-wal`) ? resolve(path) : `${pathToFileURL(path).href}?immutable=1`;
  try {
    const database = new Database(name, { readonly: true, fileMustExist: true });
    if (versionOf(database, migrations) < migrations.length) throw new Error('it is not in the current format');
    return database;
  } catch (error) {
    throw new UserError(`cannot open ${path}: ${existsSync(path) ? errorText(error) : 'there is no such file'}`);
  }
}
