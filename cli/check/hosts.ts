import { nearestWord } from '../../lib/config/nearest.js';
import { setting } from '../../lib/config/settings.js';
import { meaningfulLines, type Source } from '../../lib/config/source.js';
import { allPages, parsePageSet } from '../../lib/hosts/page-set.js';
import { LINE_KEYWORDS, parseHosts } from '../../lib/hosts/parse.js';
import { itemsOf, splitTags, TAG_PREFIXES } from '../../lib/hosts/tags.js';
import type { Diagnostic } from '../../lib/config/diagnostics.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { NetOptions } from '../../server/net/options.js';
import { planHost } from '../../server/net/plan/host-plan.js';
import { readProtocols } from '../../server/net/site.js';
import type { Findings } from './findings.js';

/** Those of xymonnet that protocols.cfg does not name, each with the sign that has to follow it, if any. */
const NETWORK_TAGS = [
  ...['dns', 'dig', 'ntp', 'rpc', 'apache', 'headermatch', 'sslchain', 'sslverify', 'sslname', 'route:'],
  ...['badconn:', 'badhttp:'],
];
/** These never stand alone. */
const WEB_TAGS = ['cont', 'nocont', 'post', 'nopost', 'soap', 'nosoap', 'type', 'httpstatus', 'httphead', 'content'];
const SCHEMES = ['http://', 'https://'];

/** `start` is a tag's name and the sign after it. What follows may be a password. */
function tagMeant(start: Bytes, others: readonly string[]): string | undefined {
  if (Object.keys(itemsOf([start])).length > 0) return undefined;
  if (start.endsWith('://')) return /^h(?!ttps?[^p]*$)/i.test(start) ? nearestWord(start, SCHEMES) : undefined;
  const [name, sign] = [start.replace(/\W$/, ''), /\W?$/.exec(start)?.[0] ?? ''];
  // A bare `client` or `comments` is someone's own tag, and no CLIENT: or COMMENT: that has lost its value.
  const known = sign ? [...others, ...WEB_TAGS] : others.filter((each) => !/[:=]$/.test(each));
  const names = known.map((each) => each.replace(/[:=]$/, ''));
  const nearest = nearestWord(name, names, 'free');
  const meant = nearest && known[names.indexOf(nearest)];
  if (!meant) return undefined;
  const isRight = [name, start].some((each) => each.toLowerCase() === meant.toLowerCase());
  return isRight ? undefined : meant;
}

/** Any tag is allowed, so one that is nearly known gets no more than a warning. */
function checkSpelling(source: Source, known: readonly string[], findings: Findings): void {
  const verdicts = new Map<Bytes, string | undefined>();
  const ownTags = setting('BIGBOARD_OWN_TAGS').split(/[, ]+/);
  for (const line of meaningfulLines(source)) {
    const [keyword] = /^[a-z]+?(?:page|subparent|title|group)(?=\s|$)/.exec(line.text) ?? [];
    const keywordMeant = keyword && nearestWord(keyword, LINE_KEYWORDS, 'free');
    if (keywordMeant && keywordMeant !== keyword)
      findings.note(line, `"${keyword}" is for an alternate set of pages; did you mean ${keywordMeant}?`, 'warning');
    const text = /^[\da-f]*[.:]\S*[ \t]+\S+[ \t]+#(.*)/is.exec(line.text)?.[1] ?? '';
    for (const tag of splitTags(text).tags) {
      const start = /^[!?~]*([\w-]+(?::\/\/|[:=;]|$))/.exec(tag)?.[1];
      if (start === undefined || ownTags.includes(start.replace(/\W+$/, ''))) continue;
      if (!verdicts.has(start)) verdicts.set(start, tagMeant(start, known));
      const meant = verdicts.get(start);
      if (meant)
        findings.note(
          line,
          `"${start}" is no known tag, so only scripts can use it; did you mean ${meant}?`,
          'warning',
        );
    }
  }
}

export function checkHosts(file: string, options: NetOptions, findings: Findings, pageSet?: string): void {
  const source = findings.read(file, ['dispinclude', 'netinclude']);
  const config = parseHosts(source);
  const { services } = readProtocols();
  const ofTests: Diagnostic[] = [];
  for (const { listings } of allPages(config.top).flatMap(({ groups }) => groups)) {
    for (const listing of listings) planHost({ ...listing, pages: [] }, services, options, ofTests);
  }
  findings.add(config.diagnostics);
  findings.add(ofTests);
  if (pageSet) findings.add(parsePageSet(source.lines, config, pageSet).diagnostics);
  checkSpelling(source, [options.pingColumn, ...services.keys(), ...NETWORK_TAGS, ...TAG_PREFIXES], findings);
}
