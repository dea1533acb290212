// A page goes on after the last item of the one before, so changes in between neither repeat nor skip an item.
import Type, { type Static, type TObject } from 'typebox';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { countLeading } from '../../lib/sorted.js';
import { invalid } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { withChanged } from '../links.js';
import { Nullable, Text } from './schemas.js';

export const USUAL_LIMIT = 100;

export const PAGING = {
  limit: Type.Optional(
    Type.Integer({ minimum: 1, maximum: 1000, default: USUAL_LIMIT, description: 'The most items' }),
  ),
  cursor: Type.Optional(Text('Set by the `next` of the page before')),
};
export const NEXT = { next: Nullable(Text('The path and query of the next page. Null on the last')) };
export const COUNTED = { total: Type.Integer({ description: 'The items on all pages' }), ...NEXT };

/** `pinned` has the parameters whose defaults would move with the clock. */
export const nextUrl = ({ url }: Visit, position: Bytes, pinned: Record<string, string> = {}): string =>
  withChanged(url, { ...pinned, cursor: Buffer.from(position, 'latin1').toString('base64url') });

export function positionOf(cursor: string | undefined, form: RegExp): Bytes | undefined {
  if (cursor === undefined) return undefined;
  const bytes = Buffer.from(cursor, 'base64url');
  if (bytes.toString('base64url') === cursor && form.test(bytes.toString('latin1'))) return bytes.toString('latin1');
  throw invalid('cursor takes what the "next" of the page before gave.');
}

/** `items` are in the order of their hosts and then their columns, in lower case. */
export function pageOf<Item extends { readonly host: Bytes; readonly column?: Bytes }>(
  visit: Visit,
  items: readonly Item[],
  { limit = USUAL_LIMIT, cursor }: Static<TObject<typeof PAGING>>,
  pinned?: Record<string, string>,
): { shown: Item[]; total: number; next: string | null } {
  const keyOf = ({ host, column = '' }: Item): Bytes => `${host}\n${column}`.toLowerCase();
  const after = positionOf(cursor, /^.+\n.*$/) ?? '';
  const start = countLeading(items, (item) => keyOf(item) <= after);
  const shown = items.slice(start, start + limit);
  const last = start + limit < items.length && shown.at(-1);
  return { shown, total: items.length, next: last ? nextUrl(visit, keyOf(last), pinned) : null };
}
