import { readFileSync, statSync } from 'node:fs';

const MOST_SCRIPT_BYTES = 1024 * 1024;

/** Nothing, unless the file can be read and run, and is small enough to be a script. */
export function readScript(path: string): Buffer | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.mode & 0o111 && stats.size <= MOST_SCRIPT_BYTES ? readFileSync(path) : undefined;
  } catch {
    return undefined;
  }
}
