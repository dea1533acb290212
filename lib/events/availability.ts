import { type Environment, setting } from '../config/settings.js';
import type { TimeWindow } from '../config/time-windows.js';
import type { Host } from '../hosts/model.js';
import { parseDowntime } from '../hosts/periods.js';
import { type Color, COLORS } from '../protocol/colors.js';
import type { Change } from './reader.js';

export interface Terms {
  /** REPORTTIME. With none, all hours count. */
  readonly windows: readonly TimeWindow[];
  readonly greenAbovePercent: number;
  readonly warnPercent: number;
  readonly mostStops: number;
}

export interface Availability {
  /** By the terms. */
  readonly percent: number;
  /** Round the clock. */
  readonly fullPercent: number;
  readonly color: Color;
  /** In the hours that count. */
  readonly seconds: Readonly<Record<Color, number>>;
  /** The number of red periods that touch those hours. */
  readonly stops: number;
}

type Stretch = readonly [fromSec: number, toSec: number];

export function termsOf(host: Pick<Host, 'items'> | undefined, env: Environment = process.env): Terms {
  const { REPORTTIME = '', WARNPCT, WARNSTOPS } = host?.items ?? {};
  const firstNumber = (...texts: (string | undefined)[]): number | undefined =>
    texts.map((text) => parseFloat(text ?? '')).find((value) => value >= 0);
  return {
    windows: parseDowntime(REPORTTIME).entries.map(({ window }) => window),
    greenAbovePercent: firstNumber(setting('XYMONREPGREEN', env)) ?? 99.995,
    warnPercent: firstNumber(WARNPCT, setting('XYMONREPWARN', env)) ?? 97,
    mostStops: firstNumber(WARNSTOPS) ?? Infinity,
  };
}

/** By the local clock, so that a day with a change of summer time has its true length. In order, and not overlapping. */
function stretchesOf(windows: readonly TimeWindow[], fromSec: number, toSec: number): Stretch[] {
  const found: Stretch[] = [];
  const first = new Date(fromSec * 1000);
  for (let day = 0; ; day++) {
    const at = (minute: number): Date =>
      new Date(first.getFullYear(), first.getMonth(), first.getDate() + day, 0, minute);
    if (at(0).getTime() >= toSec * 1000) break;
    for (const { days, startMinute, endMinute } of windows) {
      if (!days.includes('*') && !days.includes(String(at(720).getDay()))) continue;
      const parts =
        endMinute > startMinute
          ? [[startMinute, endMinute]]
          : [
              [0, endMinute],
              [startMinute, 1440],
            ];
      for (const [start = 0, end = 0] of parts) found.push([at(start).getTime() / 1000, at(end).getTime() / 1000]);
    }
  }
  let reachedSec = -Infinity;
  return found
    .sort(([a], [b]) => a - b)
    .map(([start, end]) => [Math.max(start, reachedSec), (reachedSec = Math.max(end, reachedSec))]);
}

function tally(
  changes: readonly Change[],
  stretches: readonly Stretch[],
  fromSec: number,
  toSec: number,
): Pick<Availability, 'seconds' | 'stops'> {
  const seconds = Object.fromEntries(COLORS.map((color) => [color, 0])) as Record<Color, number>;
  let [stops, next] = [0, 0];
  changes.forEach(({ timeMs, color }, index) => {
    const start = Math.max(fromSec, Math.floor(timeMs / 1000));
    const end = Math.min(toSec, Math.floor((changes[index + 1]?.timeMs ?? Infinity) / 1000));
    while ((stretches[next]?.[1] ?? Infinity) <= start) next++;
    let counted = 0;
    for (let at = next, stretch; (stretch = stretches[at]) && stretch[0] < end; at++) {
      counted += Math.max(0, Math.min(end, stretch[1]) - Math.max(start, stretch[0]));
    }
    seconds[color] += counted;
    if (color === 'red' && counted > 0) stops++;
  });
  return { seconds, stops };
}

const share = (down: number, all: number): number => (all > 0 ? 100 - (100 * down) / all : 100);

/** `recorded` starts with the one that held at `fromSec`. `toSec` must not be in the future. docs/history.md has the rules. */
export function availability(recorded: readonly Change[], fromSec: number, toSec: number, terms: Terms): Availability {
  // A rename onto another name can leave red after red, which is one stop.
  const changes = recorded.filter(({ color }, index) => color !== recorded[index - 1]?.color);
  const full = tally(changes, [[fromSec, toSec]], fromSec, toSec);
  const knownSec = Object.values(full.seconds).reduce((sum, each) => sum + each);
  const fullPercent = share(full.seconds.red, knownSec);
  const counted = terms.windows.length
    ? tally(changes, stretchesOf(terms.windows, fromSec, toSec), fromSec, toSec)
    : full;
  const { green, yellow, red, clear } = counted.seconds;
  const percent = terms.windows.length ? share(red + clear, green + yellow + red + clear) : fullPercent;
  const byPercent = percent > terms.greenAbovePercent ? 'green' : percent >= terms.warnPercent ? 'yellow' : 'red';
  return {
    percent,
    fullPercent,
    ...counted,
    color: knownSec === 0 ? 'clear' : counted.stops > terms.mostStops ? 'red' : byPercent,
  };
}
