import type { TimeWindow } from '../../lib/config/time-windows.js';
import { localTime } from '../words.js';
import type { Entry } from './config.js';

/** Monday first, each with its digit in a time window. */
export const DAYS = 'Mon Tue Wed Thu Fri Sat Sun'.split(' ').map((name, at) => ({ name, digit: String((at + 1) % 7) }));
export const DAY_MINUTES = 1440;

export const hasDay = ({ days }: TimeWindow, digit: string): boolean => days.includes('*') || days.includes(digit);
export const clockTime = (minute: number): string =>
  [Math.floor(minute / 60), minute % 60].map((part) => String(part).padStart(2, '0')).join(':');

function windowWords(window: TimeWindow): string {
  const { startMinute, endMinute } = window;
  const names = DAYS.flatMap(({ name, digit }) => (hasDay(window, digit) ? name : []));
  const days = names.length === DAYS.length ? '' : names.join(', ').replace('Mon, Tue, Wed, Thu, Fri', 'Mon–Fri');
  const hours = endMinute - startMinute === DAY_MINUTES ? '' : `${clockTime(startMinute)}–${clockTime(endMinute)}`;
  return `${days} ${hours}`.trim();
}

/** Such as `Mon–Fri 08:00–17:00, until 2027-01-06`. */
export function scheduleWords({ windows, startSec, endSec }: Entry): string {
  const date = (word: string, timeSec: number | undefined): string =>
    timeSec ? `, ${word} ${localTime(timeSec).replace(/(?: 00:00)?:00$/, '')}` : '';
  return (windows.map(windowWords).join('; ') || 'Always') + date('from', startSec) + date('until', endSec);
}
