import { type Bytes, isBlank } from '../protocol/bytes.js';

/** Each XMH_ item that comes from a tag, with how that tag starts. Case does not count. */
const VALUE_TAGS = {
  NET: 'NET:',
  DISPLAYNAME: 'NAME:',
  CLIENTALIAS: 'CLIENT:',
  COMMENT: 'COMMENT:',
  DESCRIPTION: 'DESCR:',
  DOCURL: 'DOC:',
  NK: 'NK:',
  NKTIME: 'NKTIME=',
  TRENDS: 'TRENDS:',
  WML: 'WML:',
  NOPROP: 'NOPROP:',
  NOPROPRED: 'NOPROPRED:',
  NOPROPYELLOW: 'NOPROPYELLOW:',
  NOPROPPURPLE: 'NOPROPPURPLE:',
  NOPROPACK: 'NOPROPACK:',
  REPORTTIME: 'REPORTTIME=',
  WARNPCT: 'WARNPCT:',
  WARNSTOPS: 'WARNSTOPS:',
  DOWNTIME: 'DOWNTIME=',
  SLA: 'SLA=',
  SSLDAYS: 'ssldays=',
  SSLMINBITS: 'sslbits=',
  DEPENDS: 'depends=',
  BROWSER: 'browser=',
  HTTPHEADERS: 'httphdr=',
  HOLIDAYS: 'holidays=',
  DELAYRED: 'delayred=',
  DELAYYELLOW: 'delayyellow=',
  LDAPLOGIN: 'ldaplogin=',
  ACCEPT_ONLY: 'ACCEPTONLY:',
  CLASS: 'CLASS:',
  OS: 'OS:',
  NOCOLUMNS: 'NOCOLUMNS:',
  NOTBEFORE: 'NOTBEFORE:',
  NOTAFTER: 'NOTAFTER:',
  COMPACT: 'COMPACT:',
  INTERFACES: 'INTERFACES:',
} as const;

/** The value of these is the word as written here. PULLDATA and NOFLAP give what follows it, if anything does. */
const FLAG_TAGS = {
  FLAG_NOINFO: 'noinfo',
  FLAG_NOTRENDS: 'notrends',
  FLAG_NOCLIENT: 'noclient',
  FLAG_NODISP: 'nodisp',
  FLAG_NONONGREEN: 'nonongreen',
  FLAG_NOBB2: 'nobb2',
  FLAG_PREFER: 'prefer',
  FLAG_NOSSLCERT: 'nosslcert',
  FLAG_TRACE: 'trace',
  FLAG_NOTRACE: 'notrace',
  FLAG_NOCONN: 'noconn',
  FLAG_NOPING: 'noping',
  FLAG_DIALUP: 'dialup',
  FLAG_TESTIP: 'testip',
  FLAG_LDAPFAILYELLOW: 'ldapyellowfail',
  FLAG_NOCLEAR: 'NOCLEAR',
  FLAG_HIDEHTTP: 'HIDEHTTP',
  FLAG_MULTIHOMED: 'MULTIHOMED',
  FLAG_SNI: 'sni',
  FLAG_NOSNI: 'nosni',
  PULLDATA: 'PULLDATA',
  NOFLAP: 'NOFLAP',
} as const;

export type TagItem = keyof typeof VALUE_TAGS | keyof typeof FLAG_TAGS;
export type TagItems = Partial<Record<TagItem, Bytes>>;

const BY_PREFIX = new Map(
  Object.entries({ ...VALUE_TAGS, ...FLAG_TAGS }).map(([item, prefix]) => [
    prefix.toLowerCase(),
    { item: item as TagItem, whenBare: item in FLAG_TAGS ? prefix : '' },
  ]),
);
export const TAG_PREFIXES: readonly string[] = Object.values({ ...VALUE_TAGS, ...FLAG_TAGS });
const KNOWN_PREFIX = new RegExp(`^(?:${[...BY_PREFIX.keys()].join('|')})`, 'i');

/** Splits at blanks. Double quotes protect blanks, and a closing one ends its tag. */
export function splitTags(text: Bytes): { tags: Bytes[]; hasOpenQuote: boolean } {
  const tags: Bytes[] = [];
  for (let start = 0; start < text.length; start++) {
    if (isBlank(text.charCodeAt(start))) continue;
    let end = start;
    while (end < text.length && !isBlank(text.charCodeAt(end)) && text[end] !== '"') end++;
    let tag = text.slice(start, end);
    if (text[end] === '"') {
      const close = text.indexOf('"', end + 1);
      if (close < 0) return { tags: [...tags, tag + text.slice(end + 1)], hasOpenQuote: true };
      tag += text.slice(end + 1, close);
      end = close;
    }
    tags.push(tag);
    start = end;
  }
  return { tags, hasOpenQuote: false };
}

/** The first tag for an item wins. */
export function itemsOf(tags: readonly Bytes[]): TagItems {
  const items: TagItems = {};
  for (const tag of tags) {
    const prefix = KNOWN_PREFIX.exec(tag)?.[0] ?? '';
    const known = BY_PREFIX.get(prefix.toLowerCase());
    if (known) items[known.item] ??= (known.item.startsWith('FLAG_') ? '' : tag.slice(prefix.length)) || known.whenBare;
  }
  const notNonGreen = items.FLAG_NONONGREEN ?? items.FLAG_NOBB2;
  if (notNonGreen) items.FLAG_NONONGREEN = items.FLAG_NOBB2 = notNonGreen;
  return items;
}
