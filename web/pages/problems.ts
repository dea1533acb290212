import { setting } from '../../lib/config/settings.js';
import { allPages } from '../../lib/hosts/page-set.js';
import { decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { type Color, isTrouble, worstColor } from '../../lib/protocol/colors.js';
import { listActions } from '../actions/form.js';
import type { PageView } from '../frame.js';
import { forbidden, invalid, Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { trailTo, withChanged } from '../links.js';
import { readPageOptions } from '../model/options.js';
import { Overview } from '../model/overview.js';
import { type Status, worstFirst } from '../model/statuses.js';
import { TROUBLE_COLORS } from '../model/trouble.js';
import { paged } from '../views/paging.js';
import { problemView } from '../views/problem.js';
import { inThousands } from '../words.js';
import { checkSight } from './place.js';

const PAGE_SIZE = 200;

type Kind = readonly [label: string, color: Color | undefined, has: (status: Status, nowSec: number) => boolean];

const isProblem = ({ color }: Status): boolean => isTrouble(color);
const KINDS = new Map<string, Kind>([
  ['', ['All', undefined, isProblem]],
  ['open', ['Not acknowledged', undefined, (status, nowSec) => isProblem(status) && status.ackEndSec <= nowSec]],
  ...TROUBLE_COLORS.map((color): [string, Kind] => [color, [color, color, (status) => status.color === color]]),
  ['blue', ['Disabled', 'blue', ({ color }) => color === 'blue']],
]);

/** Unlike the grid of problems, it also has what NOPROP tags hold back, and for one `page` the nonongreen hosts. */
export async function problemList(visit: Visit): Promise<PageView> {
  const { services, query, viewer, nowSec, url } = visit;
  const [show = '', text = '', path = ''] = [query.get('show'), query.get('q'), query.bytes('page')];
  const config = services.hosts();
  const page = allPages(config.top).find((each) => each.path === path.replace(/^\/$/, ''));
  const [, , isShown] = KINDS.get(show) ?? [];
  if (!page && !viewer.seesAll) throw forbidden();
  if (!page) throw new Refusal(404, 'No such page', 'It may have been removed from hosts.cfg.');
  if (!isShown) throw invalid(`show takes ${[...KINDS.keys()].filter(Boolean).join(', ')}.`);
  await services.live.ensure();
  const overview = new Overview(
    config,
    services.live.board,
    readPageOptions(setting('XYMONWWWDIR')) ?? {},
    nowSec,
    viewer,
  );
  checkSight(visit, overview, page);
  const onPage = page.parent && new Set(overview.rowsUnder(page).map(({ name }) => name));
  const words = encodeText(text.toLowerCase()).split(' ').filter(Boolean);
  const fits = ({ host, column, reason }: Status): boolean =>
    words.every((word) => `${host} ${column} ${reason}`.toLowerCase().includes(word));
  const all = overview
    .hostRows()
    .filter(({ name, items }) => (onPage?.has(name) ?? true) && (path !== '' || !items.FLAG_NONONGREEN))
    .flatMap(({ name, cells }) =>
      cells.flatMap(({ color, column }) => (color === 'green' ? [] : (services.live.detailOf(name, column) ?? []))),
    );
  const matching = words.length ? all.filter(fits) : all;
  const { shown, pager } = paged(
    worstFirst(
      matching.filter((status) => isShown(status, nowSec)),
      nowSec,
    ),
    PAGE_SIZE,
    query,
    url,
  );
  return {
    template: 'problems',
    title: 'Problems',
    // A filter must not make it look calm.
    color: all.filter(isProblem).reduce<Color>((worst, { color }) => worstColor(worst, color), 'green'),
    trail: trailTo(page),
    follows: { page: page.parent && decodeText(path) },
    filter: { text, show, page: decodeText(path) },
    kinds: [...KINDS].map(([name, [label, color, has]]) => ({
      ...{ label, color, isCurrent: name === show },
      count: inThousands(matching.filter((status) => has(status, nowSec)).length),
      url: withChanged(url, { show: name || undefined, from: undefined }),
    })),
    problems: shown.map((status) => problemView(status, nowSec)),
    emptyText: text || show ? 'Nothing fits this filter.' : 'Nothing needs attention.',
    actions: listActions(visit, shown),
    pager,
  };
}
