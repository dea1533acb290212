/** In place of the length or the end of a disable that lasts until the status is OK. */
export const UNTIL_OK = -1;

const UNIT_MINUTES: Record<string, number> = { '': 1, m: 1, h: 60, d: 1440, w: 10_080 };

/** Reads minutes, or a run such as `1h30`. As in Xymon, any other character ends it: `30s` is 30 minutes. */
export function parseDurationSec(text: string): number {
  let minutes = 0;
  for (const [, count, unit = ''] of text.matchAll(/(\d+)([mhdw]?)/gy)) {
    minutes += Number(count) * (UNIT_MINUTES[unit] ?? 1);
  }
  return Math.min(minutes * 60, 2 ** 31 - 1);
}
