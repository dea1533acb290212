import { join, relative } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { runProgram } from '../../lib/process/run.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { decodeText, firstLine } from '../../lib/protocol/bytes.js';
import { type Chart, drawChart } from './chart.js';
import type { CollectdFiles } from './collectd/files.js';
import { collectdGraph, isCollectdGraph } from './collectd/graphs.js';
import type { GraphDefinition } from './definitions.js';
import { HostFiles, type Member } from './files.js';
import type { GraphLibrary } from './library.js';
import { type Period, periodWords } from './periods.js';
import { hostFolder } from './places.js';
import { parseScaleOptions, type ScaleOptions } from './scale-options.js';

/** What showgraph.sh is asked for. The hosts must be safe as names of folders. */
export interface GraphQuery {
  readonly hosts: readonly string[];
  readonly displayName: string;
  readonly service: string;
  readonly period: Period;
  readonly first: number;
  readonly count: number;
  readonly hidesStale: boolean;
  readonly options: ScaleOptions;
  /** Where the hosts' files are read. A host that has none here is left out. */
  readonly folders: ReadonlyMap<string, string>;
  /** The host's, for one of collectd's graphs. */
  readonly collectdFiles?: CollectdFiles | undefined;
}

export interface Picture extends Chart {
  readonly title: string;
  /** Without the host and the period, for a page that shows those already. */
  readonly shortTitle: string;
  readonly width: number;
  readonly height: number;
}

/** There is nothing to draw. The message says why. */
export class NoGraph extends Error {}

const TITLE_TIMEOUT_MS = 5000;

export const isGraphName = (name: string): boolean => /^[^\p{Cc}/]{1,255}$/u.test(name) || isCollectdGraph(name);
const pixels = (value: number | undefined, fallback: number, most: number): number =>
  Math.round(Math.max(20, Math.min(most, value || fallback)));

function subjectOf(
  query: GraphQuery,
  library: GraphLibrary,
  nowSec: number,
): { definition: GraphDefinition; folder: string; members: Member[] } {
  const { hosts, service, folders, collectdFiles } = query;
  const freshAtMs = query.hidesStale ? nowSec * 1000 : undefined;
  if (isCollectdGraph(service)) {
    if (hosts.length > 1) throw new NoGraph(`${service} shows one host at a time.`);
    const graph = collectdFiles && collectdGraph(collectdFiles, service, { ...query, freshAtMs });
    if (!graph) throw new NoGraph(`${query.displayName} has no RRD file for ${service}.`);
    return { ...graph, folder: collectdFiles.root };
  }
  if (hosts.length > 1) {
    const definition = library.findForHosts(service);
    if (!definition) throw new NoGraph(`graphs.cfg has no section [${service}-multi] for several hosts.`);
    const members = [...folders].map(([host, folder], index) => ({
      file: relative(hostFolder(''), join(folder, definition.fileSource ?? '')),
      index,
      label: host,
      note: '',
    }));
    return { definition, folder: hostFolder(''), members };
  }
  const files = new HostFiles([...folders.values()][0] ?? '', freshAtMs);
  const found = library.find(service, files);
  if (!found) throw new NoGraph(`graphs.cfg has no section [${service}].`);
  const all = files.membersOf(found.definition, found.only);
  const members = found.definition.fileSource === undefined ? all : all.slice(query.first - 1).slice(0, query.count);
  return { definition: found.definition, folder: files.folder, members };
}

/** The command is the operator's own, and so a shell's. What comes from outside goes by argument. */
async function scriptTitle(
  command: string,
  query: GraphQuery,
  folder: string,
  files: string[],
): Promise<string | undefined> {
  const args = [query.displayName, query.service.replace(/^.*:/, ''), periodWords(query.period), ...files];
  const { output, fault } = await runProgram('/bin/sh', ['-c', `${command} "$@"`, 'sh', ...args], {
    timeoutMs: TITLE_TIMEOUT_MS,
    cwd: folder,
  });
  const title = decodeText(firstLine(output)).trim();
  if (!title) warnThrottled('graph-title', `${command} gave no title: ${fault ?? 'it printed nothing'}`);
  return title || undefined;
}

export async function makePicture(query: GraphQuery, library: GraphLibrary, nowSec: number): Promise<Picture> {
  const { definition, folder, members } = subjectOf(query, library, nowSec);
  if (members.length === 0) throw new NoGraph(`${query.displayName} has no RRD file for ${query.service}.`);
  const siteOptions = parseScaleOptions(setting('RRDGRAPHOPTS'), (message) =>
    warnThrottled('graph-options', `RRDGRAPHOPTS: ${message}`),
  );
  const chosen = { ...siteOptions, ...definition.options, ...query.options };
  const width = pixels(chosen.width, Number(setting('RRDWIDTH')) || 576, 4000);
  const height = pixels(chosen.height, Number(setting('RRDHEIGHT')) || 120, 2000);
  const { endSec = nowSec, seconds } = query.period;
  const chart = drawChart({
    definition,
    options: { ...chosen, width },
    folder,
    members,
    startSec: endSec - seconds,
    endSec,
    nowSec,
  });
  if (!chart.hasData && query.hosts.length > 1)
    throw new NoGraph(`None of these hosts has an RRD file for ${query.service}.`);

  // The title of one of collectd's graphs has names from the network, and is never a command.
  const command = isCollectdGraph(query.service) ? undefined : /^exec:(.+)/s.exec(chosen.title ?? '')?.[1];
  const files = members.map(({ file }) => file);
  const scripted = command && (await scriptTitle(command, query, folder, files));
  const shortTitle = scripted ?? (command ? definition.name : (chosen.title ?? definition.name));
  const title = scripted ?? `${query.displayName} ${shortTitle} ${periodWords(query.period)}`.trim();
  return { ...chart, title, shortTitle, width, height };
}
