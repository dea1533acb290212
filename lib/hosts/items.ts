import type { Host, Page } from './model.js';
import type { TagItem } from './tags.js';
import type { Bytes } from '../protocol/bytes.js';
import { escapeField } from '../protocol/escape.js';

/** What the daemon knows of a host beyond its line. */
export interface Reported {
  readonly matchedAlias?: Bytes | undefined;
  readonly pagePaths: Bytes;
  readonly className: Bytes | undefined;
  readonly os: Bytes | undefined;
}

type Item = (config: Host, host: Reported) => Bytes | undefined;

const TOP_TITLE = 'Top Page';

function titlePath({ parent, title, name }: Page): Bytes {
  if (!parent) return TOP_TITLE;
  return (parent.parent ? `${titlePath(parent)}/` : '') + (title || name);
}

const fromTags = (...names: TagItem[]): [string, Item][] => names.map((name) => [name, ({ items }) => items[name]]);

/** The XMH_ items, in the order in which `hostinfo clone=` gives them. */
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
