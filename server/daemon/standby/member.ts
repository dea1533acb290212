import { setTimeout as sleep } from 'node:timers/promises';
import type { NatsTransport } from '../../../channels/transport/nats/transport.js';
import { type Nats, within } from '../../../lib/nats/connection.js';
import { type Role, writeRole } from '../../../lib/nats/role.js';
import { errorText } from '../../../lib/process/errors.js';
import { log } from '../../../lib/process/log.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import { isClientReport } from '../../../lib/protocol/origin.js';
import { clockSec } from '../../../lib/time/clock.js';
import { SELF } from '../announcer.js';
import type { Request } from '../commands/request.js';
import type { Daemon, Effect, Membership } from '../daemon.js';
import { ownHost } from '../own-status.js';
import { readFollowedMs, saveFollowedMs } from './followed.js';
import { Follower } from './follower.js';
import { describeHealth } from './health.js';
import { HeldMessages } from './held.js';
import { Inbox } from './inbox.js';
import { ackedBy, carryOutLate } from './late.js';
import { Lease, type Standing, VALID_MS } from './lease.js';
import { Peers } from './peers.js';
import { StatePublisher } from './publisher.js';
import { lastOfState } from './streams.js';
import { Vigil } from './vigil.js';

const STEP_MS = 400;
const TICK_MS = 250;
/** A standby that lacks no more than this of the leader's last words may go on from its own state. */
const NEGLIGIBLE_MS = 1000;
const LOSS_SHOWN_MS = 600_000;
/** A channel that is stuck holds the state up for no longer. Then its messages go with the state. */
const CHANNELS_MS = 300;
const HAND_OVER_MS = 1500;

const ROLE_WORDS: Readonly<Record<Role, string>> = {
  joining: 'unsure whether it still leads',
  leader: 'the leader',
  standby: 'a standby',
  alone: 'on its own, without a lease',
};

/** A daemon among others: it leads, follows the leader, or acts alone while NATS is away. docs/standby.md has the rules. */
export class Member implements Membership {
  role: Role = 'joining';
  expiresReportedSinceSec = 0;
  private readonly lease: Lease;
  private readonly held: HeldMessages;
  private readonly peers: Peers;
  private publisher: StatePublisher | undefined;
  private follower: Follower | undefined;
  private readonly inbox: Inbox;
  /** How far this process has read the state in NATS. */
  private followedSequence: number | undefined;
  /** When NATS stored the last batch that this daemon has had of another's. */
  private followedMs: number;
  private fault: string | undefined;
  private roleSinceMs = performance.now();
  private readonly vigil = new Vigil(performance.now());
  /** As in a home that was made anew under an old name. */
  private readonly hasStartedEmpty: boolean;
  private loss = { count: 0, shownUntilMs: 0 };
  private readonly ticking = setInterval(() => this.tick(), TICK_MS);
  private readonly stepping: Promise<void>;
  private hasLed = false;
  private isClosing = false;

  constructor(
    private readonly daemon: Daemon,
    private readonly nats: Nats,
    private readonly transport: Pick<NatsTransport, 'settle' | 'inherit' | 'close'>,
    private readonly onRole: (role: Role) => void,
  ) {
    this.hasStartedEmpty = daemon.board.columns.size === 0;
    this.followedMs = this.hasStartedEmpty ? 0 : readFollowedMs();
    this.inbox = new Inbox(daemon, nats, transport);
    this.lease = new Lease(nats);
    this.held = new HeldMessages(daemon.options.limits.backlogBytes);
    this.peers = new Peers(nats);
    this.publisher = this.newPublisher();
    this.tick();
    this.stepping = this.keepStepping();
  }

  get actsByClock(): boolean {
    this.checkClock();
    return this.role === 'leader' || this.role === 'alone';
  }

  get mayPublish(): boolean {
    return this.role === 'leader' && this.lease.isValid;
  }

