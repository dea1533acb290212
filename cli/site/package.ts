// An installed package is replaced at each upgrade, so nothing of a site may lie in it. A checkout is its own home.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { isInside, realPath } from '../../lib/files/paths.js';
import { UserError } from '../../lib/process/errors.js';
import { packageRoot } from '../../lib/process/installation.js';

/** A restore leaves this in the home until it is done. */
export const UNFINISHED_RESTORE = 'RESTORE-UNFINISHED';

export const isInPackage = (path: string): boolean =>
  !existsSync(join(packageRoot, 'tsconfig.json')) && isInside(realPath(path), packageRoot);

export function refuseInPackage(path: string): void {
  if (isInPackage(path)) throw new UserError(`${path} is inside the installed package, which an upgrade replaces`);
}

export function requireHome(command: string, given: unknown): void {
  const home = typeof given === 'string' ? given : setting('XYMONHOME');
  if (isInPackage(home)) {
    throw new UserError(
      `${command} needs a home: make one with "bigboard init DIR", then add --home DIR, or set XYMONHOME`,
    );
  }
  if (existsSync(join(home, UNFINISHED_RESTORE))) {
    throw new UserError(`the restore into ${home} did not finish; empty that folder, and restore again`);
  }
}
