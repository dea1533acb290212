// The hosts that have reported, as CSV, with chosen items of hosts.cfg.
import { withoutPasswords } from '../../lib/config/diagnostics.js';
import { setting } from '../../lib/config/settings.js';
import { HOST_ITEMS } from '../../lib/hosts/items.js';
import type { Host } from '../../lib/hosts/model.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { unescapeField } from '../../lib/protocol/escape.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import type { Query } from '../http/query.js';
import { invalid, Refusal } from '../http/refusal.js';
import type { Answer, Visit } from '../http/route.js';
import { pageMatcher } from '../http/subjects.js';
import { PATIENCE_MS } from '../model/cells.js';
import { CSV_TYPE, csvLines } from '../views/csv.js';
import { LOGIN_ITEMS } from './board-filter.js';
import { download } from './download.js';

const OFFERED = {
  ...{ PAGEPATH: 'Page', DISPLAYNAME: 'Name shown', COMMENT: 'Comment', DESCRIPTION: 'Description', CLASS: 'Class' },
  ...{ OS: 'System', NET: 'Network', DOWNTIME: 'Downtime', NK: 'NK tests', NKTIME: 'NK times' },
  ...{ REPORTTIME: 'Report times', WARNPCT: 'Availability limit' },
};

/** By which each order sorts. */
const ORDERS = new Map<string, (host: Host) => string>([
  ['hostname', ({ name }) => name.toLowerCase()],
  ['ip', ({ ip }) => ip.replace(/\d+/g, (number) => number.padStart(4, '0'))],
]);

function itemsAskedFor(query: Query): string[] {
  return query.names().flatMap((name) => {
    const item = /^(?:xmh|bbh)_(.*)/s.exec(name)?.[1]?.toUpperCase();
    if (item !== undefined && !HOST_ITEMS.has(item))
      throw invalid(`XMH_${item} is no host item. There are ${[...HOST_ITEMS.keys()].join(', ')}.`);
    return item !== undefined && query.get(name)?.toLowerCase() === 'on' ? item : [];
  });
}

/** The class and the system that each client has told the daemon, by host. */
async function fetchReported(): Promise<Map<Bytes, Bytes[]>> {
  const reply = await sendToDaemon('hostinfo fields=XMH_HOSTNAME,XMH_CLASS,XMH_OS', PATIENCE_MS);
  const rows = reply.split('\n').map((line) => line.split('|').map(unescapeField));
  return new Map(rows.map(([name = '', ...rest]) => [name, rest]));
}

function itemOf(host: Host, item: string, [className, os]: readonly Bytes[]): string {
  if (item === 'RAW') return decodeText(host.tags.map(withoutPasswords).join('|'));
  const value = HOST_ITEMS.get(item)?.(host, { className, os, pagePaths: host.pages.map(({ path }) => path).join() });
  return value && LOGIN_ITEMS.includes(item) ? '***' : withoutPasswords(decodeText(value ?? ''));
}

export async function hostList({ services, viewer, query }: Visit): Promise<Answer> {
  if (query.names().length === 0) return { template: 'hostlist', title: 'List of hosts', items: OFFERED };
  const items = ['HOSTNAME', 'IP', ...itemsAskedFor(query)];
  const [delimiter, keyOf] = [query.get('csvdelim') || ',', ORDERS.get(query.get('sort')?.toLowerCase() || 'hostname')];
  if (!keyOf) throw invalid(`sort takes ${[...ORDERS.keys()].join(' or ')}.`);
  // Xymon ends its header with a delimiter.
  const header = csvLines([[...items.map((item) => `XMH_${item}`), '']], delimiter);
  const [isOnPage, test] = [pageMatcher(query, 'page'), query.pattern('filter')];
  const onPage = [...services.hosts().hosts.values()].filter(
    (host) => viewer.maySee(host.name) && (isOnPage?.(host) ?? true),
  );
  if (isOnPage && onPage.length === 0)
    throw new Refusal(404, 'No such page', 'No page with hosts that you may see fits that pattern.');
  const [reported] = await Promise.all([fetchReported(), services.live.ensure()]);
  const isForAll = !test || [setting('INFOCOLUMN'), setting('TRENDSCOLUMN')].some((column) => test.test(column));
  const fits = new Map<Bytes, boolean>();
  const isWanted = (column: Bytes): boolean => fits.get(column) ?? !!fits.set(column, !!test?.test(column)).get(column);
  const hosts = onPage
    .filter(({ name }) => {
      const cells = services.live.board.get(name.toLowerCase())?.cells;
      return cells && (isForAll || cells.some(({ column }) => isWanted(column)));
    })
    .map((host) => ({ host, key: keyOf(host) }))
    .sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)));
  function* lines(): Generator<string> {
    yield header;
    for (const { host } of hosts)
      yield csvLines([items.map((item) => itemOf(host, item, reported.get(host.name) ?? []))], delimiter);
  }
  return { type: CSV_TYPE, fileName: 'hosts.csv', body: download(lines(), 'utf8') };
}
