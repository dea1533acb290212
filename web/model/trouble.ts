import { isInWindow } from '../../lib/config/time-windows.js';
import { setting } from '../../lib/config/settings.js';
import type { Listing } from '../../lib/hosts/model.js';
import { parseDowntime } from '../../lib/hosts/periods.js';
import { type Color, parseColors } from '../../lib/protocol/colors.js';
import type { Cell } from './cells.js';
import type { PageOptions } from './options.js';
import { listOf } from './propagation.js';

/** The pages that gather trouble from all the others, by the names of their files. */
export const TROUBLE_PAGES = { nongreen: 'Problems', red: 'Red only', critical: 'Critical tests' } as const;
export type TroubleKind = keyof typeof TROUBLE_PAGES;
export const TROUBLE_KINDS = Object.keys(TROUBLE_PAGES) as TroubleKind[];

/** Those that ask for attention, worst first. */
export const TROUBLE_COLORS: readonly Color[] = ['red', 'yellow', 'purple'];

export function troubleColors(kind: TroubleKind, options: PageOptions): Color[] {
  if (kind === 'red' || (kind === 'critical' && options['critical-reds-only'])) return ['red'];
  if (kind === 'critical') return ['red', 'yellow'];
  const chosen = parseColors(options['nongreen-colors'] ?? TROUBLE_COLORS.join());
  return TROUBLE_COLORS.filter(
    (color) => chosen.has(color) && !(color === 'purple' && options['nongreen-ignorepurples']),
  );
}

/** By the host's NK and NKTIME tags. */
export function isCritical(
  { column, color, isAcked }: Cell,
  { NK, NKTIME }: Listing['items'],
  nowSec: number,
): boolean {
  if (isAcked || !listOf(NK).includes(column.toLowerCase())) return false;
  const { entries } = parseDowntime(NKTIME ?? '');
  const isOnDuty = entries.length === 0 || entries.some(({ window }) => isInWindow(window, nowSec));
  return isOnDuty && !(color === 'yellow' && column === setting('PINGCOLUMN'));
}
