import type { EventFilter, StoredEvent } from '../../lib/events/reader.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Visit } from './route.js';

const MOST_ROUNDS = 10;
const SIFTED_AT_ONCE = 1000;

/** One page of the event log, as far as the viewer may see it. `next` is the `before` of the page after it. */
export function visibleEvents(
  { services, viewer }: Pick<Visit, 'services' | 'viewer'>,
  filter: EventFilter,
  isKept: (event: StoredEvent) => boolean = () => true,
): { events: StoredEvent[]; next: EventFilter['before'] } {
  const { events, timeline } = services.record;
  // One who has a column on every host cannot be served by a filter on hosts, so their events are sifted afterwards.
  const hasColumns =
    !viewer.seesAll && timeline.columns().some((column) => viewer.columnGroups.includes(column.toLowerCase()));
  const isWanted = (name: Bytes): boolean => viewer.maySee(name) && (filter.host?.(name) ?? true);
  const host = viewer.seesAll || hasColumns ? filter.host : isWanted;
  const found: StoredEvent[] = [];
  let { before } = filter;
  for (let round = 0; round < MOST_ROUNDS && found.length <= filter.limit; round++) {
    const limit = round === 0 ? filter.limit + 1 : SIFTED_AT_ONCE;
    const page = events.events({ ...filter, host, before, limit });
    for (const event of page) if (viewer.maySee(event.host, event.column) && isKept(event)) found.push(event);
    before = page.length === limit ? page.at(-1) : undefined;
    if (!before) break;
  }
  return { events: found.slice(0, filter.limit), next: found.length > filter.limit ? found[filter.limit - 1] : before };
}
