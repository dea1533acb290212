import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { type Color, COLORS, isTrouble, parseColor, severity, worstColor } from '../../lib/protocol/colors.js';
import { statusKey } from '../../lib/protocol/names.js';
import type { PageView } from '../frame.js';
import type { Query } from '../http/query.js';
import { invalid, Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { visibleEvents } from '../http/visible-events.js';
import { withChanged } from '../links.js';
import { fetchStatusesOf, type Status } from '../model/statuses.js';
import { TROUBLE_COLORS } from '../model/trouble.js';
import { safeHtml } from '../status-text.js';
import { eventView } from '../views/events.js';
import { paged } from '../views/paging.js';
import { problemView } from '../views/problem.js';
import { counted, inThousands, span } from '../words.js';
import { ackForm, ackWords, type CriticalAck, fetchAcks, levelIn } from './acks.js';
import { criticalConfig } from './config.js';
import { type Duty, dutyOf } from './duty.js';

const PAGE_SIZE = 200;
const MOST_EVENTS = 1000;

interface Filter {
  readonly maxPriority: number;
  readonly minColor: Color;
  readonly maxMinutes: number | undefined;
  /** What has lasted less is marked as new. */
  readonly newMinutes: number;
  readonly wantsAcked: boolean;
  readonly eventCount: number;
  readonly level: number;
}

interface Alert {
  readonly status: Status;
  readonly duty: Duty;
  readonly acks: readonly CriticalAck[];
}

function readFilter(query: Query): Filter {
  const count = (name: string): number | undefined => {
    const value = query.number(name);
    if (value !== undefined && !(Number.isInteger(value) && value >= 0))
      throw invalid(`${name} takes a whole number, 0 or more.`);
    return value;
  };
  const minColor = parseColor(query.get('MINCOLOR') || 'yellow');
  const wantsAcked = query.get('WANTACKED')?.toLowerCase() || 'no';
  if (!minColor) throw invalid(`MINCOLOR takes ${COLORS.toReversed().join(', ')}.`);
  if (!['yes', 'no'].includes(wantsAcked)) throw invalid('WANTACKED takes yes or no.');
  return {
    ...{ maxPriority: count('MAXPRIO') ?? 3, minColor, maxMinutes: count('MAXAGE') },
    ...{ newMinutes: count('OLDLIMIT') ?? 60, wantsAcked: wantsAcked === 'yes' },
    ...{ eventCount: Math.min(MOST_EVENTS, count('EVCOUNT') ?? 0), level: levelIn(query, 'ACKLEVEL') },
  };
}

/** Each with its usual choices, and the present value if that is none of them. */
function filterFields({ maxPriority, minColor, maxMinutes, wantsAcked, eventCount }: Filter): object[] {
  const field = <Value>(
    name: string,
    label: string,
    now: Value,
    usual: Value[],
    word: (value: Value) => string,
  ): object => ({
    ...{ name, label },
    options: [...new Set([...usual, now])].map((value) => ({ value, label: word(value), isChosen: value === now })),
  });
  const ages = [undefined, 15, 60, 360, 1440];
  return [
    field('MAXPRIO', 'Priority', maxPriority, [1, 2, 3, 99], (most) => (most > 1 ? `1 to ${most}` : `${most} only`)),
    field('MINCOLOR', 'Colour', minColor, [...TROUBLE_COLORS], (color) =>
      color === 'red' ? 'red only' : `${color} or worse`,
    ),
    field('MAXAGE', 'Age', maxMinutes, ages, (most) => (most === undefined ? 'any' : `up to ${span(most * 60, 2)}`)),
    field('WANTACKED', 'Acknowledged', wantsAcked ? 'yes' : 'no', ['no', 'yes'], (word) =>
      word === 'no' ? 'hide' : 'show',
    ),
    field('EVCOUNT', 'Recent events', eventCount, [0, 10, 50, 100], (count) => String(count || 'none')),
  ];
}

/** The critical statuses of these colours that the viewer may see: by priority, then the worse, then the newer. */
async function fetchAlerts({ services, viewer, nowSec }: Visit, colors: readonly Color[]): Promise<Alert[]> {
  await services.live.ensure();
  const [config, hosts] = [criticalConfig(), services.hosts()];
  const dutyFor = (host: Bytes, { column, color }: Pick<Status, 'column' | 'color'>): Duty | undefined =>
    colors.includes(color) && viewer.maySee(host, column)
      ? dutyOf(config, hosts, { host, column, color }, nowSec)
      : undefined;
  const names = [...services.live.board.values()].flatMap(({ name, cells }) =>
    cells.some((cell) => dutyFor(name, cell)) ? name : [],
  );
  if (names.length === 0) return [];
  const [statuses, acks] = await Promise.all([fetchStatusesOf(names, `color=${colors.join()}`), fetchAcks(colors)]);
  return statuses
    .flatMap((status) => {
      const duty = dutyFor(status.host, status);
      return duty ? { status, duty, acks: acks.get(statusKey(status)) ?? [] } : [];
    })
    .sort(
      (a, b) =>
        a.duty.priority - b.duty.priority ||
        severity(b.status.color) - severity(a.status.color) ||
        b.status.changedSec - a.status.changedSec,
    );
}

function recentEvents(visit: Visit, limit: number): object {
  const [config, hosts] = [criticalConfig(), visit.services.hosts()];
  const isListed = (key: Bytes): boolean =>
    config.entries.has(key) || config.clones.has(key) || !!hosts.hosts.get(key)?.items.NK;
  try {
    const { events } = visibleEvents(
      visit,
      { limit, states: COLORS, host: (name) => isListed(name.toLowerCase()) },
      ({ host, column, timeMs }) => !!dutyOf(config, hosts, { host, column, color: 'red' }, timeMs / 1000),
    );
    return {
      events: events.map((event) => eventView(event, visit.services.record.events)),
      emptyText: 'No critical test has changed colour.',
    };
  } catch (error) {
    // The alerts matter more than the log below them.
    return { emptyText: error instanceof Refusal ? error.message : 'The event record cannot be read.' };
  }
}

export async function criticalView(visit: Visit): Promise<PageView> {
  const { services, viewer, query, url, nowSec } = visit;
  const filter = readFilter(query);
  const least = severity(filter.minColor);
  const all = await fetchAlerts(visit, COLORS.slice(Math.min(least, severity('purple'))));
  const isAcked = ({ acks }: Alert): boolean => acks.some(({ level }) => level === filter.level);
  const fitting = all.filter(
    ({ status, duty }) =>
      duty.priority <= filter.maxPriority &&
      severity(status.color) >= least &&
      nowSec - status.changedSec <= (filter.maxMinutes ?? Infinity) * 60,
  );
  const listed = fitting.filter((alert) => filter.wantsAcked || !isAcked(alert));
  const { shown, pager } = paged(listed, PAGE_SIZE, query, url);
  const rowOf = (alert: Alert): object => ({
    ...problemView(alert.status, nowSec),
    ...(isAcked(alert) && { isAcked: true, isHandled: true }),
    isNew: nowSec - alert.status.changedSec < filter.newMinutes * 60,
    group: decodeText(alert.duty.group),
    instructions: safeHtml(alert.duty.instructions),
    acks: alert.acks.map(ackWords),
  });
  const leftOut = (count: number, words: string, changes: Parameters<typeof withChanged>[1]): object[] =>
    count ? [{ label: `${inThousands(count)} ${words}`, url: withChanged(url, changes) }] : [];
  const { entries, diagnostics } = criticalConfig();
  const isWall = query.get('wall') !== undefined;
  const isUnset = entries.size === 0 && ![...services.hosts().hosts.values()].some(({ items }) => items.NK);
  const worst = listed.map(({ status }) => status.color).filter(isTrouble);
  return {
    template: 'critical',
    title: 'Critical systems',
    color: isUnset ? 'clear' : worst.reduce(worstColor, 'green'),
    follows: {},
    ...{ isWall, wallUrl: withChanged(url, { wall: isWall ? undefined : 1 }), isUnset, pager },
    fault:
      diagnostics.length > 0 &&
      `critical.cfg has ${counted(diagnostics.length, 'fault')}, so tests may be missing here.`,
    mayEdit: viewer.seesAll,
    count: counted(listed.length, 'alert'),
    leftOut: [
      ...leftOut(fitting.length - listed.length, 'acknowledged', { WANTACKED: 'yes' }),
      ...leftOut(all.length - fitting.length, 'outside the filter', {
        MAXPRIO: 99,
        MINCOLOR: 'purple',
        MAXAGE: undefined,
      }),
    ],
    fields: filterFields(filter),
    kept: ['OLDLIMIT', 'ACKLEVEL'].flatMap((name) => (query.get(name) ? { name, value: query.get(name) } : [])),
    priorities: [...new Set(shown.map(({ duty }) => duty.priority))].map((priority) => ({
      priority,
      rows: shown.filter(({ duty }) => duty.priority === priority).map(rowOf),
    })),
    form: !isWall && ackForm(visit, true),
    canTick: !isWall && viewer.name !== undefined,
    log: filter.eventCount > 0 && recentEvents(visit, filter.eventCount),
  };
}
