// Who is told. Nothing here reads a clock.
import { type Criterion, fitsClock, fitsFacts, type HostFacts } from '../../../lib/hosts/criteria.js';
import type { Color } from '../../../lib/protocol/colors.js';
import { METHODS } from '../methods/index.js';
import type { AlertRule, Condition, Filter, Recipient } from './model.js';

export interface Candidate {
  readonly rule: AlertRule;
  readonly recipient: Recipient;
}

/** What changes while a status stays in trouble. For a notice, only `nowSec` counts. */
export interface Situation {
  readonly isNotice: boolean;
  readonly color: Color;
  readonly troubleSec: number;
  readonly colorSec: number;
  readonly nowSec: number;
  /** That of a holiday. */
  readonly weekday: number | undefined;
}

export interface Verdict extends Candidate {
  /** Why it is passed over. Missing for one that is chosen. */
  readonly obstacle: string | undefined;
}

const wordOf = ({ key, value }: Criterion): string => `${key}=${value}`;

/** The criterion that a status fails for as long as it lasts, if there is one. */
export function misfit({ criteria }: Filter, facts: HostFacts): string | undefined {
  const failed = criteria.find((criterion) => !fitsFacts(criterion, facts));
  if (!failed || 'windows' in failed) return undefined;
  const own = facts[failed.subject]?.filter(Boolean).join(', ');
  return `${wordOf(failed)} ${failed.isExclusion ? 'excludes' : 'does not fit'} ${own ? `"${own}"` : `a status with no ${failed.subject.toLowerCase()}`}`;
}

/** In the order of the file. */
export function candidatesFor(rules: readonly AlertRule[], facts: HostFacts): Candidate[] {
  const fits = ({ criteria }: Filter): boolean => criteria.every((criterion) => fitsFacts(criterion, facts));
  return rules.flatMap((rule) =>
    fits(rule.filter)
      ? rule.recipients.filter(({ filter }) => fits(filter)).map((recipient) => ({ rule, recipient }))
      : [],
  );
}

function unmet(condition: Condition, { color, troubleSec, colorSec }: Situation): string | undefined {
  if ('colors' in condition)
    return condition.colors.has(color) ? undefined : `${condition.word} does not have ${color}`;
  const seconds = condition.clock === 'color' ? colorSec : troubleSec;
  if (seconds < condition.leastSec) return `${condition.word} is not reached yet`;
  return seconds > condition.mostSec ? `${condition.word} is over` : undefined;
}

function obstacleIn({ criteria, conditions }: Filter, situation: Situation): string | undefined {
  for (const condition of conditions) {
    const reason = unmet(condition, situation);
    if (reason) return reason;
  }
  const failed = criteria.find((criterion) => !fitsClock(criterion, situation.nowSec, situation.weekday));
  return (
    failed &&
    `${wordOf(failed)} ${failed.isExclusion ? 'excludes' : 'does not fit'} this time${situation.weekday === undefined ? '' : ', on a holiday'}`
  );
}

function obstacleFor({ rule, recipient }: Candidate, situation: Situation): string | undefined {
  if (situation.isNotice)
    return (recipient.filter.wantsNotices ?? rule.filter.wantsNotices) ? undefined : 'it has no NOTICE';
  if ((recipient.filter.wantsAlerts ?? rule.filter.wantsAlerts) === false) return 'it has NOALERT';
  return obstacleIn(rule.filter, situation) ?? obstacleIn(recipient.filter, situation);
}

export function judge(candidates: readonly Candidate[], situation: Situation): Verdict[] {
  let [stopLine, hasMatched] = [0, false];
  return candidates.map((candidate) => {
    const { recipient } = candidate;
    let obstacle = stopLine ? `the search stopped at line ${stopLine}` : obstacleFor(candidate, situation);
    if (!obstacle && recipient.isForUnmatched && hasMatched)
      obstacle = 'it is UNMATCHED, and a recipient above has matched';
    if (!obstacle) [stopLine, hasMatched] = [recipient.stops ? recipient.place.line : 0, true];
    return { ...candidate, obstacle };
  });
}

/** A service that keeps an alert open must hear of its end, unless the operator says otherwise. */
export function wantsRecovery({ rule, recipient }: Candidate): boolean {
  const keepsState = METHODS.get(recipient.destination?.method ?? '')?.keepsState !== undefined;
  return recipient.filter.wantsRecovery ?? rule.filter.wantsRecovery ?? keepsState;
}
