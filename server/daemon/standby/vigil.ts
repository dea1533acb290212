import type { Standing } from './lease.js';

/** Without a leader, it acts on its own after so long. A standby outwaits the election that follows the loss of one server. */
const ALONE_AFTER_MS = { joining: 3000, standby: 20_000 };
/** After such a pause of its own, a daemon no longer knows its role. */
const STALL_MS = 3000;
/** What is read this soon after the pause has waited through it. */
const BACKLOG_MS = 250;

/** How long a daemon has gone without a sign of a leader, and whether it has itself stood still. */
export class Vigil {
  private contactMs: number;
  private stall = { pauseMs: 0, endedMs: -Infinity };

  constructor(private tickedMs: number) {
    this.contactMs = tickedMs;
  }

  /** Returns whether the process has stood still since the last call. */
  tick(nowMs: number): boolean {
    const pauseMs = nowMs - this.tickedMs;
    this.tickedMs = nowMs;
    if (pauseMs <= STALL_MS) return false;
    [this.stall, this.contactMs] = [{ pauseMs, endedMs: nowMs }, nowMs];
    return true;
  }

  /** A NATS whose disk is full still shows a dead leader's lease, but lets nobody take it. */
  noteStep(standing: Standing, nowMs: number): void {
    if (standing !== 'quiet') this.noteProgress(nowMs);
  }

  noteProgress(nowMs: number): void {
    this.contactMs = nowMs;
  }

  hasWaitedEnough(role: keyof typeof ALONE_AFTER_MS, nowMs: number): boolean {
    return nowMs - this.contactMs > ALONE_AFTER_MS[role];
  }

  /** How old a message that is read now may be. */
  ageOfMessageMs(nowMs: number): number {
    const { pauseMs, endedMs } = this.stall;
    return nowMs - endedMs < BACKLOG_MS ? Math.round(pauseMs + nowMs - endedMs) : 0;
  }
}
