// The board at a moment of the past. The moment is in the address, so each viewer has their own.
import { allPages } from '../../lib/hosts/page-set.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { COLORS } from '../../lib/protocol/colors.js';
import { strftime } from '../../lib/time/strftime.js';
import { invalid } from '../http/refusal.js';
import type { Answer, Visit } from '../http/route.js';
import { visibleEvents } from '../http/visible-events.js';
import { cgiUrl, infoUrl, pageUrl, pastStatusUrl, withQuery } from '../links.js';
import type { Board } from '../model/cells.js';
import { Overview } from '../model/overview.js';
import { eventView } from '../views/events.js';
import { Views } from '../views/overview.js';
import { fieldTime, localTime } from '../words.js';
import { type Place, viewOf } from './place.js';

const LATEST_CHANGES = 8;

const pathOf = ({ url }: Visit): string => url.replace(/\?.*/s, '');

/** The view of `parts/time-bar`: in the past, or without `atMs` live. Nothing, while there is no past to go to. */
export function timeBar(visit: Visit, atMs: number | undefined): object | undefined {
  const { services, nowSec } = visit;
  const span = services.ifRecorded(({ timeline }) => timeline.span());
  if (!span && atMs === undefined) return undefined;
  const path = pathOf(visit);
  const at = atMs && atMs / 1000;
  return {
    ...{ path, at, isPast: atMs !== undefined },
    liveUrl: services.copy === undefined && path,
    first: (span?.firstMs ?? 0) / 1000,
    last: (span?.lastMs ?? 0) / 1000,
    // A live page must not differ from second to second.
    field: fieldTime(at ?? nowSec - (nowSec % 60)),
    zone: strftime('%Z', at ?? nowSec),
    pauseUrl: withQuery(path, { step: 'pause' }),
    previousUrl: withQuery(path, { at, step: 'previous' }),
    nextUrl: withQuery(path, { at, step: 'next' }),
  };
}

/** Which hosts' changes belong to this page. Nothing, if all do. */
function hostsOf({ viewer }: Visit, { subject, options, config }: Place): ((name: Bytes) => boolean) | undefined {
  const page = typeof subject === 'string' ? config.top : subject;
  if (!page.parent && !options.pageset) return viewer.seesAll ? undefined : (name) => viewer.maySee(name);
  const listings = allPages(page).flatMap(({ groups }) => groups.flatMap((group) => group.listings));
  const keys = new Set(listings.map(({ name }) => name.toLowerCase()));
  return (name) => keys.has(name.toLowerCase()) && viewer.maySee(name);
}

function stepFrom(visit: Visit, place: Place, atMs: number, step: string): number {
  if (step === 'pause') return atMs;
  if (step !== 'next' && step !== 'previous') throw invalid('step takes next, previous or pause.');
  const { timeline } = visit.services.record;
  const isWanted = hostsOf(visit, place);
  const hosts = isWanted && timeline.hosts().flatMap(([id, name]) => (isWanted(name) ? id : []));
  return timeline.neighbour(atMs, step === 'next', hosts) ?? atMs;
}

/** Nothing records that a host has left hosts.cfg, so its last colours would hold for ever. A copy shows all that it has. */
async function presentHosts({ services }: Visit, board: Board): Promise<Board> {
  const { hosts } = services.hosts();
  if (services.copy !== undefined || [...board.keys()].every((key) => hosts.has(key))) return board;
  await services.live.ensure().catch(() => undefined);
  return new Map([...board].filter(([key]) => hosts.has(key) || services.live.board.has(key)));
}

export async function replayPage(visit: Visit, place: Place): Promise<Answer> {
  const { services, query, viewer } = visit;
  const { config, options, subject, root } = place;
  const { boards, timeline } = services.record;
  const span = timeline.span();
  const endMs = services.copy === undefined ? Date.now() : (span?.lastMs ?? Date.now());
  const atMs = Math.max(1, Math.min(endMs, Math.round((query.time('at') ?? Infinity) * 1000)));
  const step = query.get('step');
  if (step) return { redirect: withQuery(pathOf(visit), { at: stepFrom(visit, place, atMs, step) / 1000 }) };
  const at = atMs / 1000;
  const views = new Views(
    new Overview(config, await presentHosts(visit, await boards.at(atMs, options)), options, at, viewer),
    {
      pageUrl: (page) => withQuery(pageUrl(page, root), { at }),
      hostUrl: (host) => (services.copy === undefined ? infoUrl(host) : undefined),
      cellUrl: (host, column) => pastStatusUrl(host, column, atMs),
    },
  );
  const filter = { limit: LATEST_CHANGES, toMs: atMs, states: COLORS, host: hostsOf(visit, place) };
  return {
    ...viewOf(visit, views, subject),
    past: strftime('%a %F %T', Math.floor(at)),
    gap:
      atMs < (span?.firstMs ?? Infinity)
        ? 'Nothing is recorded from before this time.'
        : span && atMs > span.lastMs && `Nothing is recorded after ${localTime(span.lastMs / 1000)}.`,
    ...{ root, at },
    timeBar: timeBar(visit, atMs),
    latest: {
      events: visibleEvents(visit, filter).events.map((event) => eventView(event, services.record.events)),
      url: cgiUrl('eventlog.sh', { TOTIME: Math.ceil(at) }),
    },
  };
}
