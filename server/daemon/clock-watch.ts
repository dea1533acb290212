import { log } from '../../lib/process/log.js';
import { ClockSteps, MACHINE_CLOCKS } from '../../lib/time/clock-steps.js';
import { SELF } from './announcer.js';
import { lifetimeOf } from './commands/reports.js';
import type { Daemon } from './daemon.js';
import { followStep } from './rules/clock-step.js';
import { GRACE_SEC } from './sweep.js';

const SMALLEST_SHOWN_SEC = 60;
const SHOWN_MS = 600_000;

const minutes = (seconds: number): string => `${Math.round(Math.abs(seconds) / 60)} min`;

/** The daemon's time of day. When the clock is set, or the daemon has stood still, it first mends the board. */
export class ClockWatch {
  /** By the clock as it now stands. */
  startedSec: number;
  private lastSec: number;
  private readonly steps: ClockSteps;
  private readonly inherited = new WeakSet();
  private readonly shownUntilMs = new Map<string, number>();

  constructor(
    private readonly daemon: Daemon,
    private readonly clocks = MACHINE_CLOCKS,
  ) {
    this.steps = new ClockSteps(clocks);
    this.startedSec = this.lastSec = Math.floor(clocks.wallMs() / 1000);
  }

  /** Call it once the daemon has its restored state. The time that this took is no pause. */
  start(): void {
    this.steps.look();
    this.startedSec = this.nowSec();
    for (const { statuses } of this.daemon.board.hosts.values()) {
      for (const { ack, disable, criticalAcks } of statuses) {
        if (ack) this.inherited.add(ack);
        if (disable) this.inherited.add(disable);
        for (const each of criticalAcks) this.inherited.add(each);
      }
    }
  }

  /** No report may be dated by the new clock before the others are moved, or it would be moved with them. */
  nowSec(): number {
    const nowSec = Math.floor(this.clocks.wallMs() / 1000);
    if (nowSec !== this.lastSec) this.look((this.lastSec = nowSec));
    return nowSec;
  }

  private look(nowSec: number): void {
    const { daemon } = this;
    const { stepSec, pauseSec } = this.steps.look();
    for (const [subject, untilMs] of this.shownUntilMs)
      if (this.clocks.steadyMs() > untilMs) daemon.troubles.delete(subject);
    if (stepSec) this.follow(stepSec, nowSec);
    // The hosts were not silent: the daemon was deaf.
    if (pauseSec) daemon.graceEndSec = Math.max(daemon.graceEndSec, nowSec + Math.min(pauseSec, GRACE_SEC));
    if (Math.abs(stepSec) >= SMALLEST_SHOWN_SEC)
      this.show('clock', `The clock jumped ${stepSec > 0 ? 'forward' : 'back'} by ${minutes(stepSec)}.`);
    if (pauseSec >= SMALLEST_SHOWN_SEC)
      this.show('pause', `The daemon stood still for ${minutes(pauseSec)}, and may have missed reports.`);
  }

  private follow(stepSec: number, nowSec: number): void {
    const { daemon, inherited } = this;
    const { policy } = daemon.options;
    this.startedSec += stepSec;
    daemon.graceEndSec &&= daemon.graceEndSec + stepSec;
    if (daemon.membership)
      daemon.membership.expiresReportedSinceSec &&= daemon.membership.expiresReportedSinceSec + stepSec;
    // A standby's board has the times of the leader's clock.
    if (daemon.membership?.actsByClock === false) return;
    for (const host of daemon.board.hosts.values()) {
      host.departedAtSec &&= host.departedAtSec + stepSec;
      for (const status of host.statuses) {
        const { changedAtSec } = status;
        followStep(status, lifetimeOf(status, policy), policy, { stepSec, nowSec, inherited });
        daemon.touch(status);
        if (status.ack || status.disable || status.changedAtSec !== changedAtSec) daemon.announcer.look(status, SELF);
      }
    }
  }

  private show(subject: string, line: string): void {
    log.warn(line);
    this.daemon.troubles.set(subject, { color: 'yellow', lines: [line] });
    this.shownUntilMs.set(subject, this.clocks.steadyMs() + SHOWN_MS);
  }
}
