import { isIPv4, isIPv6 } from 'node:net';
import { type Diagnostic, diagnostic, withoutPasswords } from '../config/diagnostics.js';
import { didYouMean } from '../config/nearest.js';
import { setting } from '../config/settings.js';
import { INCLUDE_WORDS, isMeaningful, type Source, type SourceLine } from '../config/source.js';
import { atOnce, eachInSteps, type Steps } from '../config/steps.js';
import { type Bytes, decodeText, words } from '../protocol/bytes.js';
import { isSafeName } from '../protocol/names.js';
import type { Group, Host, HostsConfig, Listing, Page, SummaryLine } from './model.js';
import { parseDelays, parseDowntime, parseLocalTime } from './periods.js';
import { itemsOf, splitTags, type TagItems } from './tags.js';

const DEFAULT_HOST = '.default.';
/** Lines for one program only, and those of alternate page sets, which put the set's name before a keyword. */
const FOR_OTHER_READERS =
  /^(?:(?:optional[ \t]+)?(?:disp|net)include|\w+?(?:page|subparent|title|group(?:-\w+)?))(?:[ \t]|$)/;

export const LINE_KEYWORDS = [
  ...['page', 'subpage', 'subparent', 'vpage', 'vsubpage', 'vsubparent', 'title', 'summary'],
  ...['group', 'group-compress', 'group-sorted', 'group-only', 'group-except'],
  ...[...INCLUDE_WORDS, 'dispinclude', 'netinclude'],
];

function firstWord(text: Bytes): [word: Bytes, rest: Bytes] {
  const isGap = (at: number): boolean => text[at] === ' ' || text[at] === '\t';
  let end = 0;
  while (end < text.length && !isGap(end)) end++;
  let next = end;
  while (next < text.length && isGap(next)) next++;
  return [text.slice(0, end), text.slice(next)];
}

function readAddress(word: Bytes): string | undefined {
  if (isIPv4(word)) return word;
  if (!/^\d{1,3}(?:\.\d{1,3}){3}$/.test(word)) return word.includes(':') && isIPv6(word) ? word : undefined;
  const parts = word.split('.').map(Number);
  return parts.every((part) => part <= 255) ? parts.join('.') : undefined;
}

function rank({ items, ip }: Listing): number {
  if (items.FLAG_PREFER) return 2;
  return items.FLAG_NOCONN || ip === '0.0.0.0' ? 0 : 1;
}

function newGroup(fields: Partial<Group>): Group {
  const plain = { id: 0, title: '', heading: undefined, isSorted: false };
  return { ...plain, onlyColumns: undefined, exceptColumns: undefined, listings: [], ...fields };
}

function newPage(parent: Page | undefined, fields: Partial<Page>): Page {
  const plain = { name: '', path: '', title: '', heading: undefined, isVertical: false };
  return { ...plain, parent, subpages: [], groups: [newGroup({})], ...fields };
}

class HostsParser implements HostsConfig {
  readonly top = newPage(undefined, {});
  readonly hosts = new Map<Bytes, Host>();
  readonly summaries: SummaryLine[] = [];
  readonly diagnostics: Diagnostic[] = [];
  private readonly duplicates = new Map<Bytes, Listing[]>();
  private readonly pagesByPath = new Map<Bytes, Page>();
  private readonly newestPageByName = new Map<Bytes, Page>();
  private page = this.top;
  private group = this.top.groups[0] ?? newGroup({});
  private mainPage: Page | undefined;
  private heading: Bytes | undefined;
  private defaults: TagItems = {};
  private hostsOnPage = 0;
  private groupsOnPage = 0;

  constructor(private readonly keepsDomains: boolean) {}

  read(line: SourceLine): void {
    const [word, rest] = firstWord(line.text);
    const ip = readAddress(word);
    if (ip !== undefined) this.readHost(line, ip, rest);
    else if (/^v?(?:page|subpage|subparent)$/.test(word)) this.readPage(line, word, rest);
    else if (/^group(?:-compress|-sorted|-only|-except)?$/.test(word)) this.readGroup(word, rest);
    else if (word === 'title') this.heading = rest;
    else if (word === 'summary') this.readSummary(line, rest);
    else if (!FOR_OTHER_READERS.test(line.text)) {
      const expected = 'an address and a name, like "192.0.2.7 db1 # ssh", or a keyword such as page or group';
      this.complain(line, expected, line.text, didYouMean(word, LINE_KEYWORDS));
    }
  }

  private complain(line: SourceLine, expected: string, found: Bytes = line.text, hint = ''): void {
    // Once cut short, a login could no longer be told by its "@".
    const shown = decodeText(withoutPasswords(found).slice(0, 200));
    this.diagnostics.push(diagnostic(line, `expected ${expected}, but found "${shown}"${hint}`));
  }

  private takeHeading(): Bytes | undefined {
    const { heading } = this;
    this.heading = undefined;
    return heading;
  }

  private readPage(line: SourceLine, keyword: Bytes, text: Bytes): void {
    const kind = keyword.replace(/^v/, '');
    const [parentName, rest] = kind === 'subparent' ? firstWord(text) : ['', text];
    const [name, title] = firstWord(rest);
    if (!isSafeName(name)) return this.complain(line, 'a page name that can be a folder, with no "/" in it');
    let parent = kind === 'page' ? this.top : this.mainPage;
    if (kind === 'subparent') parent = this.newestPageByName.get(parentName);
    if (!parent) return this.complain(line, 'the parent page to be defined further up');

    const path = parent.path ? `${parent.path}/${name}` : name;
    let page = this.pagesByPath.get(path);
    const heading = this.takeHeading();
    if (!page) {
      page = newPage(parent, { name, path, title, heading, isVertical: kind !== keyword });
      parent.subpages.push(page);
      this.pagesByPath.set(path, page);
      this.newestPageByName.set(name, page);
    }
    if (kind === 'page') this.mainPage = page;
    this.page = page;
    this.group = page.groups[0] ?? this.group;
    this.hostsOnPage = this.groupsOnPage = 0;
  }

