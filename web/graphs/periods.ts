import { counted } from '../../lib/counted.js';
import { DAY_SEC } from '../../lib/time/clock.js';
import { strftime } from '../../lib/time/strftime.js';

const HOUR_SEC = 3600;

/** By the names in Xymon's URLs. Each is as long as one archive of a standard file. */
export const PERIODS = new Map([
  ['hourly', 48 * HOUR_SEC],
  ['daily', 12 * DAY_SEC],
  ['weekly', 48 * DAY_SEC],
  ['monthly', 576 * DAY_SEC],
]);

/** Those that pages offer. */
export const CHOICES_SEC = [4 * HOUR_SEC, ...PERIODS.values()];

/** A length that ends now, or two fixed times. */
export interface Period {
  readonly seconds: number;
  readonly endSec?: number;
}

export function lengthWords(seconds: number): string {
  const [size, unit] =
    seconds > 2 * DAY_SEC ? [DAY_SEC, 'day'] : seconds >= HOUR_SEC ? [HOUR_SEC, 'hour'] : [60, 'minute'];
  return counted(Math.max(1, Math.round(seconds / size)), unit);
}

/** As a `TITLE exec:` script is told it. */
export function periodWords({ seconds, endSec }: Period): string {
  if (endSec === undefined) return `Last ${lengthWords(seconds).replace(/ ./, (found) => found.toUpperCase())}`;
  return [endSec - seconds, endSec].map((timeSec) => strftime('%d/%b/%Y', timeSec)).join(' - ');
}

/** The parameters of showgraph.sh. A start below 0 counts back from the end. */
export function periodQuery({ seconds, endSec }: Period): Record<string, string> {
  const name = [...PERIODS].find(([, length]) => length === seconds)?.[0];
  if (endSec !== undefined)
    return { graph: 'custom', graph_start: String(endSec - seconds), graph_end: String(endSec) };
  return name ? { graph: name } : { graph: 'custom', graph_start: String(-seconds) };
}
