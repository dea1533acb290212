import { type Diagnostic, diagnostic } from './diagnostics.js';
import { meaningfulLines, type Source } from './source.js';

/** The date of a holiday in a year, at noon local time. */
type Holiday = (year: number) => Date;

interface Holidays {
  /** The weekday that a date counts as, if it is a holiday of that set. The general ones belong to every set. */
  weekdayOf(set: string, nowSec: number): number | undefined;
  readonly diagnostics: readonly Diagnostic[];
}

const WEEKDAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];

const dateOf = (year: number, month: number, day: number): Date => new Date(year, month - 1, day, 12);

/** Easter Sunday of the Gregorian calendar, as a day of March. */
function easter(year: number): number {
  const [golden, century] = [year % 19, Math.floor(year / 100)];
  const moon = (century - (century >> 2) - Math.floor((8 * century + 13) / 25) + 19 * golden + 15) % 30;
  const fullMoon = 21 + moon - Number(moon === 29 || (moon === 28 && golden > 10));
  return fullMoon + 7 - dateOf(year, 3, fullMoon).getDay();
}

function onOrAfter(weekday: number, year: number, month: number, day: number): Date {
  return dateOf(year, month, day + ((weekday + 7 - dateOf(year, month, day).getDay()) % 7));
}

function parseHoliday(text: string): Holiday | undefined {
  const fields = new Map(
    [...text.matchAll(/(\w+)=(\S+)/g)].map(([, key = '', value = '']) => [key.toLowerCase(), value]),
  );
  const type = fields.get('type')?.toLowerCase() ?? '';
  const [month = NaN, day = NaN, offset = NaN] = ['month', 'day', 'offset'].map((key) => Number(fields.get(key)));
  const weekday = WEEKDAYS.indexOf(type.replace(/^\+/, ''));
  const hasMonth = month >= 1 && month <= 12;
  const hasDate = hasMonth && day >= 1 && day <= 31;
  const days = fields.has('offset') ? offset : 0;
  if (type === 'static' && hasDate) return (year) => dateOf(year, month, day);
  if (type === 'easter' && Number.isInteger(days)) return (year) => dateOf(year, 3, easter(year) + days);
  if (type === '4advent' && Number.isInteger(days))
    return (year) => dateOf(year, 12, onOrAfter(0, year, 12, 18).getDate() + days);
  if (weekday < 0) return undefined;
  if (type.startsWith('+')) return hasDate ? (year) => onOrAfter(weekday, year, month, day) : undefined;
  if (!hasMonth || !(offset >= 1 && offset <= 5)) return undefined;
  // The fifth is the last, however many there are.
  return (year) =>
    offset === 5 ? onOrAfter(weekday, year, month + 1, -6) : onOrAfter(weekday, year, month, 7 * offset - 6);
}

export function parseHolidays(source: Source): Holidays {
  const general: Holiday[] = [];
  const sets = new Map<string, Holiday[]>();
  const diagnostics = source.isReadable ? [...source.diagnostics] : [];
  let [current, countsAs] = [general, -1];
  for (const line of meaningfulLines(source)) {
    const text = line.text.replace(/[ \t]*#.*/, '');
    const [name, weekday] = [/^\[(.*)\]$/, /^HOLIDAYLIKEWEEKDAY *= *(-1|[0-6])$/i].map((form) => form.exec(text)?.[1]);
    const holiday = parseHoliday(text.slice(text.indexOf(':') + 1));
    if (name !== undefined) sets.set(name.toLowerCase(), (current = sets.get(name.toLowerCase()) ?? []));
    else if (weekday !== undefined) countsAs = Number(weekday);
    else if (holiday) current.push(holiday);
    else
      diagnostics.push(
        diagnostic(line, `expected a line like "New Year:type=static month=1 day=1", but found "${text}"`),
      );
  }
  const known = new Map<string, boolean>();
  return {
    diagnostics,
    weekdayOf(set, nowSec) {
      if (countsAs < 0) return undefined;
      const now = new Date(nowSec * 1000);
      const key = `${set} ${now.toDateString()}`;
      if (!known.has(key)) {
        if (known.size > 1000) known.clear();
        const holidays = [...general, ...(sets.get(set.toLowerCase()) ?? [])];
        known.set(
          key,
          holidays.some((holiday) => holiday(now.getFullYear()).toDateString() === now.toDateString()),
        );
      }
      return known.get(key) ? countsAs : undefined;
    },
  };
}
