import { ownColumn } from '../../../lib/config/old-names.js';
import { downtimeCause } from '../../../lib/hosts/periods.js';
import { type Color, isTrouble, severity, worstColor } from '../../../lib/protocol/colors.js';
import { UNTIL_OK } from '../../../lib/protocol/duration.js';
import { SELF } from '../announcer.js';
import { NONE } from '../state/marked.js';
import { FOREVER_SEC, type Status } from '../state/status.js';
import type { Delays, Policy } from './policy.js';

// How a status moves from one state to the next. Nothing here reads a clock or has an effect beyond the status.
// docs/colors.md tells the same steps in words.

const CRITICAL_ACK_LINGER_SEC = 720;
/** Trouble that comes back within this many lifetimes of purple is taken for the same trouble. */
const SAME_TROUBLE_LIFETIMES = 4;

export interface Input {
  /** A disable and an expiry count as reports of the stored text. A modify leaves the times alone. */
  readonly kind: 'report' | 'modify';
  readonly color: Color;
  readonly lifetimeSec: number;
}

export interface Outcome {
  readonly previousChangeSec: number;
  /** The colour changed, or this is the first report since the start. */
  readonly isChange: boolean;
  readonly hasDisableEnded: boolean;
  readonly isForPager: boolean;
}

export function plannedDowntime(
  status: Pick<Status, 'host'> & { column: { key: string } },
  nowSec: number,
): string | undefined {
  const { downtimes } = status.host;
  return downtimes.length ? downtimeCause(downtimes, status.column.key, nowSec) : undefined;
}

/** Workers add their troubles to the daemon's own column as modifiers, which must not hide a worse one of its own. */
export function modifiedColor({ modifiers, sender, column }: Status, reported: Color): Color {
  const counts = modifiers.length === 0 || (sender === SELF && column.key === ownColumn('xymond'));
  return [...modifiers.map(({ color }) => color), ...(counts ? [reported] : [])].reduce(worstColor);
}

/**
 * A host that is down stops sending all its reports at once. Turning each one purple would page once
 * per test for a single outage, and bury the red ping that explains it.
 */
export function staleColor({ host }: Status, policy: Policy): Color {
  const ping = host.status(policy.pingColumnKey)?.color ?? 'green';
  const isDown = ping !== 'green' && ping !== 'purple' && !host.config?.items.FLAG_NOCLEAR;
  return isDown || host.config?.items.FLAG_DIALUP ? 'clear' : 'purple';
}

function ageModifiers(status: Status): void {
  const live = status.modifiers.filter(({ reportsLeft }) => reportsLeft > 0);
  status.modifiers = live.length ? live.map((each) => ({ ...each, reportsLeft: each.reportsLeft - 1 })) : NONE;
}

/** Most statuses never change after their first report, and those of the same second share this list. */
let onlyChangeSec: readonly number[] = NONE;

function recordChange(status: Status, { flapCount }: Policy, nowSec: number): void {
  const { changedAtSec, earlierChangesSec } = status;
  if (earlierChangesSec.length > 0)
    status.earlierChangesSec = [changedAtSec, ...earlierChangesSec].slice(0, flapCount - 1);
  else if (flapCount > 1) {
    if (onlyChangeSec[0] !== changedAtSec) onlyChangeSec = [changedAtSec];
    status.earlierChangesSec = onlyChangeSec;
  }
  status.changedAtSec = nowSec;
}

export function oldestChangeSec(status: Status, { flapCount }: Policy): number {
  return flapCount < 2 ? status.changedAtSec : (status.earlierChangesSec[flapCount - 2] ?? 0);
}

function mayFlap({ host, column }: Status): boolean {
  const tag = host.config?.items.NOFLAP;
  if (tag === undefined) return !host.isSummary;
  return tag.startsWith('=') && !tag.slice(1).toLowerCase().split(',').includes(column.key);
}

function holdWhileFlapping(status: Status, color: Color, policy: Policy, nowSec: number): Color {
  const isFlapping =
    policy.flapCount > 0 && nowSec - oldestChangeSec(status, policy) < policy.flapSeconds && mayFlap(status);
  if (!isFlapping || status.phase === 'new') {
    if (status.flap?.isFlapping) status.flap = { ...status.flap, isFlapping: false };
    return color;
  }
  const previous = status.flap?.isFlapping ? status.flap.latest : status.color;
  status.flap = { isFlapping, previous, latest: color };
  const held = worstColor(status.color, color);
  if (previous !== color && held === status.color) recordChange(status, policy, nowSec);
  return held;
}

function isDisableOver({ disable }: Status, color: Color, policy: Policy, nowSec: number): boolean {
  if (!disable) return false;
  return disable.untilSec === UNTIL_OK ? color !== 'blue' && policy.okColors.has(color) : disable.untilSec <= nowSec;
}

function isAckOver({ ack }: Status, color: Color, policy: Policy, nowSec: number): boolean {
  if (!ack) return false;
  const isOutgrown = policy.acksEachColor && severity(color) > severity(ack.color);
  return isOutgrown || ack.untilSec <= nowSec || policy.okColors.has(color);
}

