import type { State } from '../../lib/events/schema.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { COLORS, isTrouble } from '../../lib/protocol/colors.js';
import type { Visit } from '../http/route.js';
import { visibleEvents } from '../http/visible-events.js';
import { cgiUrl } from '../links.js';
import type { Overview } from '../model/overview.js';
import { listOf } from '../model/propagation.js';
import { type Status, worstFirst } from '../model/statuses.js';
import { eventView } from '../views/events.js';
import { problemView } from '../views/problem.js';
import { inThousands } from '../words.js';
import type { Place } from './place.js';

const MOST_SHOWN = 8;

function recentLogs(visit: Visit, { options, config }: Overview): object[] {
  const ignored = listOf(options.eventignore);
  const isNoDialup = (name: Bytes): boolean => !config.hosts.get(name.toLowerCase())?.items.FLAG_DIALUP;
  const log = (title: string, script: string, states: readonly State[], limit: number, minutes: number): object[] => {
    const { events } = visibleEvents(visit, {
      ...{ states, limit, fromMs: (visit.nowSec - minutes * 60) * 1000 },
      host: options['nongreen-ignoredialups'] ? isNoDialup : undefined,
      column: ignored.length ? (name) => !ignored.includes(name.toLowerCase()) : undefined,
    });
    return events.length
      ? [{ title, url: cgiUrl(script), events: events.map((event) => eventView(event, visit.services.record.events)) }]
      : [];
  };
  return (
    visit.services.ifRecorded(() => [
      ...(options['no-acklog']
        ? []
        : log(
            'Recent acknowledgements',
            'acknowledgements.sh',
            ['ack'],
            options['max-ackcount'] ?? 25,
            options['max-acktime'] ?? 240,
          )),
      ...(options['no-eventlog']
        ? []
        : log(
            'Recent events',
            'eventlog.sh',
            COLORS,
            options['max-eventcount'] ?? 100,
            options['max-eventtime'] ?? 240,
          )),
    ]) ?? []
  );
}

/** The worst of a page's problems with their reasons, and on the page of all problems the recent logs. */
export function besideGrid(visit: Visit, overview: Overview, subject: Place['subject']): object {
  const found = new Set<Status>();
  for (const { name, cells } of typeof subject === 'string'
    ? overview.troubled(subject)
    : overview.rowsUnder(subject)) {
    for (const { color, column } of cells) {
      const status = isTrouble(color) && visit.services.live.detailOf(name, column);
      if (status) found.add(status);
    }
  }
  const page = typeof subject === 'string' || overview.options.pageset ? undefined : decodeText(subject.path) || '/';
  return {
    // It is there when empty too, so that the grid beside it never moves.
    attention: (found.size > 0 || typeof subject !== 'string') && {
      problems: worstFirst([...found], visit.nowSec)
        .slice(0, MOST_SHOWN)
        .map((status) => problemView(status, visit.nowSec)),
      count: inThousands(found.size),
      url: cgiUrl('problems', { page }),
    },
    logs: subject === 'nongreen' && recentLogs(visit, overview),
  };
}
