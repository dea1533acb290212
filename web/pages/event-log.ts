import type { State } from '../../lib/events/schema.js';
import { COLORS } from '../../lib/protocol/colors.js';
import type { PageView } from '../frame.js';
import { positionIn, positionText, readSelection } from '../http/event-filter.js';
import type { Visit } from '../http/route.js';
import { visibleEvents } from '../http/visible-events.js';
import { eventView } from '../views/events.js';
import { logPager } from '../views/paging.js';
import { topChanges } from './top-changes.js';

const USUAL_COUNT = 100;
const MOST_COUNT = 5000;

function logPage(
  visit: Visit,
  title: string,
  states: readonly State[],
  usualMinutes: number,
  more: Record<string, string>,
): PageView {
  const { query, url } = visit;
  const { selection, filter } = readSelection(visit, usualMinutes, more);
  const asked = Math.floor(query.number('MAXCOUNT') || USUAL_COUNT);
  const limit = asked < 1 ? MOST_COUNT : Math.min(MOST_COUNT, asked);
  const [byColor, byPerson] = [query.pattern('COLORMATCH'), query.matcher('RCPTMATCH', 'EXRCPTMATCH')];
  const before = positionIn(query);
  const { events, next } = visibleEvents(
    visit,
    { ...selection, states, limit, before },
    ({ who, state, oldColor = '' }) =>
      (byPerson?.(who) ?? true) && (!byColor || byColor.test(state) || byColor.test(oldColor)),
  );
  return {
    template: 'event-log',
    title,
    filter,
    events: events.map((event) => eventView(event, visit.services.record.events)),
    pager: logPager(url, !before, next && positionText(next)),
  };
}

export function eventLog(visit: Visit): PageView | Promise<PageView> {
  const { query } = visit;
  if (query.number('TOP') || ['hosts', 'services'].includes(query.get('SUMMARY') ?? '')) return topChanges(visit);
  return logPage(visit, 'Events', COLORS, 240, { COLORMATCH: 'Colour' });
}

export const notificationLog = (visit: Visit): PageView =>
  logPage(visit, 'Notifications', ['notification'], 1440, { RCPTMATCH: 'Recipient' });

export const ackLog = (visit: Visit): PageView =>
  logPage(visit, 'Acknowledgements and disables', ['ack', 'disable', 'enable'], 1440, { RCPTMATCH: 'Person' });
