import type { Change } from '../../lib/events/reader.js';
import { type Color, severity } from '../../lib/protocol/colors.js';
import { localTime, span } from '../words.js';

/** The bar's width in its own units. The shortest outage still gets one. */
const WIDTH = 500;

/** The view of `parts/bar`. `changes` starts with the one that held at `fromSec`, if there was one. */
export function historyBar(changes: readonly Change[], fromSec: number, toSec: number): object {
  const placeOf = (timeSec: number): number => ((Math.max(fromSec, timeSec) - fromSec) / (toSec - fromSec)) * WIDTH;
  const worst = Array<{ color: Color; title: string } | undefined>(WIDTH).fill(undefined);
  changes.forEach(({ timeMs, color }, index) => {
    const [startSec, endSec] = [timeMs / 1000, (changes[index + 1]?.timeMs ?? toSec * 1000) / 1000];
    const first = Math.min(WIDTH - 1, Math.floor(placeOf(startSec)));
    let period: (typeof worst)[number];
    for (let place = first; place < Math.max(first + 1, Math.round(placeOf(endSec))) && place < WIDTH; place++) {
      const held = worst[place];
      if (held && severity(held.color) >= severity(color)) continue;
      worst[place] = period ??= {
        color,
        title: `${color} from ${localTime(startSec)}, for ${span(endSec - startSec, 2)}`,
      };
    }
  });
  const parts = worst.flatMap((period, x) =>
    period && period !== worst[x - 1] ? { ...period, x, width: worst.lastIndexOf(period) + 1 - x } : [],
  );
  return { width: WIDTH, parts, from: localTime(fromSec).slice(0, -3), to: localTime(toSec).slice(0, -3) };
}