  private readGroup(keyword: Bytes, text: Bytes): void {
    const hasColumns = keyword === 'group-only' || keyword === 'group-except';
    const [list, title] = hasColumns ? firstWord(text) : ['', text];
    const columns = list.split('|').filter(Boolean);
    this.group = newGroup({
      id: ++this.groupsOnPage,
      title,
      heading: this.takeHeading(),
      isSorted: keyword === 'group-sorted',
      onlyColumns: keyword === 'group-only' ? columns : undefined,
      exceptColumns: keyword === 'group-except' ? columns : undefined,
    });
    this.page.groups.push(this.group);
  }

  private readSummary(line: SourceLine, text: Bytes): void {
    const [name, address, url] = words(text);
    if (name && address && url) this.summaries.push({ name, address, url });
    else this.complain(line, '"summary ROW.COLUMN ADDRESS URL"');
  }

  private readHost(line: SourceLine, ip: string, text: Bytes): void {
    const [word, rest] = firstWord(text);
    const written = word.replace(/^@/, '');
    const hash = rest.indexOf('#');
    const { tags, hasOpenQuote } = splitTags(hash < 0 ? '' : rest.slice(hash + 1));
    if (written.startsWith('#') || !isSafeName(written)) {
      return this.complain(line, 'a host name after the address, with no "/" or "|" in it');
    }
    if (written.includes('#')) this.complain(line, 'a blank before "#"');
    if (rest !== '' && hash !== 0) this.complain(line, '"#" before the tags, which are ignored without it', rest);
    if (hasOpenQuote) this.complain(line, 'a closing quote', rest);
    const own = itemsOf(tags);
    this.checkValues(line, own);
    if (written === DEFAULT_HOST) {
      this.defaults = own;
      this.hostsOnPage++;
      return;
    }
    const { page, group } = this;
    const listing = {
      file: line.file,
      line: line.line,
      name: this.keepsDomains ? written : written.replace(/(?<=.)\..*/, ''),
      ip,
      tags,
      items: { ...this.defaults, ...own },
      heading: this.takeHeading(),
      page,
      group,
      indexOnPage: this.hostsOnPage++,
      pages: [page],
    };
    group.listings.push(listing);
    const key = listing.name.toLowerCase();
    const earlier = this.hosts.get(key);
    if (!earlier) {
      this.hosts.set(key, listing);
      return;
    }
    const ranked = [...(this.duplicates.get(key) ?? [earlier]), listing].sort((a, b) => rank(b) - rank(a));
    this.duplicates.set(key, ranked);
    this.hosts.set(key, { ...(ranked[0] ?? listing), pages: ranked.map((each) => each.page) });
  }

  private checkWindows(line: SourceLine, name: string, value: Bytes): void {
    for (const part of parseDowntime(value).unread) this.complain(line, `${name} like W:0800:1700`, part);
  }

  private checkValues(line: SourceLine, items: TagItems): void {
    const { DOWNTIME, REPORTTIME, WARNPCT, WARNSTOPS, DELAYRED, DELAYYELLOW, NOTBEFORE, NOTAFTER } = items;
    for (const part of DOWNTIME ? parseDowntime(DOWNTIME).unread : []) {
      this.complain(line, 'a DOWNTIME like W:2200:2330 or cpu,disk:0:0100:0300:backup', part);
    }
    if (REPORTTIME) this.checkWindows(line, 'a REPORTTIME', REPORTTIME);
    if (items.SLA) this.checkWindows(line, 'an SLA', items.SLA);
    for (const limit of [WARNPCT, WARNSTOPS]) {
      if (limit !== undefined && !/^\d+(?:\.\d+)?%?$/.test(limit)) this.complain(line, 'a number like 97.5', limit);
    }
    for (const list of [DELAYRED, DELAYYELLOW]) {
      if (list)
        for (const part of parseDelays(list).unread) this.complain(line, 'a delay like cpu:10, in minutes', part);
    }
    for (const time of [NOTBEFORE, NOTAFTER]) {
      if (time !== undefined && parseLocalTime(time) === undefined) this.complain(line, 'a time as YYYYMMDDHHMM', time);
    }
  }
}

export function* parseHostsInSteps(
  source: Pick<Source, 'lines' | 'diagnostics'>,
  keepsDomains: boolean = setting('FQDN').toUpperCase() !== 'FALSE',
): Steps<HostsConfig> {
  const parser = new HostsParser(keepsDomains);
  parser.diagnostics.push(...source.diagnostics);
  yield* eachInSteps(source.lines, (line) => isMeaningful(line) && parser.read(line));
  const { top, hosts, summaries, diagnostics } = parser;
  return { top, hosts, summaries, diagnostics };
}

/** Reads hosts.cfg. A bad line gets a diagnostic, and the good ones still load. */
export function parseHosts(source: Pick<Source, 'lines' | 'diagnostics'>, keepsDomains?: boolean): HostsConfig {
  return atOnce(parseHostsInSteps(source, keepsDomains));
}
