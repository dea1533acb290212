import { isInWindow, type TimeWindow } from '../config/time-windows.js';
import { type Bytes, trimBlanks } from '../protocol/bytes.js';
import { type Complain, type Matcher, nameMatcher } from '../regex/matcher.js';
import type { Host } from './model.js';
import { parseDowntime } from './periods.js';

const SUBJECTS = ['HOST', 'PAGE', 'CLASS', 'DISPLAYGROUP'] as const;

/** What rules can ask about a host. */
export type HostFacts = Readonly<Record<(typeof SUBJECTS)[number], readonly Bytes[]>>;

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

/** `key` is in capitals. Nothing, if it names no criterion. */
export function parseCriterion(key: string, value: Bytes, complain: Complain): Criterion | undefined {
  const isExclusion = key.startsWith('EX');
  const word = isExclusion ? key.slice(2) : key;
  const subject = SUBJECTS.find((each) => each === word);
  if (subject) return { key, value, isExclusion, subject, matcher: nameMatcher(value, complain) };
  if (word !== 'TIME') return undefined;
  const { entries, unread } = parseDowntime(value);
  const windows = entries.map(({ window }) => window);
  if (windows.length && !unread.length) return { key, value, isExclusion, windows };
  // A rule that is always on gets noticed and mended. One that is never on does not.
  complain(`expected a time like ${key}=W:0800:1700, but found "${value}"; it sets no limit`);
  return { key, value, isExclusion: true, windows: [] };
}

export function fitsHost(criteria: readonly Criterion[], facts: HostFacts): boolean {
  return criteria.every(
    (each) => 'windows' in each || facts[each.subject].some((fact) => each.matcher.test(fact)) !== each.isExclusion,
  );
}

export function fitsTime(criteria: readonly Criterion[], nowSec: number): boolean {
  return criteria.every(
    (each) => !('windows' in each) || each.windows.some((window) => isInWindow(window, nowSec)) !== each.isExclusion,
  );
}
