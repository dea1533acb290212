import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { errorText, UserError } from '../../lib/process/errors.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { sourceNames } from '../../lib/rrd/fetch.js';
import type { PageView } from '../frame.js';
import { HOSTS_AT_ONCE } from '../graphs/places.js';
import type { Query } from '../http/query.js';
import { invalid, Refusal } from '../http/refusal.js';
import type { Answer, Visit } from '../http/route.js';
import { pageMatcher } from '../http/subjects.js';
import { CSV_TYPE } from '../views/csv.js';
import { fieldTime } from '../words.js';
import { download } from './download.js';
import { isUsualFile, measurementsOf, type Source } from './measurements.js';
import { type ByHost, perfdataCsv, perfdataXml } from './perfdata-formats.js';

const USUAL_SEC = 86_400;
const PATTERNS = { HOST: 'Hosts', EXHOST: 'But not hosts', PAGEMATCH: 'Pages', EXPAGEMATCH: 'But not pages' };

function periodOf({ query, nowSec }: Visit): { startSec: number; endSec: number } {
  const endSec = query.time('ENDTIME') ?? nowSec;
  const startSec = query.time('STARTTIME') ?? endSec - USUAL_SEC;
  if (startSec > endSec) throw invalid('STARTTIME must not be after ENDTIME.');
  return { startSec, endSec };
}

function formPage(visit: Visit): PageView {
  const { query } = visit;
  const { startSec, endSec } = periodOf(visit);
  return {
    template: 'perfdata',
    title: 'Export figures',
    patterns: Object.entries(PATTERNS).map(([name, label]) => ({ name, label, value: query.get(name) })),
    ...{ start: fieldTime(startSec).slice(0, -3), end: fieldTime(endSec).slice(0, -3) },
    ...{ file: query.get('CUSTOMRRD'), dataSource: query.get('CUSTOMDS') },
  };
}

/** Nothing, for XML. */
function delimiterOf(query: Query): string | undefined {
  const format = query.get('FORMAT') || 'CSV';
  if (format.toUpperCase() === 'XML') return undefined;
  const delimiter = (format.toUpperCase() === 'CSV' ? query.get('CSV') || ',' : format).charAt(0);
  if (!/^[\t -~]$/.test(delimiter) || /[\da-z".-]/i.test(delimiter))
    throw invalid('FORMAT takes XML, CSV, or a delimiter such as a semicolon. CSV takes a delimiter.');
  return delimiter;
}

function hostsOf({ services, viewer, query }: Visit): string[] {
  const [isNamed, isOnPage] = [query.matcher('HOST', 'EXHOST'), pageMatcher(query, 'PAGEMATCH', 'EXPAGEMATCH')];
  const hosts = [...services.hosts().hosts.values()].filter(
    (host) => viewer.maySee(host.name) && (isNamed?.(host.name) ?? true) && (isOnPage?.(host) ?? true),
  );
  if (hosts.length === 0)
    throw new Refusal(404, 'No such host', 'No host that you may see fits these host and page patterns.');
  return hosts.map(({ name }) => decodeText(name));
}

function sourcesIn(path: string): string[] {
  try {
    return sourceNames(path);
  } catch (error) {
    throw new UserError(`cannot read ${basename(dirname(path))}/${basename(path)}: ${errorText(error)}`);
  }
}

/** A batch of hosts. One that is out of reach fails the export, which must not pass for whole. */
function foldersOf(
  { services }: Visit,
  hosts: readonly string[],
  from: number,
  isWanted: (file: string) => boolean,
): Promise<(readonly [host: string, folder: string])[]> {
  const batch = hosts.slice(from, from + HOSTS_AT_ONCE);
  return Promise.all(batch.map(async (host) => [host, await services.rrds.folderOf(host, isWanted)] as const));
}

async function customSource(visit: Visit, hosts: readonly string[]): Promise<Source | undefined> {
  const { query } = visit;
  const [file, dataSource] = [query.get('CUSTOMRRD'), query.get('CUSTOMDS')];
  if (!file && !dataSource) return undefined;
  if (!file || !dataSource || !/^[^./\0][^/\0]{0,250}\.rrd$/.test(file))
    throw invalid(
      'CUSTOMRRD takes the name of a file, such as la.rrd, and CUSTOMDS one of its data sources, such as la.',
    );
  let path;
  for (let from = 0; !path && from < hosts.length; from += HOSTS_AT_ONCE) {
    const folders = await foldersOf(visit, hosts, from, (name) => name === file);
    path = folders.map(([, folder]) => join(folder, file)).find(existsSync);
  }
  if (!path) throw new Refusal(404, 'No such figures', `None of these hosts has a file ${file}.`);
  const names = sourcesIn(path);
  if (!names.includes(dataSource))
    throw new Refusal(404, 'No such figures', `${file} has no ${dataSource}. It has ${names.join(', ')}.`);
  return { file, dataSource, name: dataSource };
}

export async function perfdata(visit: Visit): Promise<Answer> {
  const { query } = visit;
  if (!query.get('FORMAT') && query.get('CSV') === undefined) return formPage(visit);
  const [delimiter, period, hosts] = [delimiterOf(query), periodOf(visit), hostsOf(visit)];
  const custom = await customSource(visit, hosts);
  const isWanted = (file: string): boolean => (custom ? file === custom.file : isUsualFile(file));
  // The first batch comes before the answer, which can then still be a refusal.
  let folders = await foldersOf(visit, hosts, 0, isWanted);
  function* byHost(): ByHost {
    for (let from = 0; from < hosts.length; from += HOSTS_AT_ONCE) {
      if (from) yield foldersOf(visit, hosts, from, isWanted).then((next) => (folders = next));
      for (const [host, folder] of folders) yield measurementsOf(host, folder, { ...period, stepSec: 1 }, custom);
    }
  }
  return delimiter === undefined
    ? { type: 'application/xml', body: download(perfdataXml(byHost()), 'latin1') }
    : { type: CSV_TYPE, fileName: 'perfdata.csv', body: download(perfdataCsv(byHost(), delimiter), 'utf8') };
}
