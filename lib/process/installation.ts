import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

function findPackageRoot(folder: string): string {
  return existsSync(join(folder, 'package.json')) || folder === dirname(folder)
    ? folder
    : findPackageRoot(dirname(folder));
}

/** The folder of package.json, whether this runs from the source or from dist/. */
export const packageRoot = findPackageRoot(import.meta.dirname);

export const bigboardScript = join(packageRoot, 'bin', 'bigboard.js');

export function bigboardVersion(): string {
  return (JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8')) as { version: string }).version;
}
