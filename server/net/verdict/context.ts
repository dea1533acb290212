import { isInWindow } from '../../../lib/config/time-windows.js';
import { type Bytes, encodeText } from '../../../lib/protocol/bytes.js';
import { type Color, isFailure } from '../../../lib/protocol/colors.js';
import type { Failures } from '../failures.js';
import type { NetOptions } from '../options.js';
import type { Modifiers } from '../plan/model.js';
import type { Findings } from '../survey.js';

/** What the verdicts on one host go by. */
export interface Context {
  readonly findings: Findings;
  readonly options: NetOptions;
  readonly failures: Pick<Failures, 'add'>;
  readonly nowSec: number;
  readonly date: string;
  /** Its ping has failed, and that is to clear its other failures. */
  readonly isDown: boolean;
  /** Names what a column depends on and has failed, or is empty. */
  readonly blameFor: (column: Bytes) => Bytes;
}

export interface Status {
  readonly column: Bytes;
  readonly color: Color;
  /** What follows the colour word. */
  readonly text: Bytes;
  readonly flags?: string;
}

export const okWord = (color: Color): string => (isFailure(color) ? 'NOT ok' : 'ok');
export const secondsLine = (seconds: number): string => `Seconds: ${seconds.toFixed(6)}000\n`;

/** The last badTEST tag that holds now softens red. */
export function softened(color: Color, test: Bytes, failures: number, { findings, nowSec }: Context): Color {
  const tag = findings.plan.patience.findLast(
    (each) => each.test === test && (!each.window || isInWindow(each.window, nowSec)),
  );
  if (color !== 'red' || !tag) return color;
  const [clear, yellow, red] = tag.counts;
  return failures >= red ? 'red' : failures >= yellow ? 'yellow' : failures >= clear ? 'clear' : 'green';
}

export const paged = (color: Color, column: Bytes, { options }: Context): Color =>
  color === 'red' && options.onlyYellow.includes(column) ? 'yellow' : color;

export function flagsOf(
  isOpen: boolean,
  test: Modifiers & { readonly isSilent?: boolean },
  { findings: { plan, ip } }: Context,
): string {
  const usesName =
    plan.ping !== undefined ||
    plan.tests.some((each) => each.kind === 'service' || ('wanted' in each && !/[:,]/.test(each.wanted.join(','))));
  const facts = {
    o: isOpen,
    r: test.isReversed,
    d: test.isDialup,
    a: test.neverClears,
    s: test.isSilent,
    t: plan.host.items.FLAG_TESTIP,
    l: usesName,
    e: !ip,
  };
  return Object.entries(facts)
    .map(([letter, isSet]) => (isSet ? letter.toUpperCase() : letter))
    .join('');
}

/** The status for a host with no address. */
export function unresolved(
  column: Bytes,
  color: Color,
  flags: string,
  { findings: { plan, lookupFault = '' }, date }: Context,
): Status {
  return {
    column,
    color,
    flags,
    text: `${date} ${column} ${okWord(color)} : DNS lookup failed\n\nUnable to resolve hostname ${plan.host.name}\n${encodeText(lookupFault)}\n\n`,
  };
}

export function fallbackNote({ findings: { plan, lookupFault } }: Context): Bytes {
  return lookupFault === undefined
    ? ''
    : `\nThe name ${plan.host.name} did not resolve (${encodeText(lookupFault)}), so its address in hosts.cfg was tested.\n`;
}
