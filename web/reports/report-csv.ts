// The columns of Xymon's `xymongen --reportopts --csv`.
import type { Availability } from '../../lib/events/availability.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { type Color, COLORS } from '../../lib/protocol/colors.js';
import type { Overview } from '../model/overview.js';
import { csvLines } from '../views/csv.js';
import { cellsOf } from './figures.js';
import { inTurns } from '../../lib/process/pace.js';
import type { Period } from './period.js';

const WITHIN_SERVICE_HOURS: readonly Color[] = ['green', 'clear', 'yellow', 'red'];
const HEADINGS = [
  ...['Hostname', 'Testname', 'Start', 'End'],
  ...['24x7', 'SLA'].flatMap((basis) => [
    `${basis} availability %`,
    ...COLORS.flatMap((color) => [`${basis} ${color} %`, `${basis} ${color} secs`]),
  ]),
];

/** Each colour's percentage of the time that counts. Within service hours, blue and purple do not. With none, all is clear. */
export function sharesOf({ seconds }: Availability, hasServiceHours: boolean): Record<Color, number> {
  const counted = hasServiceHours ? WITHIN_SERVICE_HOURS : COLORS;
  const allSec = counted.reduce((sum, color) => sum + seconds[color], 0);
  const share = (color: Color): number => {
    if (allSec === 0) return color === 'clear' ? 100 : 0;
    return counted.includes(color) ? (100 * seconds[color]) / allSec : 0;
  };
  return Object.fromEntries(COLORS.map((color) => [color, share(color)])) as Record<Color, number>;
}

function fields(figures: Availability, hasServiceHours: boolean): (string | number)[] {
  const shares = sharesOf(figures, hasServiceHours);
  return [figures.percent.toFixed(2), ...COLORS.flatMap((color) => [shares[color].toFixed(2), figures.seconds[color]])];
}

/** Throws for a delimiter that cannot be one. */
export const csvHeadings = (delimiter: string): string => csvLines([HEADINGS], delimiter);

/** The headings, then the lines of one host at a time. */
export async function* reportCsv(overview: Overview, { toSec }: Period, delimiter: string): AsyncGenerator<string> {
  yield csvHeadings(delimiter);
  for await (const row of inTurns(overview.hostRows().sort((a, b) => (a.name < b.name ? -1 : 1)))) {
    const lines = cellsOf(row)
      .toSorted((a, b) => (a.column < b.column ? -1 : 1))
      .map(({ column, startSec, allHours, agreed }) => [
        ...[decodeText(row.name), decodeText(column), startSec, toSec],
        ...[...fields(allHours, false), ...fields(agreed, agreed !== allHours)],
      ]);
    if (lines.length) yield csvLines(lines, delimiter);
  }
}
