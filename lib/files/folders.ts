import { existsSync, mkdirSync, readdirSync, renameSync, rmdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../process/errors.js';
import { log } from '../process/log.js';

export const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

/** None, if the folder is not there. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '')) return [];
    throw error;
  }
}

/** A file that has a namesake stays, and is logged. */
export function moveFile(from: string, to: string): void {
  if (from === to) return;
  if (existsSync(to)) log.warn(`${from} is left where it is, since ${to} exists`);
  else renameSync(from, to);
}

/** Moves what is in one folder into another, likewise. */
export function mergeFolder(from: string, to: string): void {
  if (from === to || !existsSync(from)) return;
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (entry.isDirectory() && existsSync(target)) mergeFolder(source, target);
    else moveFile(source, target);
  }
  if (namesIn(from).length === 0) rmdirSync(from);
}
