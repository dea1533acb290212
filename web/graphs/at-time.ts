interface Ends {
  readonly startSec: number;
  readonly endSec: number;
}

const UNIT_SEC = { mon: 2_592_000, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, y: 31_536_000 };
const CLOCKS: Record<string, string> = { midnight: '00:00', noon: '12:00', teatime: '16:00' };

function anchorSec(word: string, { startSec, endSec }: Ends, nowSec: number): number {
  if (/^(?:s|start)$/.test(word)) return startSec;
  if (/^(?:e|end)$/.test(word)) return endSec;
  if (/^\d{9,}$/.test(word)) return Number(word);
  const spelled = word.replace(/^midnight|^noon|^teatime/, (name) => CLOCKS[name] ?? '');
  const [whole, hour, minute, day = ''] = /^(?:(\d\d?):(\d\d))?(now|n|today|yesterday|\d{8})?$/.exec(spelled) ?? [];
  const date = new Date(1000 * (nowSec - (day === 'yesterday' ? 86_400 : 0)));
  if (/^\d/.test(day)) date.setFullYear(Number(day.slice(0, 4)), Number(day.slice(4, 6)) - 1, Number(day.slice(6)));
  if (hour) date.setHours(Number(hour), Number(minute), 0);
  return whole === undefined ? NaN : date.getTime() / 1000;
}

/** rrdtool's times: an anchor such as `end`, `midnight` or `20270106`, then offsets such as `-8days8hours`. */
function timeIn(text: string, ends: Ends, nowSec: number): number {
  const [, anchor = '', offsets = ''] = /^([^-+]*)(.*)$/s.exec(text.replace(/\s/g, '').toLowerCase()) ?? [];
  let timeSec = anchorSec(anchor, ends, nowSec);
  let sign = '';
  const rest = offsets.replace(/([-+]?)(\d+)([a-z]*)/g, (_, own: string, count: string, unit: string) => {
    // rrdtool takes up to five "m" for months.
    const word = unit === 'm' && Number(count) < 6 ? 'mon' : unit || 's';
    timeSec +=
      Number(`${(sign = own || sign)}${count}`) *
      (Object.entries(UNIT_SEC).find(([start]) => word.startsWith(start))?.[1] ?? NaN);
    return '';
  });
  if (rest || Number.isNaN(timeSec)) throw new Error(`expected a time such as end-2weeks, but found "${text}"`);
  return timeSec;
}

/** Each of `start` and `end` may count from the other. */
export function endsOf(
  { start = 'start', end = 'end' }: { start?: string; end?: string },
  given: Ends,
  nowSec: number,
): Ends {
  const isFromStart = /^s(?:tart)?\b/.test(end);
  const firstEndSec = isFromStart ? given.endSec : timeIn(end, given, nowSec);
  const startSec = timeIn(start, { ...given, endSec: firstEndSec }, nowSec);
  const endSec = isFromStart ? timeIn(end, { ...given, startSec }, nowSec) : firstEndSec;
  if (!(startSec > 0 && startSec < endSec))
    throw new Error(`expected a start before the end, but found "${start}" and "${end}"`);
  return { startSec, endSec };
}
