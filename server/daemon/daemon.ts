import { isInService } from '../../lib/hosts/periods.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Announcer } from './announcer.js';
import type { Request } from './commands/request.js';
import type { ClientLocal } from './config/client-local.js';
import { Observations } from './observations.js';
import type { Options } from './options.js';
import { advance, type Input } from './rules/transition.js';
import { Board } from './state/board.js';
import type { ClientReport, HostState } from './state/host-state.js';
import { Schedule } from './state/schedule.js';
import type { Status } from './state/status.js';
import { TextStore } from './state/text-store.js';
import { Changes } from './storage/changes.js';

export interface Trouble {
  readonly color: 'yellow' | 'red';
  readonly lines: readonly string[];
}

/** A report comes again before long. An order, such as an ack, does not. */
export type Effect = 'report' | 'order';

/** A daemon's place among those of a site that uses NATS. */
export interface Membership {
  /** Hears each message that would change the state, and says whether to carry it out here. */
  take(request: Request, effect: Effect): boolean;
  noteRefusal(request: Request): void;
  /** Whether statuses go stale here, and the schedule runs. */
  readonly actsByClock: boolean;
  /** Statuses from before this do not go stale. */
  expiresReportedSinceSec: number;
  /** Lines for the server's own column. */
  describe(): string[];
}

/** The state that commands work on, and the one way in which a status changes. It does no I/O of its own. */
export class Daemon {
  readonly board = new Board();
  readonly schedule = new Schedule();
  readonly changes = new Changes();
  readonly observations: Observations;
  /** What is wrong with the server itself, by subject, for its own column. */
  readonly troubles = new Map<string, Trouble>();
  membership: Membership | undefined = undefined;
  clientLocal: ClientLocal = [];
  readonly clientTexts = new TextStore();
  /** No status goes stale before this, since the daemon has stood still. */
  graceEndSec = 0;

  constructor(
    readonly options: Options,
    readonly announcer: Announcer,
    readonly hostsFile: string,
  ) {
    this.observations = new Observations(options.limits.ghosts);
  }

  /** A host whose state may be seen and changed now. */
  visibleHost(name: Bytes, nowSec: number): HostState | undefined {
    const host = this.board.find(name);
    return host && isVisible(host, nowSec) ? host : undefined;
  }

  hasRoomFor(bytes: number): boolean {
    const usedBytes = this.board.texts.usedBytes + this.clientTexts.usedBytes;
    return bytes <= 0 || usedBytes + bytes <= this.options.limits.storedBytes;
  }

  /** Decides the new state and tells the channels. `text` spares a copy where the caller has it at hand. */
  update(status: Status, input: Input, sender: string, nowSec: number, text?: Bytes): void {
    const { announcer, options } = this;
    const { host, ack, disable, flap } = status;
    const outcome = advance(status, input, options.policy, nowSec);
    const isAlert = options.policy.alertColors.has(status.color);
    if (!isAlert) this.board.setCookie(status, undefined);
    else if (!status.cookie || status.cookie.expiresSec < nowSec) {
      const expiresSec = nowSec + options.policy.cookieLifetimeSec;
      this.board.setCookie(status, { value: this.board.unusedCookie(), expiresSec });
    }
    this.touch(status);

    if (outcome.hasDisableEnded) announcer.disabling(status, sender);
    if (outcome.isChange && !host.isSummary) {
      announcer.change(status, sender, outcome.previousChangeSec);
      const hasEvidence = isAlert && status.color !== status.previousColor && host.clientReports.length > 0;
      if (hasEvidence && options.storesClientLog(status.column.key)) announcer.clientDataBehindAlert(host, sender);
    }
    if (outcome.isForPager && !host.isSummary) announcer.page(status, sender);
    announcer.status(status, sender, text);
    const hasNewMarks =
      ack !== status.ack || disable !== status.disable || flap?.isFlapping !== status.flap?.isFlapping;
    if (outcome.isChange || hasNewMarks) announcer.look(status, sender);
  }

  /** Call it after any change to a status. */
  touch(status: Status): void {
    status.host.nextExpirySec = Math.min(status.host.nextExpirySec, status.validUntilSec);
    status.host.knownColors = undefined;
    this.changes.noteStatus(status);
  }

  dropStatus(status: Status): void {
    this.changes.noteDrop(status.host.name, status.column.name);
    this.board.removeStatus(status);
  }

  dropHost(host: HostState): void {
    this.changes.noteDrop(host.name, '');
    this.keepClientReports(host, () => false);
    this.board.clear(host);
  }

  keepClientReports(host: HostState, isKept: (report: ClientReport) => boolean): void {
    for (const report of host.clientReports) if (!isKept(report)) this.clientTexts.release(report);
    host.clientReports = host.clientReports.filter(isKept);
  }
}

export function isVisible(host: HostState, nowSec: number): boolean {
  if (!host.config) return host.departedAtSec === undefined;
  return !host.hasServicePeriod || isInService(host.config, nowSec);
}
