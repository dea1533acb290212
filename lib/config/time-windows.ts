/** A weekly period such as `W:0800:1700`. */
export interface TimeWindow {
  /** Digits from 0 (Sunday), `W` for weekdays, `X` for weekends or `*`. */
  readonly days: string;
  readonly startMinute: number;
  readonly endMinute: number;
}

function minuteOfDay(text: string): number | undefined {
  if (!/^\d\d[0-5]\d$/.test(text) || text > '2400') return undefined;
  return Number(text.slice(0, 2)) * 60 + Number(text.slice(2));
}

export function parseTimeWindow(days: string, start: string, end: string): TimeWindow | undefined {
  const [startMinute, endMinute] = [minuteOfDay(start), minuteOfDay(end)];
  if (!/^[0-6WX*]+$/i.test(days) || startMinute === undefined || endMinute === undefined) return undefined;
  return { days: days.toUpperCase().replace('W', '12345').replace('X', '06'), startMinute, endMinute };
}

/** In local time, with the last minute included. A window across midnight is still judged by today's weekday. */
export function isInWindow({ days, startMinute, endMinute }: TimeWindow, nowSec: number, weekday?: number): boolean {
  const now = new Date(nowSec * 1000);
  if (!days.includes('*') && !days.includes(String(weekday ?? now.getDay()))) return false;
  const minute = now.getHours() * 60 + now.getMinutes();
  return endMinute > startMinute
    ? minute >= startMinute && minute <= endMinute
    : minute >= startMinute || minute <= endMinute;
}
