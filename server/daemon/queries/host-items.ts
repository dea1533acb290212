import type { Host, Page } from '../../../lib/hosts/model.js';
import type { TagItem } from '../../../lib/hosts/tags.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { escapeField } from '../../../lib/protocol/escape.js';
import type { HostState } from '../state/host-state.js';

type Item = (config: Host, host: HostState) => Bytes | undefined;

const TOP_TITLE = 'Top Page';

function titlePath({ parent, title, name }: Page): Bytes {
  if (!parent) return TOP_TITLE;
  return (parent.parent ? `${titlePath(parent)}/` : '') + (title || name);
}

const fromTags = (...names: TagItem[]): [string, Item][] => names.map((name) => [name, ({ items }) => items[name]]);

/** In the order in which `hostinfo clone=` gives them. */
export const HOST_ITEMS: ReadonlyMap<string, Item> = new Map<string, Item>([
  ...fromTags('NET', 'DISPLAYNAME'),
  ['CLIENTALIAS', ({ items, name }, { matchedAlias }) => matchedAlias ?? items.CLIENTALIAS ?? name],
  ...fromTags('COMMENT', 'DESCRIPTION', 'NK', 'NKTIME', 'TRENDS', 'WML'),
  ...fromTags('NOPROPRED', 'NOPROPYELLOW', 'NOPROPPURPLE', 'NOPROPACK', 'REPORTTIME', 'WARNPCT', 'WARNSTOPS'),
  ...fromTags('DOWNTIME', 'SSLDAYS', 'SSLMINBITS', 'DEPENDS', 'BROWSER', 'HTTPHEADERS', 'HOLIDAYS'),
  ...fromTags('DELAYRED', 'DELAYYELLOW', 'FLAG_NOINFO', 'FLAG_NOTRENDS', 'FLAG_NOCLIENT', 'FLAG_NODISP'),
  ...fromTags('FLAG_NONONGREEN', 'FLAG_NOBB2', 'FLAG_PREFER', 'FLAG_NOSSLCERT', 'FLAG_TRACE', 'FLAG_NOTRACE'),
  ...fromTags('FLAG_NOCONN', 'FLAG_NOPING', 'FLAG_DIALUP', 'FLAG_TESTIP', 'FLAG_LDAPFAILYELLOW', 'FLAG_NOCLEAR'),
  ...fromTags('FLAG_HIDEHTTP', 'PULLDATA', 'NOFLAP', 'FLAG_MULTIHOMED', 'FLAG_SNI', 'FLAG_NOSNI', 'LDAPLOGIN'),
  ['IP', ({ ip }) => ip],
  ['HOSTNAME', ({ name }) => name],
  ['DOCURL', ({ items, name }) => items.DOCURL?.replaceAll('%s', () => name)],
  ...fromTags('NOPROP'),
  ['PAGEINDEX', ({ indexOnPage }) => String(indexOnPage)],
  ['GROUPID', ({ group }) => String(group.id)],
  ['DGNAME', ({ group }) => group.title.replace(/<[^>]*>/g, '') || 'NONE'],
  ['PAGENAME', ({ page }) => page.name],
  ['PAGEPATH', ({ page }) => page.path],
  ['PAGETITLE', ({ page }) => (page.parent ? page.title || page.name : TOP_TITLE)],
  ['PAGEPATHTITLE', ({ page }) => titlePath(page)],
  ['ALLPAGEPATHS', (_, { pagePaths }) => pagePaths],
  ...fromTags('ACCEPT_ONLY'),
  ['RAW', ({ tags }) => tags.map(escapeField).join('|')],
  ['CLASS', (_, { className }) => className],
  ['OS', (_, { os }) => os],
  ...fromTags('NOCOLUMNS'),
  ['DATA', () => undefined],
  ...fromTags('NOTBEFORE', 'NOTAFTER', 'COMPACT', 'INTERFACES'),
]);

/** The reader for a name such as XMH_IP, or Hobbit's BBH_IP. */
export function hostItem(name: string): ((host: HostState) => Bytes | undefined) | undefined {
  const item = /^(?:XMH|BBH)_/.test(name) ? HOST_ITEMS.get(name.slice(4)) : undefined;
  return item && ((host) => host.config && item(host.config, host));
}