  take(request: Request, effect: Effect): boolean {
    this.checkClock();
    const { text, peer, late } = request;
    const isStandby = this.role === 'standby';
    // Under one name, the two would take turns in the server's own column.
    if (isStandby && peer === SELF && this.follower?.leader?.ownHost === this.ownHost()) return false;
    const arrivedMs = performance.now();
    const receivedMs = late ? request.nowSec * 1000 : Date.now() - this.vigil.ageOfMessageMs(arrivedMs);
    const isOrder = effect === 'order';
    this.held.add({ request, receivedMs, arrivedMs, isOrder, acked: isOrder ? ackedBy(this.daemon, text) : undefined });
    // A client waits for its configuration, and the standby's own troubles must show even with no leader.
    return !isStandby || peer === SELF || isClientReport(text);
  }

  noteRefusal(request: Request): void {
    this.held.withdraw(request);
  }

  describe(): string[] {
    const others = this.role === 'standby' ? [this.lease.holder?.node ?? ''] : this.peers.present();
    return [
      `Role: ${this.role}, as ${this.nats.node}`,
      `${this.role === 'standby' ? 'Leader' : 'Standbys'}: ${others.join(', ') || 'none'}`,
    ];
  }

  async close(): Promise<void> {
    await Promise.all([within(HAND_OVER_MS, this.handOver()).catch(() => undefined), this.transport.close()]);
    this.isClosing = true;
    await this.stepping;
    this.inbox.stop();
    clearInterval(this.ticking);
    this.publisher?.stop();
    this.follower?.stop();
    if (this.peers.present().length) this.tellHome('standby');
    if (this.role === 'leader') await this.lease.release().catch(() => undefined);
  }

  /** A standby whose leader stops too leads for a moment, so that what it holds is not lost. */
  private async handOver(): Promise<void> {
    while (this.role === 'standby' && this.held.size > 0 && !this.isClosing) await sleep(20);
    this.inbox.stop();
    if (this.role === 'leader') await this.publisher?.published();
  }

  private ownHost(): string | undefined {
    return ownHost(this.daemon, clockSec());
  }

  private newPublisher(): StatePublisher {
    return new StatePublisher(this.daemon, this.nats, this.held, {
      term: () => (this.mayPublish ? this.lease.holder?.term : undefined),
      ownHost: () => this.ownHost(),
      inboxId: () => this.inbox.lastId,
      settleChannels: () => this.transport.settle(CHANNELS_MS),
    });
  }

  private async keepStepping(): Promise<void> {
    while (!this.isClosing) {
      try {
        const standing = await this.lease.look();
        await this.step(standing);
        this.vigil.noteStep(standing, performance.now());
        this.fault = undefined;
      } catch (error) {
        this.fault = errorText(error);
      }
      await sleep(this.role === 'joining' || this.fault ? STEP_MS / 4 : STEP_MS);
    }
  }

  private async step(standing: Standing): Promise<void> {
    const { lease } = this;
    if (standing === 'held') this.peers.hear(lease.holder?.node ?? '');
    if (standing !== 'ours' && this.role !== 'standby') {
      if (standing === 'held' || !(await this.hasLatestState())) this.become('standby');
      else if (this.role === 'leader') this.become('alone');
    }
    if (standing === 'held' || standing === 'quiet') return this.follower?.hasCaughtUp ? this.peers.greet() : undefined;
    // The last leader may have written once more before it lost the lease, so the state is checked on both sides of that.
    if (standing === 'free') await this.readAll();
    await lease.claim();
    await this.readAll();
    if (lease.isValid) this.become('leader');
  }

  /** Whether no other daemon has changed the state since this one had it. */
  private async hasLatestState(): Promise<boolean> {
    const last = await lastOfState(this.nats);
    if (!last) return true;
    const hasOwnState = !this.hasStartedEmpty || this.hasLed;
    return (last.node === this.nats.node && hasOwnState) || last.timeMs - this.followedMs < NEGLIGIBLE_MS;
  }

  /** Waits while the follower gets nearer to the end of the state, and throws if it is stuck. */
  private async readAll(): Promise<void> {
    const reader = this.follower?.reader;
    const last = reader && (await lastOfState(this.nats));
    while (last && reader.position < last.sequence) {
      const before = reader.position;
      await sleep(STEP_MS / 2);
      if (reader.position === before || this.isClosing) throw new Error("the last leader's state has not all come yet");
      this.vigil.noteProgress(performance.now());
    }
  }

