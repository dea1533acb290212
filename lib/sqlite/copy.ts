import { copyFileSync, existsSync, rmSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { headOf } from '../files/head.js';
import { errorCode } from '../process/errors.js';

const MAGIC = 'SQLite format 3\0';
const LOG_HEADER_BYTES = 32;
const MOST_TRIES = 50;

export const isSqlite = (path: string): boolean => headOf(path, MAGIC.length)?.toString('latin1') === MAGIC;

/**
 * Takes no lock. A page that changes in the file while it is copied is also in the write-ahead log, which is copied
 * after it. That holds until the log starts over, which changes its header.
 */
function tryCopyWithLog(from: string, to: string): boolean {
  const stamp = (): string =>
    (headOf(`${from}-wal`, LOG_HEADER_BYTES)?.toString('hex') ?? '') || String(statSync(from).mtimeMs);
  const before = stamp();
  rmSync(`${to}-wal`, { force: true });
  copyFileSync(from, to);
  try {
    copyFileSync(`${from}-wal`, `${to}-wal`);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
  }
  return stamp() === before;
}

/** Makes one checked file of a database as it stood at one moment, even if its writer has it locked. */
export async function copySqlite(from: string, to: string): Promise<void> {
  // Without this file it is closed, or held exclusively.
  if (existsSync(`${from}-shm`)) {
    const source = new Database(from, { readonly: true, fileMustExist: true });
    // All pages in one step, since a write between two steps starts it over.
    await source.backup(to, { progress: () => 2 ** 31 - 1 }).finally(() => source.close());
  } else {
    for (let tries = 1; !tryCopyWithLog(from, to); tries++) {
      if (tries === MOST_TRIES) throw new Error('it changes too fast to be copied');
      await sleep(20);
    }
  }
  // Closing it moves the log into the file.
  const copy = new Database(to);
  try {
    const verdict = copy.pragma('quick_check', { simple: true });
    if (verdict !== 'ok') throw new Error(`it is damaged: ${String(verdict)}`);
  } finally {
    copy.close();
  }
}
