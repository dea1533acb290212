import { strftime } from '../../lib/time/strftime.js';

type Unit = 'Minutes' | 'Hours' | 'Date' | 'Month';

const UNIT_SEC: Record<Unit, number> = { Minutes: 60, Hours: 3600, Date: 86_400, Month: 2_630_000 };
const STRIDES = [
  ...[1, 2, 5, 10, 15, 30].map((count) => ['Minutes', count] as const),
  ...[1, 2, 3, 6, 12].map((count) => ['Hours', count] as const),
  ...[1, 2, 7, 14].map((count) => ['Date', count] as const),
  ...[1, 2, 3, 6, 12, 24, 60, 120, 600].map((count) => ['Month', count] as const),
];

/** Round local times, at most `most` of them. */
export function timeTicks(startSec: number, endSec: number, most: number): { timeSec: number; label: string }[] {
  const [unit, count] = STRIDES.find(([name, size]) => UNIT_SEC[name] * size * most >= endSec - startSec) ?? [
    'Month',
    1200,
  ];
  const start = new Date(startSec * 1000);
  const [year, month, day] = [start.getFullYear(), start.getMonth(), start.getDate()];
  const nth = (offset: number): Date => {
    if (unit === 'Month') return new Date(year, offset);
    if (unit === 'Date') return new Date(year, month, day + offset);
    return unit === 'Hours' ? new Date(year, month, day, offset) : new Date(year, month, day, start.getHours(), offset);
  };
  const ticks = new Map<number, string>();
  for (let index = 0, timeSec; (timeSec = nth(index * count).getTime() / 1000) <= endSec; index++) {
    const clock = strftime('%R', timeSec);
    const label =
      unit === 'Month' ? strftime('%b %Y', timeSec) : clock === '00:00' ? strftime('%a %e %b', timeSec) : clock;
    if (timeSec >= startSec) ticks.set(timeSec, label.replace('  ', ' '));
  }
  return [...ticks].map(([timeSec, label]) => ({ timeSec, label }));
}
