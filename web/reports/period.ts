// The time that a report covers. Days are those of the server's clock.
import { strftime } from '../../lib/time/strftime.js';
import type { Query } from '../http/query.js';
import { invalid } from '../http/refusal.js';
import { localTime } from '../words.js';

export interface Period {
  readonly fromSec: number;
  readonly toSec: number;
}

/** The month counts from 0. Any part may run over its range. */
type Day = readonly [year: number, month: number, day: number];

const startOf = (day: Day): number => new Date(...day).getTime() / 1000;
/** As in Xymon, a period ends at 23:59:59. */
export const daysBetween = (first: Day, after: Day): Period => ({ fromSec: startOf(first), toSec: startOf(after) - 1 });
export const dayText = (timeSec: number): string => strftime('%F', timeSec);

function dayOf(timeSec: number): Day {
  const date = new Date(timeSec * 1000);
  return [date.getFullYear(), date.getMonth(), date.getDate()];
}

/** That of the ISO week, which starts on Monday. */
export const mondayOf = ([year, month, day]: Day): number => day - ((new Date(year, month, day).getDay() + 6) % 7);

export function wholeDay(timeSec: number): Period {
  const [year, month, day] = dayOf(timeSec);
  return daysBetween([year, month, day], [year, month, day + 1]);
}

/** By their names in a URL. */
export function handyPeriods(nowSec: number): Map<string, Period> {
  const today = dayOf(nowSec);
  const [year, month, day] = today;
  const days = (first: number, after = day + 1): Period => daysBetween([year, month, first], [year, month, after]);
  return new Map([
    ['today', days(day)],
    ['yesterday', days(day - 1, day)],
    ['last-7-days', days(day - 7, day)],
    ['last-30-days', days(day - 30, day)],
    ['this-week', days(mondayOf(today))],
    ['last-week', days(mondayOf(today) - 7, mondayOf(today))],
    ['this-month', days(1)],
    ['last-month', daysBetween([year, month - 1, 1], [year, month, 1])],
    ['this-year', daysBetween([year, 0, 1], [year, month, day + 1])],
    ['last-year', daysBetween([year - 1, 0, 1], [year, 0, 1])],
  ]);
}

const isDay = (text: string | undefined): boolean => /^\d{4}[/-]\d\d?[/-]\d\d?$/.test(text?.trim() ?? '');

/** `name` holds a day or a time. A day means its last second where it ends a period. */
export function edgeOf(query: Query, name: string, isEnd: boolean): number | undefined {
  const timeSec = query.time(name);
  if (timeSec === undefined) return undefined;
  return isEnd && isDay(query.get(name)) ? wholeDay(timeSec).toSec : Math.floor(timeSec);
}

/** From the fields of Xymon's forms, such as `end-yr`. */
export function edgeInParts(query: Query, edge: 'start' | 'end'): number | undefined {
  const hasHour = !!query.get(`${edge}-hour`);
  const parts = ['yr', 'mon', 'day', ...(hasHour ? ['hour', 'min', 'sec'] : [])];
  const timeSec = query.timeInParts(parts.map((part) => `${edge}-${part}`));
  return timeSec !== undefined && edge === 'end' && !hasHour ? wholeDay(timeSec).toSec : timeSec;
}

/** Nothing, if the request names none. It may reach into the future. */
export function askedPeriod(query: Query, nowSec: number): Period | undefined {
  const name = query.get('period')?.toLowerCase();
  if (name) {
    const periods = handyPeriods(nowSec);
    const period = periods.get(name);
    if (!period) throw invalid(`period takes ${[...periods.keys()].join(', ')}.`);
    return period;
  }
  const fromSec = edgeOf(query, 'start', false) ?? edgeInParts(query, 'start');
  const toSec = edgeOf(query, 'end', true) ?? edgeInParts(query, 'end');
  if (fromSec === undefined && toSec !== undefined) throw invalid('A report needs a start as well as an end.');
  return fromSec === undefined ? undefined : { fromSec, toSec: toSec ?? wholeDay(nowSec).toSec };
}

export function upToNow({ fromSec, toSec }: Period, nowSec: number): Period {
  if (fromSec > nowSec) throw invalid(`The period starts at ${localTime(fromSec)}, which is still to come.`);
  if (toSec <= fromSec) throw invalid('The period must end after it starts.');
  return { fromSec, toSec: Math.min(toSec, nowSec) };
}

/** As `start` and `end` take it, and as people read it: in days where it is made of whole ones. */
export function periodTexts({ fromSec, toSec }: Period): { start: string; end: string } {
  return {
    start: wholeDay(fromSec).fromSec === fromSec ? dayText(fromSec) : localTime(fromSec),
    end: wholeDay(toSec).toSec === toSec ? dayText(toSec) : localTime(toSec),
  };
}

export function periodLabel(period: Period): string {
  const { start, end } = periodTexts(period);
  return start === end ? start : `${start} to ${end}`;
}
