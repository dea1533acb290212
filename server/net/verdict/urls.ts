// The columns that gather a host's URLs: http with its content columns, and ldap.
import { type Bytes, encodeText } from '../../../lib/protocol/bytes.js';
import { type Color, isFailure, worstColor } from '../../../lib/protocol/colors.js';
import { escapeHtml } from '../../../lib/protocol/escape.js';
import type { LdapTest, WebTest } from '../plan/model.js';
import type { Outcome } from '../probe/outcome.js';
import { type Context, paged, secondsLine, softened, type Status } from './context.js';

export type Result<Kind> = readonly [Kind, Outcome];

interface Judged<Kind> {
  readonly test: Kind;
  readonly outcome: Outcome;
  /** By the answer alone. */
  readonly own: Color;
  readonly color: Color;
  readonly verdict: Bytes;
  readonly blame: Bytes;
}

function colorOfCode(code: number): Color {
  if ((code >= 200 && code < 300) || [302, 303, 307].includes(code)) return 'green';
  return code === 101 || (code >= 300 && code < 400 && code !== 306) ? 'yellow' : 'red';
}

export function webVerdict({ codes }: WebTest, { fault, page }: Outcome): readonly [Color, Bytes] {
  const { code = 0, phrase = '' } = page ?? {};
  if (fault || code === 0) {
    const word = { timeout: 'Server timeout', tls: 'SSL error', lookup: 'DNS error' }[fault?.kind as string];
    if (codes?.allowsNone) return ['green', 'OK'];
    return [
      'red',
      word ?? (encodeText(fault?.reason ?? '') || phrase || 'Connected, but got empty response (code: 0)'),
    ];
  }
  if (codes?.good ?? codes?.bad) {
    // As in Xymon, with both patterns only the bad one decides.
    const isWanted = codes.bad ? !codes.bad.test(String(code)) : codes.good?.test(String(code));
    return isWanted ? ['green', 'OK'] : ['red', `Unwanted HTTP status ${code}`];
  }
  const color = colorOfCode(code);
  return [color, color === 'green' ? 'OK' : phrase || `HTTP status ${code}`];
}

function judged<Kind extends WebTest | LdapTest>(
  [test, outcome]: Result<Kind>,
  plain: readonly [Color, Bytes],
  column: Bytes,
  context: Context,
): Judged<Kind> {
  const reversed =
    plain[0] === 'red' ? (['green', 'OK (down)'] as const) : (['red', 'Service responds when it should not'] as const);
  const [own, verdict] = test.isReversed ? reversed : plain;
  const blame = isFailure(own) && !test.neverClears ? context.blameFor(column) : '';
  const isExcused = (test.isDialup && !test.isReversed) || (context.isDown && !test.neverClears) || blame !== '';
  return { test, outcome, own, color: isFailure(own) && isExcused ? 'clear' : own, verdict, blame };
}

/** Unlike other tests, these count the present failure. */
function gathered(all: readonly Judged<unknown>[], name: string, column: Bytes, context: Context): Color {
  const { count = 0 } = all.some(({ own }) => own !== 'green')
    ? context.failures.add(name, context.findings.plan.host.name)
    : {};
  return paged(softened(all.map(({ color }) => color).reduce(worstColor), name, count, context), column, context);
}

function urlPart({ test, outcome, color, verdict, blame }: Judged<WebTest>, suffix: string): Bytes {
  const { fault, text, seconds } = outcome;
  const why = fault && fault.reason !== verdict ? `${encodeText(fault.reason)}\n` : '';
  return `\n&${color} ${test.address.shown} - ${verdict}${suffix}\n${why}${text && `\n${text}`}${blame}\n${secondsLine(seconds)}\n`;
}

function contentStatus(
  { test, outcome, own, color: webColor }: Judged<WebTest>,
  column: Bytes,
  context: Context,
): Status {
  const { isMatch = false, shown = '' } = outcome.page ?? {};
  const [url, isHidden] = [
    escapeHtml(test.address.shown).replaceAll('"', '%22'),
    context.findings.plan.host.items.FLAG_HIDEHTTP !== undefined,
  ];
  const hasPage = own === 'green' && !outcome.fault && !test.isReversed;
  const color = paged(hasPage ? (isMatch ? 'green' : 'red') : test.neverClears ? webColor : 'clear', column, context);
  const headline = hasPage ? (isMatch ? 'Content OK' : 'Content match failed') : 'Failed to get webpage';
  if (hasPage && !isMatch) context.failures.add('content', context.findings.plan.host.name);
  const { content } = test;
  const why =
    hasPage && !isMatch && content?.kind === 'pattern'
      ? `The page ${content.isForbidden ? 'has' : 'lacks'} ${escapeHtml(content.source)}\n`
      : '';
  const lead = hasPage
    ? `&${color} ${test.address.shown} - Testing <a href="${url}">URL</a> yields:`
    : `An error occurred while testing <a href="${url}">URL ${url}</a>`;
  const body = isHidden
    ? `&${color} Content check ${hasPage && isMatch ? 'OK' : 'failed'}`
    : `${why}${lead}\n\n${shown || '\nNo body output received from server\n'}`;
  return { column, color, text: `${context.date}: ${headline}\n\n${body}\n` };
}

export function webStatuses(results: readonly Result<WebTest>[], context: Context): Status[] {
  if (results.length === 0) return [];
  const { date, options } = context;
  const all = results.map((result) => judged(result, webVerdict(...result), 'http', context));
  const codeOf = ({ test, outcome }: Judged<WebTest>): string =>
    test.codes ? ` (HTTP status ${outcome.page?.code || 999})` : '';
  const text = `${date}: ${all.map((each) => each.verdict + (each.own === 'green' ? codeOf(each) : '')).join(' ; ')}\n${all.map((each) => urlPart(each, codeOf(each))).join('')}\n`;
  let unnamed = 0;
  const others = all.flatMap((each) => {
    const { content, column } = each.test;
    if (content) return contentStatus(each, column ?? `${options.contentColumn}${unnamed++ || ''}`, context);
    return column
      ? {
          column,
          color: paged(each.color, column, context),
          text: `${date} : ${each.verdict}${codeOf(each)}\n${urlPart(each, '')}\n`,
        }
      : [];
  });
  return [{ column: 'http', color: gathered(all, 'http', 'http', context), text }, ...others];
}

export function ldapStatuses(results: readonly Result<LdapTest>[], context: Context): Status[] {
  if (results.length === 0) return [];
  const failedSearch = context.findings.plan.host.items.FLAG_LDAPFAILYELLOW ? 'yellow' : 'red';
  const all = results.map((result) => {
    const [, { isOpen, mismatch }] = result;
    return judged(result, isOpen ? ['green', 'OK'] : [mismatch ? failedSearch : 'red', 'failed'], 'ldap', context);
  });
  const parts = all.map(({ test, outcome: { text, fault, mismatch = '', seconds }, color, verdict, blame }) => {
    return `&${color} ${test.shown} - ${verdict}\n\n${text}${encodeText(fault?.reason ?? mismatch)}\n${blame}\n${secondsLine(seconds)}\n`;
  });
  return [
    { column: 'ldap', color: gathered(all, 'ldapurl', 'ldap', context), text: `${context.date}\n${parts.join('')}` },
  ];
}
