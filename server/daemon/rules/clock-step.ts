import { UNTIL_OK } from '../../../lib/protocol/duration.js';
import { pastAfterStep } from '../../../lib/time/clock-steps.js';
import { FOREVER_SEC, type Status } from '../state/status.js';
import type { Policy } from './policy.js';
import { validUntil } from './transition.js';

export interface Step {
  readonly stepSec: number;
  /** By the clock as it now stands. */
  readonly nowSec: number;
  /** Acks and disables from before the start. Nobody knows by which clock they were given, so they keep their ends. */
  readonly inherited: WeakSet<object>;
}

/** Moves a status's times with a clock that was set, so that all that runs has as long to run as before. */
export function followStep(status: Status, lifetimeSec: number, policy: Policy, step: Step): void {
  const { stepSec, nowSec, inherited } = step;
  const { ack, disable, cookie, loggedAtSec, changedAtSec } = status;
  // A machine that boots with its clock ahead has restored times that were right all along.
  const wasRight = status.phase === 'restored' && stepSec < 0 && loggedAtSec <= nowSec;
  const past = (atSec: number): number => (wasRight ? atSec : pastAfterStep(atSec, stepSec, nowSec));
  const end = (atSec: number): number => (atSec >= FOREVER_SEC ? atSec : Math.min(FOREVER_SEC, atSec + stepSec));

  if (ack && !inherited.has(ack)) status.ack = { ...ack, untilSec: end(ack.untilSec) };
  if (disable && disable.untilSec !== UNTIL_OK && !inherited.has(disable))
    status.disable = { ...disable, untilSec: end(disable.untilSec) };
  if (cookie) status.cookie = { ...cookie, expiresSec: end(cookie.expiresSec) };
  if (status.criticalAcks.length) {
    status.criticalAcks = status.criticalAcks.map((each) =>
      inherited.has(each)
        ? each
        : { ...each, validUntilSec: end(each.validUntilSec), removeAtSec: end(each.removeAtSec) },
    );
  }

  status.loggedAtSec = past(loggedAtSec);
  const ownEndSec = (ack ?? disable) ? loggedAtSec + lifetimeSec : status.validUntilSec;
  status.validUntilSec = validUntil(status, ownEndSec + status.loggedAtSec - loggedAtSec);
  status.redSinceSec = past(status.redSinceSec);
  status.yellowSinceSec = past(status.yellowSinceSec);
  if (status.earlierChangesSec.length) status.earlierChangesSec = status.earlierChangesSec.map(past);
  // An older change counts for no flapping by either clock, and keeps the date that the history has for it.
  if (changedAtSec > Math.min(nowSec, nowSec - stepSec) - policy.flapSeconds) status.changedAtSec = past(changedAtSec);
}
