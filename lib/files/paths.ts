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
  return [...new Set(paths)].filter((path) => !paths.some((other) => other !== path && isInside(path, other)));
}
