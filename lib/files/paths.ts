import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

/** Both are absolute. A folder counts as inside itself. */
export const isInside = (path: string, folder: string): boolean => `${path}/`.startsWith(join(folder, '/'));

/** With its links resolved, as far as it exists. */
export function realPath(path: string): string {
  const full = resolve(path);
  return existsSync(full) ? realpathSync(full) : join(realPath(dirname(full)), basename(full));
}

/** Without those that lie inside another. */
export function outermost(paths: readonly string[]): string[] {
  const all = new Set(paths);
  const isHeld = (path: string): boolean => path !== '/' && (all.has(dirname(path)) || isHeld(dirname(path)));
  return [...all].filter((path) => !isHeld(path));
}
