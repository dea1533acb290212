import type { Query } from '../http/query.js';
import { inThousands } from '../words.js';

/** This address with some parameters changed, whatever their case. One that is `undefined` goes. */
export function withChanged(url: string, changes: Readonly<Record<string, string | number | undefined>>): string {
  const [path = '', raw = ''] = url.split(/\?(.*)/s);
  const names = Object.keys(changes).map((name) => name.toLowerCase());
  const parameters = new URLSearchParams(
    [...new URLSearchParams(raw)].filter(
      ([name, value]) => !names.includes(name.toLowerCase()) && (value !== '' || name === 'wall'),
    ),
  );
  for (const [name, value] of Object.entries(changes)) if (value !== undefined) parameters.set(name, String(value));
  return parameters.size ? `${path}?${parameters.toString()}` : path;
}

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
