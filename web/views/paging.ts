import type { Query } from '../http/query.js';
import { withChanged } from '../links.js';
import { inThousands } from '../words.js';

/** One page of a long list, and the view of `parts/pager`. */
export function paged<Item>(
  items: readonly Item[],
  size: number,
  query: Query,
  url: string,
): { shown: Item[]; pager: object | undefined } {
  const lastStart = Math.max(0, Math.ceil(items.length / size) - 1) * size;
  const start = Math.max(0, Math.min(lastStart, Math.floor(query.number('from') ?? 0)));
  const shown = items.slice(start, start + size);
  const pager = {
    text: `${start + 1} to ${start + shown.length} of ${inThousands(items.length)}`,
    previous: start > 0 && withChanged(url, { from: Math.max(0, start - size) || undefined }),
    next: start + size < items.length && withChanged(url, { from: start + size }),
  };
  return { shown, pager: items.length > size ? pager : undefined };
}

/** The view of `parts/pager` for a log, which goes on `before` the last entry shown. */
export function logPager(url: string, isFirst: boolean, before: string | number | undefined): object | undefined {
  if (isFirst && before === undefined) return undefined;
  return {
    ...{ previousLabel: 'Newest', previous: !isFirst && withChanged(url, { before: undefined }) },
    ...{ nextLabel: 'Older', next: before !== undefined && withChanged(url, { before }) },
  };
}
