import { uptime } from 'node:os';

/** Less than this changes no decision that matters. */
const SMALLEST_MS = 10_000;

export interface Clocks {
  wallMs(): number;
  /** Nobody can set it, and it stands still while the machine is suspended. */
  steadyMs(): number;
  /** Like the steady clock, but it counts suspended time too. Dearer to read. */
  bootMs(): number;
}

export const MACHINE_CLOCKS: Clocks = {
  wallMs: () => Date.now(),
  steadyMs: () => performance.now(),
  bootMs: () => 1000 * uptime(),
};

/** What has happened between two looks. Each is 0 if it is too small to matter. */
export interface Lapse {
  /** How far the time of day was set, forward or back. */
  readonly stepSec: number;
  /** Time that did pass, while the process was stopped or the machine suspended. */
  readonly pauseSec: number;
}

const secondsOf = (ms: number): number => (Math.abs(ms) < SMALLEST_MS ? 0 : Math.round(ms / 1000));

/** Tells a clock that was set from time that has passed. Look at least every few seconds. */
export class ClockSteps {
  private wallMs: number;
  private steadyMs: number;
  private suspendedMs: number;

  constructor(private readonly clocks = MACHINE_CLOCKS) {
    [this.wallMs, this.steadyMs] = [clocks.wallMs(), clocks.steadyMs()];
    this.suspendedMs = clocks.bootMs() - this.steadyMs;
  }

  look(): Lapse {
    const [wallMs, steadyMs] = [this.clocks.wallMs(), this.clocks.steadyMs()];
    const ranMs = steadyMs - this.steadyMs;
    const gainedMs = wallMs - this.wallMs - ranMs;
    [this.wallMs, this.steadyMs] = [wallMs, steadyMs];
    let sleptMs = 0;
    if (gainedMs >= SMALLEST_MS) {
      const suspendedMs = this.clocks.bootMs() - steadyMs;
      sleptMs = Math.min(gainedMs, Math.max(0, suspendedMs - this.suspendedMs));
      this.suspendedMs = suspendedMs;
    }
    return { stepSec: secondsOf(gainedMs - sleptMs), pauseSec: secondsOf(ranMs + sleptMs) };
  }
}

/**
 * Where a moment of the past lies after a step. One that the clock had not reached comes from before a start with a
 * wrong clock, and was right all along.
 */
export function pastAfterStep(atSec: number, stepSec: number, nowSec: number): number {
  const isAhead = atSec + stepSec > nowSec + SMALLEST_MS / 1000;
  return atSec && Math.min(nowSec, isAhead ? atSec : atSec + stepSec);
}
