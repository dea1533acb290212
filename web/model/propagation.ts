import type { Listing } from '../../lib/hosts/model.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Color } from '../../lib/protocol/colors.js';
import type { Cell } from './cells.js';

/** The columns that colour no page, from the command line. */
export type NoProp = Readonly<Partial<Record<'nopropred' | 'nopropyellow' | 'noproppurple' | 'nopropack', string>>>;

export const listOf = (text = ''): Bytes[] => text.toLowerCase().split(',').filter(Boolean);

/** A tag replaces the site's list, unless it starts with + or -, which add to it and take from it. */
function isHeldBack(column: Bytes, siteList: string | undefined, tag: Bytes | undefined): boolean {
  const own = listOf(tag);
  if (own.includes(`-${column}`)) return false;
  const names = tag === undefined || /^[+-]/.test(tag) ? [...listOf(siteList), ...own] : own;
  return names.some((name) => ['*', column].includes(name.replace(/^\+/, '')));
}

/** The colour that a cell gives its page. Clear and blue count as green. */
export function propagatedColor(
  { column, color, isAcked }: Pick<Cell, 'column' | 'color' | 'isAcked'>,
  items: Listing['items'],
  site: NoProp,
): Color {
  if (color === 'green' || color === 'clear' || color === 'blue') return 'green';
  const key = column.toLowerCase();
  const isHeld =
    (isAcked && isHeldBack(key, site.nopropack, items.NOPROPACK)) ||
    (color === 'purple' && isHeldBack(key, site.noproppurple, items.NOPROPPURPLE)) ||
    (color === 'yellow' && isHeldBack(key, site.nopropyellow, items.NOPROPYELLOW ?? items.NOPROP)) ||
    (color !== 'purple' && isHeldBack(key, site.nopropred, items.NOPROPRED));
  return isHeld ? 'green' : color;
}
