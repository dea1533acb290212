// A backup is a folder: files/ has each file under its full path, and backup.json, written last, lists them.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { errorText, UserError } from '../../lib/process/errors.js';

export const FORMAT = 1;
export const MANIFEST = 'backup.json';

export interface Item {
  readonly path: string;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly mtimeMs: number;
  /** Only a file has one. */
  readonly sha256?: string;
  /** Of a link within the home: where it leads. */
  readonly link?: string;
}

export interface Manifest {
  readonly format: number;
  readonly version: string;
  readonly madeAt: string;
  readonly home: string;
  /** The settings that were paths. */
  readonly settings: Record<string, string>;
  /** The outermost of all paths that the site used. */
  readonly roots: readonly string[];
  /** The files in which those may be written. */
  readonly configs: readonly string[];
  readonly warnings: readonly string[];
  /** A folder comes before what is in it. */
  readonly items: readonly Item[];
}

export const storedPath = (backup: string, path: string): string => join(backup, 'files', path);

const chunk = Buffer.allocUnsafe(1024 * 1024);

export function digestOf(path: string, mostBytes = Infinity): string {
  const [file, hash] = [openSync(path, 'r'), createHash('sha256')];
  try {
    for (
      let left = mostBytes, count;
      (count = readSync(file, chunk, 0, Math.min(left, chunk.length), null));
      left -= count
    ) {
      hash.update(chunk.subarray(0, count));
    }
  } finally {
    closeSync(file);
  }
  return hash.digest('hex');
}

/** One call for the whole file system takes far less time than one for each file. */
export function syncDisk(path: string): void {
  const { status, error, stderr } = spawnSync('sync', ['-f', path], { encoding: 'utf8' });
  if (status !== 0) throw new Error(`cannot bring it to the disk: ${error?.message ?? stderr.trim()}`);
}

/** Returns the manifest only if every file is as it says. */
export function verifyBackup(backup: string): Manifest {
  try {
    const manifest = JSON.parse(readFileSync(join(backup, MANIFEST), 'utf8')) as Manifest;
    if (manifest.format > FORMAT) throw new UserError(`${backup} was made by a later version of Bigboard`);
    for (const { path, sha256 } of manifest.items) {
      if (path !== resolve('/', path)) throw new Error(`${MANIFEST} has the bad path "${path}"`);
      if (sha256 && digestOf(storedPath(backup, path)) !== sha256) throw new Error(`its copy of ${path} has changed`);
    }
    return manifest;
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(`${backup} is not a whole backup: ${errorText(error)}`);
  }
}
