import type { Host } from '../../lib/hosts/model.js';
import { isInService } from '../../lib/hosts/periods.js';
import { errorText } from '../../lib/process/errors.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { worstColor } from '../../lib/protocol/colors.js';
import { compileOutsidePattern } from '../../lib/regex/pattern.js';
import { cgiUrl, exactPattern, infoUrl, trailToHost } from '../links.js';
import { propagatedColor } from '../model/propagation.js';
import { invalid } from '../http/refusal.js';
import { type Answer, JSON_TYPE, type Visit } from '../http/route.js';
import { plainText } from '../status-text.js';
import { paged } from '../views/paging.js';

const SUGGESTIONS = 8;
const PAGE_SIZE = 200;

type Found = Pick<Host, 'name' | 'ip' | 'items'>;

/** Suggestions come while a pattern is half typed, so there one that is not valid yet finds nothing. */
function testOf({ query }: Visit, text: Bytes, isForSuggestions: boolean): (field: Bytes) => boolean {
  try {
    const pattern = compileOutsidePattern(`${query.get('case_sensitive') ? '(?-i)' : ''}${text.slice(0, 500)}`);
    return (field) => pattern.test(field);
  } catch (error) {
    if (isForSuggestions) return () => false;
    throw invalid(`host: ${errorText(error)}.`);
  }
}

/** Hosts whose name, shown name, address, comment or description fits. Those whose name starts so come first. */
export async function findHost(visit: Visit): Promise<Answer> {
  const { services, viewer, query, nowSec, url } = visit;
  const text = query.bytes('host')?.replace(/^ +| +$/g, '') ?? '';
  const isJson = query.get('format') === 'json';
  const fits = testOf(visit, text, isJson);
  const config = services.hosts();
  const isCopy = services.copy !== undefined;
  const known: Found[] = isCopy
    ? services.record.timeline
        .hosts()
        .map(([, name]) => config.hosts.get(name.toLowerCase()) ?? { name, ip: '', items: {} })
    : [...config.hosts.values()].filter((host) => !host.items.FLAG_NODISP && isInService(host, nowSec));
  const rank = ({ name }: Found): number => Number(!name.toLowerCase().startsWith(text.toLowerCase()));
  const found = (text ? known : [])
    .filter(
      ({ name, ip, items }) =>
        viewer.maySee(name) &&
        [name, ip, items.DISPLAYNAME, items.COMMENT, items.DESCRIPTION].some((field) => field && fits(field)),
    )
    .sort((a, b) => rank(a) - rank(b) || (a.name < b.name ? -1 : 1));
  const rowUrl = (name: Bytes): string => trailToHost(config, name).at(-1)?.url ?? '';
  if (found.length === 1 && found[0] && query.get('jump')) return { redirect: rowUrl(found[0].name) };
  // A host can be found while the daemon is away. It then has no colour.
  const isLive =
    !isCopy &&
    found.length > 0 &&
    (await services.live.ensure().then(
      () => true,
      () => false,
    ));
  const { shown, pager } = paged(found, isJson ? SUGGESTIONS : PAGE_SIZE, query, url);
  const hosts = shown.map(({ name, ip, items }) => {
    const cells = isLive ? services.live.board.get(name.toLowerCase())?.cells : undefined;
    return {
      name: decodeText(name),
      ip,
      about: [items.DISPLAYNAME, items.COMMENT ?? items.DESCRIPTION]
        .flatMap((each) => (each ? plainText(each) : []))
        .join(', '),
      color: cells?.map((cell) => propagatedColor(cell, items, {})).reduce(worstColor, 'green'),
      url: isCopy ? cgiUrl('eventlog.sh', { HOSTMATCH: exactPattern(name), MAXTIME: -1 }) : infoUrl(name),
      page: trailToHost(config, name).at(-1),
    };
  });
  if (isJson) return { type: JSON_TYPE, body: JSON.stringify(hosts) };
  return { template: 'find-host', title: 'Find a host', text: decodeText(text), hosts, pager };
}
