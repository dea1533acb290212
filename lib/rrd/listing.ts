import { rmdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { namesIn } from '../files/folders.js';
import { withRrd } from './file.js';
import { lastUpdateSec } from './update.js';

export interface Listed {
  readonly name: string;
  readonly size: number;
  readonly modifiedMs: number;
  /** Changes with its content, also in a merge, which can leave all the rest as it was. */
  readonly version: string;
  /** Of its last sample; 0 if it is no RRD file. */
  readonly lastSec: number;
}

/** Whether it can be a file in a host's folder. Drafts start with a dot. */
export const isFileName = (name: unknown): name is string =>
  typeof name === 'string' && /^[^./\0][^/\0]*$/.test(name) && Buffer.byteLength(name) <= 255;

export const fileNamesIn = (folder: string): string[] => namesIn(folder).filter(isFileName).sort();

function lastSecOf(path: string): number {
  try {
    return withRrd(path, 'r', lastUpdateSec);
  } catch {
    return 0;
  }
}

export function listFiles(folder: string, names = fileNamesIn(folder)): Listed[] {
  return names.flatMap((name) => {
    const path = join(folder, name);
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile()) return [];
    const version = `${stats.ino}-${Math.round(stats.ctimeMs * 1000)}`;
    return { name, size: stats.size, modifiedMs: stats.mtimeMs, version, lastSec: lastSecOf(path) };
  });
}

export const newestSecOf = (files: readonly Listed[]): number =>
  files.reduce((newest, { lastSec }) => Math.max(newest, lastSec), 0);

/** And the drafts that a crash has left. Anything else, such as a folder of the operator's, stays. */
export function removeFiles(folder: string, names: readonly string[]): void {
  const drafts = namesIn(folder).filter((name) => /^\.(?:draft|unpacked)-\d+$/.test(name));
  for (const name of [...names, ...drafts]) rmSync(join(folder, name), { force: true });
  if (namesIn(folder).length === 0) rmdirSync(folder);
}
