const DAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const SHORTHANDS: Record<string, string> = {
  c: '%a %b %e %T %Y',
  D: '%m/%d/%y',
  F: '%Y-%m-%d',
  r: '%I:%M:%S %p',
  R: '%H:%M',
  T: '%H:%M:%S',
  x: '%m/%d/%y',
  X: '%H:%M:%S',
};

const two = (value: number): string => String(value).padStart(2, '0');

const dayOfYear = (date: Date): number =>
  (Date.UTC(date.getFullYear(), date.getMonth(), date.getDate()) - Date.UTC(date.getFullYear(), 0, 0)) / 86_400_000;

const FIELDS: Record<string, (date: Date) => string | number | undefined> = {
  a: (date) => DAYS[date.getDay()]?.slice(0, 3),
  A: (date) => DAYS[date.getDay()],
  b: (date) => MONTHS[date.getMonth()]?.slice(0, 3),
  B: (date) => MONTHS[date.getMonth()],
  d: (date) => two(date.getDate()),
  e: (date) => String(date.getDate()).padStart(2),
  H: (date) => two(date.getHours()),
  I: (date) => two(date.getHours() % 12 || 12),
  j: (date) => String(dayOfYear(date)).padStart(3, '0'),
  m: (date) => two(date.getMonth() + 1),
  M: (date) => two(date.getMinutes()),
  p: (date) => (date.getHours() < 12 ? 'AM' : 'PM'),
  s: (date) => Math.floor(date.getTime() / 1000),
  S: (date) => two(date.getSeconds()),
  V: (date) =>
    two(
      Math.ceil(
        dayOfYear(new Date(date.getFullYear(), date.getMonth(), date.getDate() + 4 - (date.getDay() || 7))) / 7,
      ),
    ),
  w: (date) => date.getDay(),
  y: (date) => two(date.getFullYear() % 100),
  Y: (date) => date.getFullYear(),
  Z: (date) => date.toLocaleTimeString('en-US', { timeZoneName: 'short' }).split(' ').at(-1),
  '%': () => '%',
};

/** C's common conversions, in English and in local time. Others stay as they are. */
export function strftime(format: string, timeSec: number): string {
  const date = new Date(timeSec * 1000);
  return format.replace(/%(.)/g, (whole, letter: string) => {
    const longer = SHORTHANDS[letter];
    return longer === undefined ? String(FIELDS[letter]?.(date) ?? whole) : strftime(longer, timeSec);
  });
}
