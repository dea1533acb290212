import { isInWindow, type TimeWindow } from '../config/time-windows.js';
import { type Bytes, trimBlanks } from '../protocol/bytes.js';
import { type Complain, type Matcher, nameMatcher } from '../regex/matcher.js';
import type { Host } from './model.js';
import { parseDowntime } from './periods.js';

const SUBJECTS = ['HOST', 'PAGE', 'CLASS', 'DISPLAYGROUP'] as const;
const ALERT_SUBJECTS = ['SERVICE', 'GROUP'] as const;

/** What rules can ask about a host, and in alerts.cfg about its status. */
export type HostFacts = Readonly<
  Record<(typeof SUBJECTS)[number], readonly Bytes[]> &
    Partial<Record<(typeof ALERT_SUBJECTS)[number], readonly Bytes[]>>
>;

/** `HOST=a`, `EXTIME=W:0800:1700` and their like. */
export type Criterion = { readonly key: string; readonly value: Bytes; readonly isExclusion: boolean } & (
  { readonly subject: keyof HostFacts; readonly matcher: Matcher } | { readonly windows: readonly TimeWindow[] }
);

/** `host` is missing for one that the daemon let in without a line in hosts.cfg. */
export function factsOf(name: Bytes, className: Bytes, host: Host | undefined): HostFacts {
  return {
    HOST: [name],
    PAGE: host?.pages.map(({ path }) => path || '/') ?? ['/'],
    CLASS: [host?.items.CLASS ?? className],
    DISPLAYGROUP: [trimBlanks(host?.group.title.replace(/<[^>]*>/g, '') ?? '') || 'NONE'],
  };
}

/** `key` is in capitals. Nothing, if it names no criterion. In alerts.cfg, plain names ignore case. */
export function parseCriterion(
  key: string,
  value: Bytes,
  complain: Complain,
  isForAlerts = false,
): Criterion | undefined {
  const isExclusion = key.startsWith('EX');
  const word = isExclusion ? key.slice(2) : key;
  const subject = [...SUBJECTS, ...(isForAlerts ? ALERT_SUBJECTS : [])].find((each) => each === word);
  if (subject) return { key, value, isExclusion, subject, matcher: nameMatcher(value, complain, isForAlerts) };
  if (word !== 'TIME') return undefined;
  const { entries, unread } = parseDowntime(value);
  const windows = entries.map(({ window }) => window);
  if (windows.length && !unread.length) return { key, value, isExclusion, windows };
  // A rule that is always on gets noticed and mended. One that is never on does not.
  complain(`expected a time like ${key}=W:0800:1700, but found "${value}"; it sets no limit`);
  return { key, value, isExclusion: true, windows: [] };
}

export function fitsFacts(criterion: Criterion, facts: HostFacts): boolean {
  if ('windows' in criterion) return true;
  const { subject, matcher, isExclusion } = criterion;
  // Patterns may also know the top page by its empty name.
  const isTopPage = subject === 'PAGE' && matcher.isPattern && facts.PAGE.includes('/') && matcher.test('');
  return (isTopPage || (facts[subject] ?? []).some((fact) => matcher.test(fact))) !== isExclusion;
}

/** `weekday` is that of a holiday, if today is one. */
export function fitsClock(criterion: Criterion, nowSec: number, weekday?: number): boolean {
  return (
    !('windows' in criterion) ||
    criterion.windows.some((window) => isInWindow(window, nowSec, weekday)) !== criterion.isExclusion
  );
}

export const fitsHost = (criteria: readonly Criterion[], facts: HostFacts): boolean =>
  criteria.every((each) => fitsFacts(each, facts));
export const fitsTime = (criteria: readonly Criterion[], nowSec: number): boolean =>
  criteria.every((each) => fitsClock(each, nowSec));
