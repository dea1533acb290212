import { mkdirSync, statfsSync } from 'node:fs';
import { warnThrottled } from '../process/throttled-log.js';

/** Whether a folder's disk has room for what can be done without. It says so in the log if not. */
export function hasRoom(folder: string, leastPercent: number): boolean {
  mkdirSync(folder, { recursive: true });
  const { bavail, blocks } = statfsSync(folder);
  const isShort = 100 * bavail < leastPercent * blocks;
  if (isShort)
    warnThrottled(
      'free-space',
      `${folder} has less than ${leastPercent}% free, so nothing is saved there; see --minimum-free`,
    );
  return !isShort;
}
