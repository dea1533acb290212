import { invalid } from '../http/refusal.js';
import type { Visit } from '../http/route.js';

const LAST_YEAR = 2199;

export const timeText = (seconds: number): string => new Date(Math.round(seconds * 1000)).toISOString();

/** The daemon and the record have 0 for "none", and -1 for "until OK". */
export const timeOrNull = (seconds = 0): string | null => (seconds > 0 ? timeText(seconds) : null);

/** Of a time that has passed its schema. */
export function millisecondsIn(name: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const timeMs = Date.parse(text);
  if (timeMs >= 0 && timeMs < Date.UTC(LAST_YEAR + 1)) return timeMs;
  throw invalid(`${name} takes a time from 1970 to ${LAST_YEAR}, and no leap second.`);
}

/** Now, or where a copied record ends. */
export const presentMs = ({ services }: Visit): number =>
  (services.copy === undefined ? undefined : services.record.timeline.span()?.lastMs) ?? Date.now();

/** In whole seconds. It ends no later than the present. */
export function periodIn(
  visit: Visit,
  { from, to }: { from?: string; to?: string },
  usualSec: number,
): { fromSec: number; toSec: number } {
  const toSec = Math.ceil(Math.min(millisecondsIn('to', to) ?? Infinity, presentMs(visit)) / 1000);
  const fromSec = Math.floor((millisecondsIn('from', from) ?? Math.max(0, toSec - usualSec) * 1000) / 1000);
  if (fromSec >= toSec) throw invalid(`from must be before the end of the period, ${timeText(toSec)}.`);
  return { fromSec, toSec };
}
