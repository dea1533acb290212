import { setting } from '../../../lib/config/settings.js';
import { type Bytes, encodeText } from '../../../lib/protocol/bytes.js';
import { type Color, isFailure } from '../../../lib/protocol/colors.js';
import type { BuiltInTest, ServiceTest } from '../plan/model.js';
import type { Outcome } from '../probe/outcome.js';
import {
  type Context,
  fallbackNote,
  flagsOf,
  okWord,
  paged,
  secondsLine,
  softened,
  type Status,
  unresolved,
} from './context.js';

type HostTest = ServiceTest | BuiltInTest;
type Verdict = readonly [Color, cause: Bytes];

const HOST_DOWN: Verdict = ['clear', 'Host appears to be down'];

function plainVerdict(
  test: HostTest,
  { isOpen, fault, mismatch }: Outcome,
  { findings, isDown, options }: Context,
): Verdict {
  if (!findings.ip) return ['red', 'DNS lookup failed'];
  if (!isOpen && isDown && !test.neverClears) return HOST_DOWN;
  if (test.isReversed) return isOpen ? ['red', 'Service responds when it should not'] : ['green', ''];
  const word = fault && { timeout: 'connect timeout', tls: 'SSL error' }[fault.kind as string];
  if (!isOpen)
    return [
      'red',
      fault && test.kind === 'service' ? `Service unavailable (${word ?? fault.reason})` : 'Service unavailable',
    ];
  if (fault) return ['red', `Service listening but unavailable (${word ?? 'I/O error'})`];
  if (!mismatch) return ['green', ''];
  return test.kind === 'rpc' ? ['red', ''] : [options.wrongReplyColor ?? 'green', 'Unexpected service response'];
}

function verdictOn(test: HostTest, outcome: Outcome, context: Context): Verdict {
  let [color, cause] = plainVerdict(test, outcome, context);
  if (color === 'green') return [color, ''];
  const { count } = context.failures.add(test.name, context.findings.plan.host.name);
  const blame = color === 'red' && !test.neverClears ? context.blameFor(test.column) : '';
  if (blame) [color, cause] = ['clear', blame];
  color = softened(color, test.column, count - 1, context);
  if (isFailure(color) && test.isDialup && !test.isReversed) return ['clear', `${cause}\nDialup host or service`];
  return [paged(color, test.column, context), cause];
}

export function serviceStatus(test: HostTest, outcome: Outcome, context: Context): Status {
  const { column } = test;
  const { isOpen, fault, mismatch, text, seconds } = outcome;
  const { findings, date } = context;
  const flags = flagsOf(isOpen, test, context);
  const [color, cause] = verdictOn(test, outcome, context);
  if (!findings.ip) return unresolved(column, color, flags, context);
  const finding = encodeText(fault?.reason ?? '') || (test.kind === 'service' && mismatch);
  const why = finding ? `At ${findings.ip}, port ${test.port}: ${finding}\n` : '';
  if (test.kind === 'rpc')
    return { column, color, text: `${date} rpc ${okWord(color)}, ${cause}\n\n${why}${text}${fallbackNote(context)}` };
  const [headline, state] = isFailure(color)
    ? ['', `${encodeText(setting('NETFAILTEXT'))} : ${cause}`]
    : color === 'clear'
      ? [
          ': Ping failed, or dialup host/service',
          `OK\nDialup host/service, or test depends on another failed test\n${cause}`,
        ]
      : ['', `OK (${isOpen ? 'up' : 'down'})${cause && `\n${cause}`}`];
  const body = `Service ${column} on ${findings.plan.host.name} is ${state}\n${why}\n\n${text && `${text}\n\n`}${secondsLine(seconds)}`;
  return {
    column,
    color,
    flags,
    text: `${date} ${column} ${okWord(color)} ${headline}\n\n${body}${fallbackNote(context)}\n`,
  };
}
