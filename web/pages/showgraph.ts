import { setting } from '../../lib/config/settings.js';
import type { HostsConfig } from '../../lib/hosts/model.js';
import { decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { collectdPluginsIn } from '../../lib/protocol/collectd-mark.js';
import { isSafeName, withDots } from '../../lib/protocol/names.js';
import { flushHosts } from '../../lib/rrd/writers.js';
import type { PageView } from '../frame.js';
import { CollectdFiles, isOfPlugin } from '../graphs/collectd/files.js';
import { folderOfGraph, isCollectdGraph } from '../graphs/collectd/graphs.js';
import { HostFiles } from '../graphs/files.js';
import { type Period, PERIODS, periodWords } from '../graphs/periods.js';
import { type GraphQuery, isGraphName, makePicture, NoGraph } from '../graphs/picture.js';
import { faultNotes, outOfReach } from '../graphs/places.js';
import { toPng } from '../graphs/png.js';
import { toSvg } from '../graphs/svg.js';
import { statusUrl, trailTo } from '../links.js';
import { isOneWord, type Query } from '../http/query.js';
import { forbidden, invalid, Refusal } from '../http/refusal.js';
import { type Answer, JSON_TYPE, type Visit } from '../http/route.js';
import { fetchStatus } from '../model/statuses.js';
import { checkedPeriod, graphsHtml } from '../views/graphs.js';

type Asked = Omit<GraphQuery, 'folders'>;

const MOST_HOSTS = 200;
const PASSED_ON = ['host', 'service', 'first', 'count', 'disp', 'nostale', 'upper', 'lower'];

function periodOf(query: Query, nowSec: number): Period {
  const [name, startSec, endSec] = [query.get('graph'), query.number('graph_start'), query.number('graph_end')];
  const seconds = startSec ? undefined : PERIODS.get(name || 'hourly');
  if (seconds) return { seconds };
  if (!startSec) throw invalid(`graph takes ${[...PERIODS.keys()].join(', ')}, or custom with graph_start.`);
  if (startSec < 0) return checkedPeriod(-startSec, endSec);
  return checkedPeriod((endSec ?? nowSec) - startSec, endSec ?? nowSec);
}

function readQuery(query: Query, config: HostsConfig, nowSec: number): Asked {
  const [written, service] = [encodeText(query.get('host') ?? ''), query.get('service') ?? ''];
  const known = (name: string): ReturnType<HostsConfig['hosts']['get']> => config.hosts.get(name.toLowerCase());
  // Commas part hosts, unless they stand for the dots of one.
  const names = known(withDots(written)) ? [withDots(written)] : written.split(',');
  if (!names.every(isSafeName) || names.length > MOST_HOSTS || !isGraphName(service)) {
    throw invalid('A graph needs a host and a service.');
  }
  const hosts = names.map((name) => decodeText(known(name)?.name ?? name));
  const ownName =
    hosts.length > 1 ? '' : decodeText(known(names[0] ?? '')?.items.DISPLAYNAME ?? '') || (hosts[0] ?? '');
  const sizes = { width: query.number('graph_width'), height: query.number('graph_height') };
  const limits = { upper: query.number('upper'), lower: query.number('lower') };
  const given = {
    ...sizes,
    ...limits,
    isRigid: Object.values(limits).some((limit) => limit !== undefined) || undefined,
  };
  return {
    ...{ hosts, service, period: periodOf(query, nowSec), hidesStale: query.get('nostale') !== undefined },
    // It may become a script's argument, where a leading dash would make it an option.
    displayName:
      query
        .get('disp')
        ?.replace(/^-+|\p{Cc}/gu, '')
        .slice(0, 200) || ownName,
    first: Math.max(1, query.number('first') ?? 1),
    count: Math.max(0, query.number('count') ?? 0) || Infinity,
    options: Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
  };
}

/** The page with one graph over the four periods, or over the one that was asked for. */
function menuPage(query: Query, { hosts, service, period }: Asked, config: HostsConfig, title: string): PageView {
  const parameters = Object.fromEntries(PASSED_ON.map((name) => [name, query.get(name)]));
  const periods = query.get('action') === 'menu' ? [...PERIODS.values()].map((seconds) => ({ seconds })) : [period];
  const host = hosts.length === 1 ? config.hosts.get(encodeText(hosts[0] ?? '').toLowerCase()) : undefined;
  const trends = host && { url: statusUrl(host.name, setting('TRENDSCOLUMN')), label: decodeText(host.name) };
  return {
    template: 'graph-page',
    title: `${hosts.join(', ')} / ${service}`,
    trail: [...trailTo(host?.page ?? config.top), ...(trends ? [trends] : [])],
    graphs: graphsHtml(
      periods.map((each) => ({ title: `${title}: ${periodWords(each).toLowerCase()}`, parameters, period: each })),
    ),
  };
}

/** A group that gives one column gives the graphs on its page too. */
async function maySeeGraph({ viewer, services }: Visit, host: string, service: string): Promise<boolean> {
  if (viewer.maySee(encodeText(host), setting('TRENDSCOLUMN'))) return true;
  const columns = viewer.columnGroups.map(decodeText).filter((column) => services.graphs.servicesOf(column).length);
  if (columns.length === 0) return false;
  const files = new HostFiles(await services.rrds.folderOf(host));
  return columns.some((column) => services.graphs.forColumn(column, files).some((slice) => slice.service === service));
}

/** One graph of several hosts is drawn from those that can be reached, with a note on the others. */
async function locate(
  { services }: Visit,
  { hosts, service }: Asked,
): Promise<Pick<GraphQuery, 'folders'> & { notes: string[] }> {
  await flushHosts(hosts.map(encodeText));
  const shared = services.graphs.findForHosts(service)?.fileSource;
  const places = await services.rrds.ofAll(hosts, (file) => hosts.length === 1 || file === shared);
  const folders = new Map([...places].flatMap(([host, { folder }]) => (folder ? [[host, folder] as const] : [])));
  if (folders.size === 0) throw outOfReach(faultNotes(places));
  return { folders, notes: faultNotes(places) };
}

/** Only the column's status says which of collectd's plugins it shows. */
async function maySeeCollectdGraph({ viewer }: Visit, host: string, service: string): Promise<boolean> {
  if (viewer.maySee(encodeText(host), setting('TRENDSCOLUMN'))) return true;
  for (const column of viewer.columnGroups.filter(isOneWord)) {
    const plugins = collectdPluginsIn((await fetchStatus(encodeText(host), column))?.text ?? '');
    if (plugins?.some((plugin) => isOfPlugin(folderOfGraph(service), plugin))) return true;
  }
  return false;
}

export async function showGraph(visit: Visit): Promise<Answer> {
  const { query, services, nowSec, reply } = visit;
  const config = services.hosts();
  const wanted = readQuery(query, config, nowSec);
  const isCollectd = isCollectdGraph(wanted.service);
  for (const host of wanted.hosts)
    if (!(await (isCollectd ? maySeeCollectdGraph : maySeeGraph)(visit, host, wanted.service))) throw forbidden();
  const action = query.get('action') || 'view';
  const format =
    query.get('format')?.toLowerCase() || (reply.request.headers.accept === 'image/svg+xml' ? 'svg' : 'png');
  if (!['view', 'menu', 'selzoom', 'showzoom'].includes(action))
    throw invalid('action takes view, menu, selzoom or showzoom.');
  if (!['png', 'svg', 'json'].includes(format)) throw invalid('format takes png, svg or json.');
  const collectdFiles = isCollectd ? await CollectdFiles.open(config, encodeText(wanted.hosts[0] ?? '')) : undefined;
  const { folders, notes } = isCollectd
    ? { folders: new Map<string, string>(), notes: [] }
    : await locate(visit, wanted);
  const drawn = await makePicture({ ...wanted, folders, collectdFiles }, services.graphs, nowSec).catch(
    (error: unknown) => {
      if (!(error instanceof NoGraph)) throw error;
      throw notes.length ? outOfReach(notes) : new Refusal(404, 'No such graph', error.message);
    },
  );
  const picture = { ...drawn, notes: [...notes, ...drawn.notes] };
  if (action !== 'view') return menuPage(query, wanted, config, picture.shortTitle);
  if (format === 'json') return { type: JSON_TYPE, body: JSON.stringify(picture) };
  // Wikis and dashboards of other sites show these pictures.
  reply.header('cross-origin-resource-policy', 'cross-origin');
  if (format === 'svg') return { type: 'image/svg+xml', body: toSvg(picture) };
  return { type: 'image/png', body: await toPng(toSvg(picture)) };
}
