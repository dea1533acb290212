// The period, hosts and tests that the logs and the top changes are asked for.
import type { EventFilter } from '../../lib/events/reader.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { fieldTime, span } from '../words.js';
import type { Query } from './query.js';
import { invalid } from './refusal.js';
import type { Visit } from './route.js';
import { pageMatcher } from './subjects.js';

const CHOICES_MINUTES = [60, 240, 1440, 10_080, 43_200, 525_600];
const FIELDS = { HOSTMATCH: 'Host', TESTMATCH: 'Test', PAGEMATCH: 'Page' };

export type Selection = Pick<EventFilter, 'host' | 'column'> & { readonly fromMs: number; readonly toMs: number };

/** Where a page of events goes on from: the time and the number of the last one shown. */
export const positionText = ({ timeMs, id }: NonNullable<EventFilter['before']>): string => `${timeMs}-${id}`;

export function positionIn(query: Query): EventFilter['before'] {
  const text = query.get('before');
  const [, timeMs, id] = /^(\d{1,15})-(\d{1,16})$/.exec(text ?? '') ?? [];
  if (text && !timeMs) throw invalid('before takes what a link to older events gave.');
  return text ? { timeMs: Number(timeMs), id: Number(id) } : undefined;
}

/** With the view of `parts/event-filter`. `more` names further patterns that the page reads itself. */
export function readSelection(
  { services, query, nowSec, url }: Visit,
  usualMinutes: number,
  more: Readonly<Record<string, string>> = {},
): { selection: Selection; filter: object } {
  const [fromSec, toSec] = [query.time('FROMTIME'), query.time('TOTIME')];
  const minutes = query.number('MAXTIME') || usualMinutes;
  if ((toSec ?? Infinity) < (fromSec ?? 0)) throw invalid('The period must end after it starts.');
  const lastMs = services.copy === undefined ? undefined : services.record.timeline.span()?.lastMs;
  const toMs = toSec === undefined ? (lastMs ?? nowSec * 1000) + 999 : Math.floor(toSec) * 1000 + 999;
  const fromMs = fromSec === undefined ? (minutes < 0 ? 0 : Math.max(0, toMs - minutes * 60_000)) : fromSec * 1000;
  const [byName, byPage] = [query.matcher('HOSTMATCH', 'EXHOSTMATCH'), pageMatcher(query, 'PAGEMATCH', 'EXPAGEMATCH')];
  const { hosts } = services.hosts();
  const skipsDialups = !!query.get('NODIALUPS');
  const isWanted = (name: Bytes): boolean => {
    const host = hosts.get(name.toLowerCase());
    return (byName?.(name) ?? true) && (byPage?.(host) ?? true) && !(skipsDialups && host?.items.FLAG_DIALUP);
  };
  const field = (name: string, label: string): object => ({ name, label, value: query.get(name) ?? '' });
  const patterns = Object.entries({ ...FIELDS, ...more });
  const exclusions = patterns.filter(([name]) => name !== 'COLORMATCH');
  return {
    selection: {
      fromMs,
      toMs,
      host: (byName ?? byPage ?? skipsDialups) ? isWanted : undefined,
      column: query.matcher('TESTMATCH', 'EXTESTMATCH'),
    },
    filter: {
      path: url.replace(/\?.*/s, ''),
      periods: [...new Set([...CHOICES_MINUTES, Math.max(-1, minutes), -1])].map((each) => ({
        value: each,
        label: each < 0 ? 'All time' : span(each * 60, 2),
        isCurrent: each === Math.max(-1, minutes),
      })),
      fields: patterns.map(([name, label]) => field(name, label)),
      exclusions: exclusions.map(([name, label]) => field(`EX${name}`, `Not ${label.toLowerCase()}`)),
      from: fromSec && fieldTime(fromSec),
      to: toSec && fieldTime(toSec),
      skipsDialups,
      isOpen: !!(fromSec ?? toSec) || skipsDialups || exclusions.some(([name]) => query.get(`EX${name}`)),
    },
  };
}