/** A status does not go stale while someone has it acknowledged or disabled. */
export function validUntil({ ack, disable }: Status, ownEndSec: number): number {
  if (disable?.untilSec === UNTIL_OK) return FOREVER_SEC;
  return Math.min(FOREVER_SEC, Math.max(ownEndSec, ack?.untilSec ?? 0, disable?.untilSec ?? 0));
}

function delaySec(status: Status, ofHost: Delays['byColumnSec'] | undefined, ofSite: Delays): number {
  return (ofHost ?? ofSite.byColumnSec).get(status.column.key) ?? ofSite.defaultSec;
}

function holdWhileDelayed(status: Status, color: Color, policy: Policy, nowSec: number): Color {
  const isDelayable = color === 'red' || color === 'yellow';
  status.redSinceSec = color === 'red' ? status.redSinceSec || nowSec : 0;
  status.yellowSinceSec = isDelayable ? status.yellowSinceSec || nowSec : 0;
  if (!isDelayable || color === status.color || status.color === 'purple') return color;
  const { redDelaysSec, yellowDelaysSec } = status.host;
  if (color === 'red' && nowSec - status.redSinceSec >= delaySec(status, redDelaysSec, policy.redDelays)) return color;
  const isYellowDue = nowSec - status.yellowSinceSec >= delaySec(status, yellowDelaysSec, policy.yellowDelays);
  return isYellowDue ? 'yellow' : status.color;
}

function ageCriticalAcks(status: Status, wasOk: boolean, isOk: boolean, nowSec: number): void {
  status.criticalAcks = status.criticalAcks
    .filter(({ validUntilSec, removeAtSec }) => Math.min(validUntilSec, removeAtSec) >= nowSec)
    .map((ack) => {
      if (wasOk === isOk) return ack;
      return { ...ack, removeAtSec: isOk ? nowSec + CRITICAL_ACK_LINGER_SEC : ack.validUntilSec };
    });
}

function changeColor(
  status: Status,
  { color, lifetimeSec }: Omit<Input, 'kind'>,
  policy: Policy,
  nowSec: number,
): void {
  const { beforePurple, changedAtSec } = status;
  const isSameTrouble = beforePurple?.color === color && nowSec - changedAtSec <= SAME_TROUBLE_LIFETIMES * lifetimeSec;
  const isTroubleGoingStale = color === 'purple' && policy.alertColors.has(status.color) && status.phase !== 'new';
  status.beforePurple = isTroubleGoingStale ? { color: status.color, changedAtSec } : undefined;
  if (status.downtimeCause !== undefined) return;
  if (!status.host.isSummary) status.changeCount++;
  recordChange(status, policy, nowSec);
  if (isSameTrouble) status.changedAtSec = beforePurple.changedAtSec;
}

/** Alert colours are always passed on. An open alert also hears of each change, until an OK colour closes it. */
function decidePaging(status: Status, hasChanged: boolean, policy: Policy): boolean {
  if (policy.alertColors.has(status.color)) return (status.isAlertOpen = true);
  if (!status.isAlertOpen) return false;
  status.isAlertOpen = !policy.okColors.has(status.color);
  return hasChanged || !status.isAlertOpen;
}

export function advance(status: Status, input: Input, policy: Policy, nowSec: number): Outcome {
  const isNew = status.phase === 'new';
  if (isNew) status.changedAtSec = nowSec;
  let { color } = input;
  if (input.kind === 'report' && status.modifiers.length) {
    ageModifiers(status);
    color = modifiedColor(status, color);
  }
  status.downtimeCause = isTrouble(color) ? plannedDowntime(status, nowSec) : undefined;
  if (status.downtimeCause !== undefined) color = 'blue';
  else if (input.kind === 'report') color = holdWhileFlapping(status, color, policy, nowSec);

  const hasDisableEnded = isDisableOver(status, color, policy, nowSec);
  if (hasDisableEnded) status.disable = undefined;
  if (status.disable) color = 'blue';
  if (isAckOver(status, color, policy, nowSec)) status.ack = undefined;
  if (input.kind === 'report') {
    status.loggedAtSec = nowSec;
    status.validUntilSec = validUntil(status, nowSec + input.lifetimeSec);
  }
  color = holdWhileDelayed(status, color, policy, nowSec);

  if (status.criticalAcks.length) {
    ageCriticalAcks(status, policy.okColors.has(status.color), policy.okColors.has(color), nowSec);
  }
  const previousChangeSec = status.changedAtSec;
  const hasChanged = isNew || color !== status.color;
  if (hasChanged) changeColor(status, { color, lifetimeSec: input.lifetimeSec }, policy, nowSec);
  const isChange = hasChanged || status.phase === 'restored';
  status.previousColor = isNew ? 'none' : status.color;
  status.color = color;
  status.phase = 'live';
  return { previousChangeSec, isChange, hasDisableEnded, isForPager: decidePaging(status, hasChanged, policy) };
}
