// hostgraphs.sh
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { HostsConfig } from '../../lib/hosts/model.js';
import { inTurns } from '../../lib/process/pace.js';
import { decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { isSafeName } from '../../lib/protocol/names.js';
import type { Place } from '../../lib/rrd/remote/mirror.js';
import type { PageView } from '../frame.js';
import { CollectdFiles } from '../graphs/collectd/files.js';
import { collectdSlices, folderOfGraph, isCollectdGraph } from '../graphs/collectd/graphs.js';
import { HostFiles } from '../graphs/files.js';
import type { Slice } from '../graphs/library.js';
import { CHOICES_SEC, lengthWords, type Period } from '../graphs/periods.js';
import { isGraphName } from '../graphs/picture.js';
import { faultNotes } from '../graphs/places.js';
import type { Query } from '../http/query.js';
import { invalid, Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { hostsByPatterns, namedHosts, patternFields } from '../http/subjects.js';
import { withChanged } from '../links.js';
import { render } from '../render.js';
import { checkedPeriod, type Figure, graphsHtml, pagePeriod } from '../views/graphs.js';
import { paged } from '../views/paging.js';
import { counted, fieldTime } from '../words.js';
import { edgeInParts, periodLabel } from './period.js';

type Drawing = Omit<Figure, 'period'>;

const MOST_HOSTS = 500;
const MOST_SERVICES = 50;
/** More lines than this cannot be told apart. */
const HOSTS_A_GRAPH = 12;
const MOST_OFFERED = 300;
const GRAPHS_A_PAGE = 24;
const MOST_NAMED_AS_MISSING = 10;

const isAll = (name: string): boolean => name === 'ALL';

function periodOf(query: Query, nowSec: number): Period {
  const fromSec = edgeInParts(query, 'start') ?? query.time('FROMTIME');
  const toSec = Math.min(nowSec, edgeInParts(query, 'end') ?? query.time('TOTIME') ?? nowSec);
  if (fromSec !== undefined) return checkedPeriod(toSec - fromSec, toSec);
  const { seconds } = pagePeriod(query, nowSec);
  return checkedPeriod(seconds, toSec < nowSec ? toSec : undefined);
}

/** All of a host's, or those of one plugin instance. */
async function collectdGraphsOf(config: HostsConfig, host: string, folder?: string): Promise<Slice[]> {
  const files = await CollectdFiles.open(config, encodeText(host));
  return files ? collectdSlices(files, folder === undefined ? files.folders : [folder]) : [];
}

/** Those of the first few hosts stand for all. */
async function offeredByCollectd(config: HostsConfig, hosts: readonly string[]): Promise<Slice[]> {
  const found = await Promise.all(hosts.slice(0, HOSTS_A_GRAPH).map((host) => collectdGraphsOf(config, host)));
  return [...new Map(found.flat().map((slice) => [slice.service, slice])).values()].slice(0, MOST_OFFERED);
}

/** Fetches from other machines only the files that decide which of these graphs a host has. */
function placesFor(
  { services }: Visit,
  wanted: readonly string[],
  hosts: readonly string[],
): Promise<Map<string, Place>> {
  const { graphs, rrds } = services;
  const tests = wanted
    .filter((service) => !isCollectdGraph(service))
    .map((service) => {
      const overlay = graphs.findForHosts(service);
      const pattern = graphs.find(service, new HostFiles(''))?.definition.filePattern;
      return (file: string) => (overlay ? file === overlay.fileSource : (pattern?.test(file) ?? true));
    });
  return rrds.ofAll(tests.length ? hosts : [], (file) => tests.some((test) => test(file)));
}

/** Those of one service, and the hosts that have nothing to draw. */
async function drawingsOf(
  { services }: Visit,
  service: string,
  hosts: readonly string[],
  places: ReadonlyMap<string, Place>,
): Promise<{ drawings: Drawing[]; missing: string[] }> {
  const [library, config] = [services.graphs, services.hosts()];
  const overlay = library.findForHosts(service);
  const [drawings, present, missing]: [Drawing[], string[], string[]] = [[], [], []];
  let isKnown = !!overlay || hosts.length === 0 || isCollectdGraph(service);
  for await (const host of inTurns(hosts)) {
    const { folder = '', fault } = places.get(host) ?? {};
    if (fault && !isCollectdGraph(service)) {
      isKnown = true;
      continue;
    }
    if (overlay) {
      (existsSync(join(folder, overlay.fileSource ?? '')) ? present : missing).push(host);
      continue;
    }
    const files = new HostFiles(folder);
    isKnown ||= !!library.find(service, files);
    const slices = isCollectdGraph(service)
      ? (await collectdGraphsOf(config, host, folderOfGraph(service))).filter((slice) => slice.service === service)
      : library.forService(service, files);
    if (slices.length === 0) missing.push(host);
    for (const { title, ...slice } of slices)
      drawings.push({ title: `${title}: ${host}`, parameters: { host, ...slice } });
  }
  if (!isKnown)
    throw new Refusal(404, 'No such graph', `graphs.cfg has no section [${service}] or [${service}-multi].`);
  const parts = Math.ceil(present.length / HOSTS_A_GRAPH);
  for (let part = 0; overlay && part < parts; part++) {
    const some = present.slice((part * present.length) / parts, ((part + 1) * present.length) / parts);
    const title = overlay.options.title?.replace(/^exec:.*/s, '') || service;
    const whose =
      some.length === 1
        ? some.join()
        : parts > 1
          ? `${some[0] ?? ''} to ${some.at(-1) ?? ''}`
          : counted(some.length, 'host');
    drawings.push({ title: `${title}: ${whose}`, parameters: { host: some.join(), service: overlay.name } });
  }
  return { drawings, missing };
}

function missingNote(service: string, hosts: readonly string[]): string {
  const more = hosts.length - MOST_NAMED_AS_MISSING;
  return `No figures for ${service}: ${hosts.slice(0, MOST_NAMED_AS_MISSING).join(', ')}${more > 0 ? ` and ${more} more` : ''}.`;
}

export async function hostGraphsPage(visit: Visit): Promise<PageView> {
  const { services, query, nowSec, url } = visit;
  const library = services.graphs;
  const { overlaid, separate } = library.offered();
  const [hostNames, testNames] = [query.all('hostname'), query.all('testname')];
  const named = namedHosts(
    visit,
    hostNames.filter((name) => !isAll(name)),
    'TRENDSCOLUMN',
  );
  const fitting = await hostsByPatterns(visit);
  const period = periodOf(query, nowSec);
  const isAsked = hostNames.length > 0 || testNames.length > 0 || query.get('DoReport') !== undefined;
  const wanted = [
    ...new Set(
      (testNames.length ? testNames : ['ALL']).flatMap((name) =>
        isAll(name) ? overlaid.map(({ service }) => service) : name,
      ),
    ),
  ];
  if (wanted.length > MOST_SERVICES || !wanted.every(isGraphName))
    throw invalid(`testname takes the names of up to ${MOST_SERVICES} graphs.`);
  const hosts = (named.length && !hostNames.some(isAll) ? named : fitting)
    .filter(({ name }) => isSafeName(name))
    .map(({ name }) => decodeText(name));
  if (isAsked && hosts.length > MOST_HOSTS)
    throw invalid(`That is ${counted(hosts.length, 'host')}. Choose at most ${MOST_HOSTS}, by name or with a pattern.`);

  const [drawings, notes]: [Drawing[], string[]] = [[], []];
  const places = await placesFor(visit, isAsked ? wanted : [], hosts);
  const faults = faultNotes(places);
  for (const service of isAsked ? wanted : []) {
    const found = await drawingsOf(visit, service, hosts, places);
    drawings.push(...found.drawings);
    if (found.missing.length && testNames.includes(service)) notes.push(missingNote(service, found.missing));
  }
  const { shown, pager } = paged(drawings, GRAPHS_A_PAGE, query, url);
  const periodNames = query.names().filter((name) => /^(?:start-|end-|back|fromtime$|totime$)/.test(name));
  const withoutPeriod = withChanged(url, {
    ...Object.fromEntries(periodNames.map((name) => [name, undefined])),
    DoReport: 1,
  });
  const fixed =
    period.endSec === undefined ? undefined : { fromSec: period.endSec - period.seconds, toSec: period.endSec };
  const options = (graphs: typeof overlaid): object[] =>
    graphs.map((graph) => ({ ...graph, isCurrent: testNames.includes(graph.service) }));
  const collected = await offeredByCollectd(services.hosts(), hosts);
  const chosen = new Set(named);
  return {
    template: 'host-graphs',
    title: 'Graphs across hosts',
    summary: isAsked && [
      counted(hosts.length, 'host'),
      counted(drawings.length, 'graph'),
      ...(fixed ? [periodLabel(fixed)] : []),
    ],
    fields: patternFields(query),
    hosts: [...new Set([...fitting, ...named])].map((host) => ({
      name: decodeText(host.name),
      isCurrent: chosen.has(host),
    })),
    ...{ overlaid: options(overlaid), separate: options([...separate, ...collected]), notes, pager },
    periods: [...new Set([...CHOICES_SEC, ...(fixed ? [] : [period.seconds])])].map((seconds) => ({
      seconds,
      label: lengthWords(seconds),
      isCurrent: seconds === period.seconds,
    })),
    ...(fixed && { from: fieldTime(fixed.fromSec), to: fieldTime(fixed.toSec) }),
    isEmpty: isAsked && shown.length + faults.length === 0,
    faults: render('graph-faults', { faults }),
    graphs: graphsHtml(
      shown.map((drawing) => ({ ...drawing, period })),
      withoutPeriod,
    ),
  };
}
