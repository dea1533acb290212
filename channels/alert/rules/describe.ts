import type { HostFacts } from '../../../lib/hosts/criteria.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Color } from '../../../lib/protocol/colors.js';
import { nameOf } from '../methods/index.js';
import type { AlertRule, Condition } from './model.js';
import { candidatesFor, wantsRecovery } from './select.js';

export interface Described {
  readonly name: Bytes;
  readonly colors: Color[];
  readonly conditions: Bytes[];
  readonly repeatSec: number | undefined;
  readonly hearsRecovery: boolean;
}

function durationWords(condition: Condition): string[] {
  if ('colors' in condition) return [];
  const { leastSec, mostSec, clock } = condition;
  const minutes = (seconds: number): string =>
    `${Math.round(seconds / 60)} min${clock === 'color' ? ' in one colour' : ''}`;
  return [
    ...(leastSec > 0 ? [`after ${minutes(leastSec)}`] : []),
    ...(mostSec < Infinity ? [`for the first ${minutes(mostSec)}`] : []),
  ];
}

/** Whom a status can reach, whatever its colour and the time, in the order of the file. */
export function describeRecipients(
  rules: readonly AlertRule[],
  facts: HostFacts,
  alertColors: ReadonlySet<Color>,
): Described[] {
  const described: Described[] = [];
  const stopped = new Set<Color>();
  for (const candidate of candidatesFor(rules, facts)) {
    const { rule, recipient } = candidate;
    const filters = [rule.filter, recipient.filter];
    const conditions = filters.flatMap((filter) => filter.conditions);
    const colors = [...alertColors].filter(
      (color) => !stopped.has(color) && conditions.every((each) => !('colors' in each) || each.colors.has(color)),
    );
    if (colors.length === 0 || (recipient.filter.wantsAlerts ?? rule.filter.wantsAlerts) === false) continue;
    const times = filters.flatMap(({ criteria }) => criteria.filter((each) => 'windows' in each));
    const limits = [
      ...conditions.flatMap(durationWords),
      ...times.map(({ key, value }) => `${key === 'EXTIME' ? 'not ' : ''}during ${value}`),
      ...(recipient.isForUnmatched ? ['if nobody above is told'] : []),
    ];
    if (recipient.stops && limits.length === 0) for (const color of colors) stopped.add(color);
    const { destination } = recipient;
    described.push({
      name: destination ? nameOf(destination) : 'IGNORE',
      colors,
      conditions: [...limits, ...(recipient.stops ? ['then nobody below is told'] : [])],
      repeatSec: destination && recipient.repeatSec,
      hearsRecovery: !!destination && wantsRecovery(candidate),
    });
  }
  return described;
}
