import { strftime } from '../lib/time/strftime.js';

const UNITS = [
  [86_400, 'd'],
  [3600, 'h'],
  [60, 'min'],
  [1, 's'],
] as const;

/** A length of time in its largest unit, or its two largest: `3 h`, `3 h 20 min`. */
export function span(seconds: number, units: 1 | 2 = 1): string {
  const index = UNITS.findIndex(([size]) => seconds >= size);
  const [[size, unit] = [1, 's'], smaller] = [UNITS[index], UNITS[index + 1]];
  const rest = units === 2 && index >= 0 && smaller && Math.floor((seconds % size) / smaller[0]);
  return `${Math.max(0, Math.floor(seconds / size))} ${unit}${rest ? ` ${rest} ${smaller[1]}` : ''}`;
}

/** In the server's time zone, such as `2027-01-06 12:00:00`. */
export const localTime = (timeSec: number): string => strftime('%F %T', Math.floor(timeSec));
/** For a `datetime-local` field. */
export const fieldTime = (timeSec: number): string => localTime(timeSec).replace(' ', 'T');

/** A whole number, such as `12,345`. `toLocaleString` would first load the locale's data. */
export const inThousands = (count: number): string => String(count).replace(/\B(?=(?:\d{3})+$)/g, ',');

export const counted = (count: number, one: string, several = `${one}s`): string =>
  `${inThousands(count)} ${count === 1 ? one : several}`;

/** The end of a disable, where a time before 0 means "until OK". */
export const untilWords = (endSec: number): string =>
  endSec < 0 ? 'until OK' : `until ${localTime(endSec).slice(0, -3)}`;