  private become(role: Role): void {
    const before = this.role;
    if (role === before) return;
    [this.role, this.roleSinceMs] = [role, performance.now()];
    if (role === 'alone') log.warn(`this daemon is now ${ROLE_WORDS[role]}: ${this.fault ?? 'NATS does not answer'}`);
    else log.info(`this daemon is now ${ROLE_WORDS[role]}`);
    this.onRole(role);
    this.inbox.stop();
    if (role === 'standby') this.startFollowing();
    else if (before === 'standby') this.stopFollowing();
    if (role === 'leader') this.startLeading();
    this.tellHome(role);
  }

  private startFollowing(): void {
    const known = this.publisher?.lastSequence ?? this.followedSequence;
    this.publisher?.stop();
    this.publisher = undefined;
    // These are still in the inbox.
    this.held.release([...this.held.all()].filter(({ request }) => request.late === 'passed on'));
    saveFollowedMs(0);
    this.follower = new Follower(this.daemon, this.nats, this.held, known);
  }

  private stopFollowing(): void {
    const { follower, held } = this;
    follower?.stop();
    if (follower?.hasCaughtUp)
      [this.followedSequence, this.followedMs] = [follower.reader.position, follower.lastBatchMs];
    this.inbox.lastId = follower?.inboxId;
    this.transport.inherit(follower?.reserve.take() ?? []);
    this.follower = undefined;
    this.publisher = this.newPublisher();
    const unseen = [...held.all()];
    // With a floating address no client reports here, and that must not turn the whole board purple.
    this.expiresReportedSinceSec = clockSec();
    held.release(unseen);
    for (const each of unseen) carryOutLate(this.daemon, each, 'held', Date.now());
    saveFollowedMs(this.followedMs);
  }

  private startLeading(): void {
    this.hasLed = true;
    this.expiresReportedSinceSec = 0;
    for (const host of this.daemon.board.sortedHosts()) host.nextExpirySec = 0;
    this.inbox.start(async () => (await this.publisher?.published()) ?? false);
  }

  private checkClock(): void {
    const nowMs = performance.now();
    if (this.vigil.tick(nowMs)) {
      this.lease.watch.interrupt();
      if (this.role !== 'standby' && !this.lease.isValid) this.become('joining');
    }
    const { role } = this;
    const isCutOff =
      role === 'leader' ? !this.lease.isValid : role !== 'alone' && this.vigil.hasWaitedEnough(role, nowMs);
    if (isCutOff) this.become('alone');
  }

  private tick(): void {
    this.checkClock();
    this.tellHome(this.role);
    const { role, follower, peers, nats, daemon } = this;
    if (role === 'standby' || role === 'leader') this.noteLoss();
    const trouble = describeHealth({
      role,
      roleForMs: performance.now() - this.roleSinceMs,
      natsFault: this.fault ?? this.publisher?.fault ?? follower?.reader.fault,
      stateFault: follower?.fault,
      hasNamesake: role === 'standby' && this.lease.holder?.node === nats.node,
      hostCounts: follower?.hasCaughtUp ? [daemon.board.configured.length, follower.leader?.hosts ?? 0] : undefined,
      missed: peers.present().length ? [] : peers.missed(),
      lostCount: performance.now() < this.loss.shownUntilMs ? this.loss.count : 0,
    });
    if (trouble) daemon.troubles.set('standby', trouble);
    else daemon.troubles.delete('standby');
  }

  /** What found no room is lost only if this daemon's own state has not prevailed. */
  private noteLoss(): void {
    const { held, loss } = this;
    if (this.role === 'standby' && held.lostCount > 0)
      this.loss = { count: loss.count + held.lostCount, shownUntilMs: performance.now() + LOSS_SHOWN_MS };
    held.lostCount = 0;
  }

  private tellHome(role: Role): void {
    try {
      writeRole(role, this.peers.present().length ? Date.now() + VALID_MS : 0);
    } catch (error) {
      warnThrottled(
        'role-file',
        `cannot tell the other tasks that this daemon is ${ROLE_WORDS[role]}: ${errorText(error)}`,
      );
    }
  }
}
