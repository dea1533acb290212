// The graphs on a page: pictures, which a script turns into live charts.
import { createHash } from 'node:crypto';
import { setting } from '../../lib/config/settings.js';
import type { Host } from '../../lib/hosts/model.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { collectdPluginsIn } from '../../lib/protocol/collectd-mark.js';
import { isSafeName } from '../../lib/protocol/names.js';
import type { Place } from '../../lib/rrd/remote/mirror.js';
import { flushHosts } from '../../lib/rrd/writers.js';
import { CollectdFiles } from '../graphs/collectd/files.js';
import { isCollectdGraph } from '../graphs/collectd/graphs.js';
import { HostFiles } from '../graphs/files.js';
import type { Slice } from '../graphs/library.js';
import { CHOICES_SEC, lengthWords, type Period, periodQuery } from '../graphs/periods.js';
import { faultNotes } from '../graphs/places.js';
import type { Query } from '../http/query.js';
import { invalid } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { cgiUrl, type Parameters, statusUrl, withChanged } from '../links.js';
import { render } from '../render.js';
import { columnSelection, type Selection, trendsSelection } from './collectd-graphs.js';

const BACK_SEC = { backdays: 86_400, backhours: 3600, backmins: 60, backsecs: 1 };
const LONGEST_SEC = 50 * 365 * 86_400;

export function checkedPeriod(seconds: number, endSec?: number): Period {
  if (!(seconds >= 1 && seconds <= LONGEST_SEC) || (endSec !== undefined && !(endSec > seconds && endSec < 2 ** 33))) {
    throw invalid('A period must end after it starts, and last at most 50 years.');
  }
  return endSec === undefined
    ? { seconds: Math.floor(seconds) }
    : { seconds: Math.floor(seconds), endSec: Math.floor(endSec) };
}

/** The period that a status or trends page is asked for. */
export function pagePeriod(query: Query, nowSec: number): Period {
  const [fromSec, toSec = nowSec] = [query.time('FROMTIME'), query.time('TOTIME')];
  const backSec = Object.entries(BACK_SEC).reduce((sum, [name, size]) => sum + size * (query.number(name) ?? 0), 0);
  if (!backSec && fromSec !== undefined) return checkedPeriod(toSec - fromSec, toSec);
  return checkedPeriod(backSec || Number(setting('TRENDSECONDS')) || 172_800);
}

const graphUrl = (parameters: Parameters): string => cgiUrl('showgraph.sh', parameters);

export interface Figure {
  readonly title: string;
  /** Those of showgraph.sh, without the period and the action. */
  readonly parameters: Parameters;
  readonly period: Period;
}

/** With `pageUrl`, the figures share one period, and get links to change it. */
export function graphsHtml(figures: readonly Figure[], pageUrl?: string, navigation?: Selection['navigation']): string {
  const shared = figures[0]?.period;
  if (!shared) return '';
  const views = figures.map(({ title, parameters, period }) => ({
    title,
    ...period,
    source: graphUrl(parameters),
    image: graphUrl({ ...parameters, ...periodQuery(period), action: 'view' }),
    menu: graphUrl({ ...parameters, action: 'menu' }),
  }));
  const choices = CHOICES_SEC.map((seconds) => ({
    seconds,
    label: lengthWords(seconds),
    url: `${pageUrl ?? ''}&backsecs=${seconds}#graphs`,
    isCurrent: seconds === shared.seconds && shared.endSec === undefined,
  }));
  // A page that refreshes itself keeps its charts for as long as this stays the same.
  const key = views.map(({ source }) => source).join(' ');
  return render('graphs', {
    ...navigation,
    views,
    choices: pageUrl && choices,
    key: createHash('sha1').update(key).digest('hex'),
  });
}

const faultHtml = (name: Bytes, place: Place): string =>
  render('graph-faults', { faults: faultNotes([[decodeText(name), place]]) });

/** Keeps the choice of graphs, for the links that change the period. */
function choiceUrl({ query }: Visit, name: Bytes, column: Bytes): string {
  const choice = Object.fromEntries(['plugin', 'only', 'from'].map((each) => [each, query.get(each)]));
  return withChanged(statusUrl(name, column), choice);
}

function figuresOf({ query, nowSec }: Visit, name: Bytes, slices: readonly Slice[], hidesStale: boolean): Figure[] {
  const period = pagePeriod(query, nowSec);
  return slices.map(({ title, ...slice }) => {
    const nostale = hidesStale && (slice.count || isCollectdGraph(slice.service)) ? '' : undefined;
    return { title, period, parameters: { host: decodeText(name), ...slice, nostale } };
  });
}

/** A status shows what is there now. */
export async function statusGraphs(visit: Visit, name: Bytes, column: Bytes, text: Bytes): Promise<string> {
  if (!isSafeName(name)) return '';
  const { services, query, url } = visit;
  const plugins = collectdPluginsIn(text);
  let selection: Selection | undefined;
  if (plugins) {
    const files = await CollectdFiles.open(services.hosts(), name);
    selection = files && columnSelection(files, plugins, query, url);
  } else if (services.graphs.servicesOf(decodeText(column)).length) {
    await flushHosts([name]);
    const place = await services.rrds.of(decodeText(name));
    if (place.folder === undefined) return faultHtml(name, place);
    const files = new HostFiles(place.folder, Date.now());
    selection = { slices: services.graphs.forColumn(decodeText(column), files), navigation: {} };
  }
  const figures = figuresOf(visit, name, selection?.slices ?? [], true);
  return graphsHtml(figures, choiceUrl(visit, name, column), selection?.navigation);
}

/** The trends page also has disks and ports that are gone. */
export async function trendsGraphs(visit: Visit, { name, items }: Host): Promise<string> {
  if (!isSafeName(name)) return '';
  const { services, query, url } = visit;
  const tag = items.TRENDS;
  const files = await CollectdFiles.open(services.hosts(), name);
  const collected = files && trendsSelection(files, tag, query, url);
  const place = collected?.isAlone ? undefined : await services.rrds.of(decodeText(name));
  const own = place?.folder ? services.graphs.forTrends(tag && decodeText(tag), new HostFiles(place.folder)) : [];
  const figures = figuresOf(visit, name, [...own, ...(collected?.slices ?? [])], false);
  const graphs = graphsHtml(figures, choiceUrl(visit, name, setting('TRENDSCOLUMN')), collected?.navigation);
  return place?.fault ? faultHtml(name, place) + graphs : graphs;
}
