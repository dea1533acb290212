// confreport.sh
import { describeRule } from '../../lib/analysis/describe.js';
import { parseAnalysis } from '../../lib/analysis/parse.js';
import type { Rule } from '../../lib/analysis/rules.js';
import { configFile } from '../../lib/config/settings.js';
import { readSource } from '../../lib/config/source.js';
import { factsOf, fitsHost } from '../../lib/hosts/criteria.js';
import type { Host } from '../../lib/hosts/model.js';
import { inTurns } from '../../lib/process/pace.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import type { PageView } from '../frame.js';
import { invalid } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { hostsByPatterns, namedHosts, patternFields } from '../http/subjects.js';
import { infoUrl, labelOf } from '../links.js';
import { hostFilter } from '../model/cells.js';
import { type Alerting, fetchAlerting } from '../model/recipients.js';
import { render } from '../render.js';
import { plainText } from '../status-text.js';
import { paged } from '../views/paging.js';
import { recipientsView } from '../views/recipients.js';
import { counted, localTime } from '../words.js';
import { serviceNames, sortTags } from './network-tags.js';

/** A status that a limited report is about. The names may be in any case. */
export interface Chosen {
  readonly host: Bytes;
  readonly column: Bytes;
  readonly priority: number;
  readonly note: Bytes;
}

export interface Limit {
  readonly title: string;
  readonly statuses: readonly Chosen[];
}

const SIZES = [50, 200, 1000] as const;
const HOSTS_AT_ONCE = 25;
const COLUMNS: Record<Exclude<Rule['kind'], 'DS'>, Bytes> = {
  ...{ LOAD: 'cpu', UP: 'cpu', CLOCK: 'cpu', MEMPHYS: 'memory', MEMACT: 'memory', MEMSWAP: 'memory' },
  ...{
    DISK: 'disk',
    INODE: 'inode',
    PROC: 'procs',
    PORT: 'ports',
    SVC: 'svcs',
    LOG: 'msgs',
    FILE: 'files',
    DIR: 'files',
  },
};

const columnOf = (rule: Rule): Bytes => (rule.kind === 'DS' ? rule.column : COLUMNS[rule.kind]).toLowerCase();

interface Sources {
  readonly rules: readonly Rule[];
  readonly services: ReadonlySet<Bytes>;
}

function hostView(
  host: Host,
  all: readonly Alerting[],
  chosen: readonly Chosen[] | undefined,
  { rules, services }: Sources,
): object {
  const { name, ip, items, pages } = host;
  const { className = '', system = '' } = all[0] ?? {};
  const isWanted = (column: Bytes): boolean =>
    chosen?.some((each) => each.column.toLowerCase() === column.toLowerCase()) ?? true;
  const statuses = all.filter(({ column }) => isWanted(column));
  const hostFacts = factsOf(name, className, host);
  const fitting = rules.filter((rule) => isWanted(columnOf(rule)) && fitsHost(rule.criteria, hostFacts));
  const facts = {
    Address: decodeText(ip),
    Page: [...new Set(pages)].map(labelOf).join(', '),
    Group: plainText(host.group.title),
    System: decodeText(system),
    Class: decodeText(items.CLASS ?? (className === system ? '' : className)),
  };
  return {
    ...{ name: decodeText(name), alias: decodeText(items.DISPLAYNAME ?? ''), url: infoUrl(name) },
    facts: Object.entries(facts).flatMap(([label, value]) => (value ? { label, value } : [])),
    ...sortTags(host, services),
    columns: statuses
      .map(({ column }) => decodeText(column))
      .sort()
      .join(', '),
    chosen: chosen
      ?.toSorted((a, b) => a.priority - b.priority || (a.column < b.column ? -1 : 1))
      .map(({ column, priority, note }) => ({ column: decodeText(column), priority, note: decodeText(note) })),
    rules: [...new Set(fitting.map(columnOf))].sort().map((column) => ({
      column: decodeText(column),
      isIdle: !all.some((status) => status.column.toLowerCase() === column),
      lines: fitting.filter((rule) => columnOf(rule) === column).map((rule) => decodeText(describeRule(rule))),
    })),
    alerting: recipientsView(statuses),
  };
}

/** With a `limit`, only the hosts and columns that it names. */
export async function configurationReport(visit: Visit, limit?: Limit): Promise<PageView> {
  const { services, query, nowSec, url } = visit;
  const size = query.number('count') ?? SIZES[0];
  if (!Number.isInteger(size) || size < 1 || size > SIZES[2])
    throw invalid(`count takes a number of hosts from 1 to ${SIZES[2]}.`);
  const chosen = new Map<Bytes, Chosen[]>();
  for (const status of limit?.statuses ?? []) {
    if (!chosen.get(status.host.toLowerCase())?.push(status)) chosen.set(status.host.toLowerCase(), [status]);
  }
  const named = namedHosts(visit, query.all('HOST'), 'INFOCOLUMN');
  const hosts = (await hostsByPatterns(visit)).filter(
    (host) => (!limit || chosen.has(host.name.toLowerCase())) && (named.length === 0 || named.includes(host)),
  );
  const { shown, pager } = paged(hosts, size, query, url);
  const sources = { rules: parseAnalysis(readSource(configFile('analysis.cfg'))).rules, services: serviceNames() };
  const sections: string[] = [];
  for (let start = 0; start < shown.length; start += HOSTS_AT_ONCE) {
    const some = shown.slice(start, start + HOSTS_AT_ONCE);
    const alerting = await fetchAlerting(
      hostFilter(some.map(({ name }) => name)),
      services.hosts(),
      services.options.recipientsOf,
    );
    for await (const host of inTurns(some)) {
      const key = host.name.toLowerCase();
      const statuses = alerting.filter((status) => status.host.toLowerCase() === key);
      sections.push(render('configuration-host', hostView(host, statuses, chosen.get(key), sources)));
    }
  }
  return {
    template: 'configuration',
    title: limit?.title ?? 'Configuration',
    summary: [counted(hosts.length, 'host'), `as of ${localTime(nowSec).slice(0, -3)}`],
    fields: patternFields(query),
    sizes: [...new Set([...SIZES, size])].map((value) => ({ value, isCurrent: value === size })),
    ...{ sections, pager },
  };
}
