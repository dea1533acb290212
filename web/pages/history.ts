import { availability, termsOf } from '../../lib/events/availability.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { COLORS, parseColor } from '../../lib/protocol/colors.js';
import type { PageView } from '../frame.js';
import { positionIn, positionText } from '../http/event-filter.js';
import { invalid, Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { notFound, subjectOf } from '../http/subjects.js';
import { statusUrl, trailToHost } from '../links.js';
import { eventView } from '../views/events.js';
import { historyBar } from '../views/history-bar.js';
import { logPager } from '../views/paging.js';
import { span } from '../words.js';

const BARS = [
  ['Day', 1],
  ['Week', 7],
  ['Four weeks', 28],
  ['Year', 365],
] as const;
const USUAL_ENTRIES = 50;
const MOST_ENTRIES = 2000;

export function historyPage(visit: Visit): PageView {
  const { services, query, nowSec, url } = visit;
  const subject = subjectOf(visit, 'HISTFILE');
  const { name, host, column } = subject;
  const { events } = services.record;
  const endSec = Math.min(nowSec + 1, query.time('ENDTIME') || Infinity);
  const asked = query.get('ENTRIES')?.toLowerCase() === 'all' ? 0 : (query.number('ENTRIES') ?? USUAL_ENTRIES);
  if (asked < 0) throw invalid('ENTRIES takes a number or "all".');
  const limit = Math.min(MOST_ENTRIES, Math.floor(asked) || MOST_ENTRIES);
  const before = positionIn(query);
  const found = events.history(name, column, { limit: limit + 1, toMs: endSec * 1000, before });
  if (found.length === 0 && events.history(name, column, { limit: 1 }).length === 0) {
    throw host
      ? new Refusal(404, 'No history', decodeText(`Nothing is recorded of ${name} / ${column}.`))
      : notFound(subject);
  }
  const shown = found.slice(0, limit);
  const changes = events.changes(name, column, (endSec - 365 * 86_400) * 1000, endSec * 1000);
  const wantedBars = query.number('BARSUMS') || 15;
  const bars = BARS.filter((_, bit) => wantedBars & (1 << bit)).map(([label, days]) => {
    const fromSec = endSec - days * 86_400;
    const within = changes.slice(
      Math.max(
        0,
        changes.findLastIndex(({ timeMs }) => timeMs <= fromSec * 1000),
      ),
    );
    const { seconds } = availability(within, fromSec, endSec, termsOf(undefined));
    const knownSec = Object.values(seconds).reduce((sum, each) => sum + each);
    const shares = COLORS.filter((color) => seconds[color]).map((color) => ({
      color,
      percent: ((100 * seconds[color]) / knownSec).toFixed(2),
    }));
    return { label, shares, ...historyBar(within, fromSec, endSec) };
  });
  let laterMs = shown[0] && events.changeAfter(name, column, shown[0].timeMs);
  const entries = shown.map((event) => {
    if (!parseColor(event.state)) return eventView(event, events);
    const lasted = `${span(((laterMs ?? nowSec * 1000) - event.timeMs) / 1000, 2)}${laterMs ? '' : ', so far'}`;
    laterMs = event.timeMs;
    return { ...eventView(event, events), lasted };
  });
  const last = shown.at(-1);
  return {
    template: 'history',
    title: `History of ${decodeText(`${name} / ${column}`)}`,
    trail: [
      ...trailToHost(services.hosts(), name),
      ...(services.copy === undefined
        ? [{ url: statusUrl(name, column), label: decodeText(`${name} / ${column}`) }]
        : []),
    ],
    bars,
    entries,
    pager: logPager(url, !before, last && found.length > limit ? positionText(last) : undefined),
  };
}
