import { existsSync, mkdirSync, readdirSync, renameSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../process/errors.js';
import { log } from '../process/log.js';

/** None, if the folder is not there. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '')) return [];
    throw error;
  }
}

/** Moves what is in one folder into another. What has a namesake there stays, and is logged. */
export function mergeFolder(from: string, to: string): void {
  if (from === to || !existsSync(from)) return;
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (!existsSync(target)) renameSync(source, target);
    else if (entry.isDirectory()) mergeFolder(source, target);
    else log.warn(`${source} is left where it is, since ${target} exists`);
  }
  if (namesIn(from).length === 0) rmdirSync(from);
}
