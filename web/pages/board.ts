// All that lies under XYMONWEB. Overview pages are drawn afresh for each viewer, and the rest comes from files.
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import type { HostsConfig, Page } from '../../lib/hosts/model.js';
import { allPages } from '../../lib/hosts/page-set.js';
import { decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { COLORS } from '../../lib/protocol/colors.js';
import type { PageView } from '../frame.js';
import { forbidden, invalid, notInCopy } from '../http/refusal.js';
import type { Answer, Visit } from '../http/route.js';
import { ASSET_FOLDER, labelOf, pageFile, pageUrl, webRoot, withChanged, withQuery } from '../links.js';
import { fetchBoard } from '../model/cells.js';
import { type PageOptions, readPageOptions, TROUBLE_OPTIONS_FILE } from '../model/options.js';
import { Overview } from '../model/overview.js';
import { TROUBLE_KINDS, TROUBLE_PAGES, type TroubleKind } from '../model/trouble.js';
import { noteSubject } from '../views/doc-links.js';
import { feedOf } from '../views/feed.js';
import { PRESENT_LINKS, Views } from '../views/overview.js';
import { besideGrid } from './beside-grid.js';
import { checkSight, type Place, viewOf } from './place.js';
import { replayPage, timeBar } from './replay.js';

const OLD_NAMES: Record<string, string | undefined> = {
  bb: 'xymon',
  index: 'xymon',
  '': 'xymon',
  bb2: 'nongreen',
  bbnk: 'critical',
};
const OLD_ICON = new RegExp(`^gifs/(?:static/)?(?:favicon-)?(${COLORS.join('|')})(?:-\\w+)?\\.(?:gif|ico)$`);
/** Notes are other people's HTML: they keep their looks, and lose their scripts and this site's cookies. */
const NOTES_POLICY =
  "sandbox allow-downloads allow-popups; default-src 'none'; img-src 'self' data:; style-src 'self' 'unsafe-inline'";

function subjectIn(config: HostsConfig, parts: readonly string[]): Page | TroubleKind | undefined {
  const [folder, name] = [parts.slice(0, -1).join('/'), (parts.at(-1) ?? '').replace(/\.(?:html|rss)$/, '')];
  if (folder === '') {
    const own = Object.hasOwn(OLD_NAMES, name) ? OLD_NAMES[name] : name;
    return own === 'xymon' ? config.top : TROUBLE_KINDS.find((kind) => kind === own);
  }
  const isIndex = name === '' || name === 'index';
  return allPages(config.top).find((page) =>
    isIndex ? decodeText(page.path) === folder : pageFile(page) === `${folder}/${name}.html`,
  );
}

/** The set of pages is that of the deepest folder that xymongen has written to. */
function placeOf({ services }: Visit, parts: readonly string[]): Place | undefined {
  if (!/^$|\.(?:html|rss)$/.test(parts.at(-1) ?? '')) return undefined;
  for (let depth = parts.length - 1; depth >= 0; depth--) {
    const folder = parts.slice(0, depth);
    const path = join(setting('XYMONWWWDIR'), ...folder);
    const options: PageOptions | undefined = readPageOptions(path) ?? (depth ? undefined : {});
    if (!options) continue;
    const config = services.hosts(options.pageset);
    const subject = subjectIn(config, parts.slice(depth));
    if (!subject) continue;
    const own = typeof subject === 'string' && options['no-nongreen'] && readPageOptions(path, TROUBLE_OPTIONS_FILE);
    return { config, subject, options: own || options, root: [webRoot(), ...folder.map(encodeURIComponent)].join('/') };
  }
  return undefined;
}

async function presentOverview(
  { services: { live }, viewer, nowSec }: Visit,
  { config, options }: Place,
): Promise<Overview> {
  await live.ensure();
  return new Overview(config, options.boardFilter ? await fetchBoard(options) : live.board, options, nowSec, viewer);
}

async function presentPage(visit: Visit, place: Place): Promise<PageView> {
  const { services, query, url } = visit;
  const { subject, options, root } = place;
  const overview = await presentOverview(visit, place);
  const isWall = query.get('wall') !== undefined;
  const views = new Views(overview, {
    ...PRESENT_LINKS,
    pageUrl: (page) => withQuery(pageUrl(page, root), { wall: isWall ? 1 : undefined }),
    detailOf: (host, column) => services.live.detailOf(host, column),
  });
  const isOwnPage = typeof subject !== 'string' && !options.pageset;
  return {
    ...viewOf(visit, views, subject),
    ...besideGrid(visit, overview, subject),
    isWall,
    root,
    follows: { page: isOwnPage && subject.parent ? decodeText(subject.path) : undefined },
    wallUrl: withChanged(url, { wall: isWall ? undefined : 1 }),
    feedUrl: typeof subject === 'string' ? `${root}/${subject}.rss` : pageUrl(subject, root).replace(/html$/, 'rss'),
    timeBar: !isWall && timeBar(visit, undefined),
  };
}

async function feed(visit: Visit, place: Place): Promise<Answer> {
  const { subject, options, root } = place;
  if (visit.services.copy !== undefined) throw notInCopy();
  const overview = await presentOverview(visit, place);
  checkSight(visit, overview, subject);
  const page =
    typeof subject === 'string'
      ? { title: TROUBLE_PAGES[subject], url: `${root}/${subject}.html`, rows: overview.troubled(subject) }
      : { title: labelOf(subject), url: pageUrl(subject, root), rows: overview.rowsUnder(subject) };
  const body = feedOf(page, options, (host, column) => visit.services.live.detailOf(host, column));
  return { type: 'application/rss+xml; charset=utf-8', body };
}

function storedFile({ viewer, reply, url, services }: Visit, parts: readonly string[]): Answer {
  const path = parts.join('/');
  const [folder, name = ''] = parts;
  const fullPath = join(setting('XYMONWWWDIR'), path);
  const found = existsSync(fullPath) ? statSync(fullPath) : undefined;
  const icon = found ? undefined : OLD_ICON.exec(path)?.[1];
  if (icon) return { redirect: `${webRoot()}/${ASSET_FOLDER}/favicon-${icon}.svg` };
  const isPage = allPages(services.hosts().top).some((page) => page.parent && decodeText(page.path) === path);
  if ((isPage || found?.isDirectory()) && parts.at(-1) !== '') return { redirect: url.replace(/\?|$/, '/$&') };
  // Other files may tell of any host.
  const isShared =
    ['gifs', 'help', 'menu'].includes(folder ?? '') ||
    (folder === 'notes' && viewer.maySee(encodeText(noteSubject(name))));
  if (!viewer.seesAll && !isShared) throw forbidden();
  if (folder === 'notes' || folder === 'help') reply.header('content-security-policy', NOTES_POLICY);
  return { staticFile: path };
}

function drawn(visit: Visit, place: Place): Promise<Answer> {
  const { services, query } = visit;
  const isPast = !!query.get('at') || !!query.get('step') || services.copy !== undefined;
  return isPast ? replayPage(visit, place) : presentPage(visit, place);
}

function pageAt(visit: Visit, parts: readonly string[]): Answer | Promise<Answer> {
  const place = placeOf(visit, parts);
  if (!place) return storedFile(visit, parts);
  return parts.at(-1)?.endsWith('.rss') ? feed(visit, place) : drawn(visit, place);
}

export function boardPages(visit: Visit): Answer | Promise<Answer> {
  const parts = (visit.request.params as Record<string, string>)['*']?.split('/') ?? [];
  if (parts.some((part) => part.startsWith('.') || /[\0\\]/.test(part) || part.length > 255) || parts.length > 50) {
    throw invalid('There is no such address here.');
  }
  return pageAt(visit, parts);
}

export const troubleGrid = (visit: Visit): Answer | Promise<Answer> => pageAt(visit, ['nongreen.html']);

export function snapshotPage({ query, nowSec }: Visit): Answer {
  const at = query.timeInParts(['yr', 'mon', 'day', 'hour', 'min', 'sec']) ?? nowSec;
  return { redirect: withQuery(`${webRoot()}/xymon.html`, { at }) };
}
