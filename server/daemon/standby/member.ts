import { setTimeout as sleep } from 'node:timers/promises';
import type { NatsTransport } from '../../../channels/transport/nats/transport.js';
import { BatchReader } from '../../../lib/nats/batch-reader.js';
import { batchIdOf } from '../../../lib/nats/batch-writer.js';
import { apiCode, type Nats, STREAM_NOT_FOUND, within } from '../../../lib/nats/connection.js';
import { type Role, writeRole } from '../../../lib/nats/role.js';
import { errorText } from '../../../lib/process/errors.js';
import { log } from '../../../lib/process/log.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import { isClientReport } from '../../../lib/protocol/origin.js';
import { SELF } from '../announcer.js';
import type { Request } from '../commands/request.js';
import type { Daemon, Effect, Membership } from '../daemon.js';
import { ownHost } from '../own-status.js';
import { Follower } from './follower.js';
import { describeHealth } from './health.js';
import { HeldMessages } from './held.js';
import { ackedBy, carryOutLate } from './late.js';
import { Lease, VALID_MS } from './lease.js';
import { Peers } from './peers.js';
import { StatePublisher } from './publisher.js';
import { decodeInbox, inboxStream, STATE_STREAM } from './streams.js';

const STEP_MS = 400;
const TICK_MS = 250;
/** Without NATS, it acts on its own after so long. A standby outwaits the election that follows the loss of one server. */
const ALONE_AFTER_MS = { joining: 3000, standby: 20_000 };
/** After such a pause of its own, a daemon no longer knows its role. */
const STALL_MS = 3000;
/** What is read this soon after the pause has waited through it. */
const BACKLOG_MS = 250;
/** A standby that lacks no more than this of the leader's last words may go on from its own state. */
const NEGLIGIBLE_MS = 1000;
const LOSS_SHOWN_MS = 600_000;
/** A channel that is stuck holds the state up for no longer. */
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
  private inbox: BatchReader | undefined;
  /** How far this process has read the state in NATS. */
  private followed: { readonly sequence: number; readonly timeMs: number } | undefined;
  private fault: string | undefined;
  private roleSinceMs = performance.now();
  private contactMs = performance.now();
  private tickedMs = performance.now();
  private stall = { wallMs: 0, endedMs: -Infinity };
  private loss = { count: 0, shownUntilMs: 0 };
  private readonly ticking = setInterval(() => this.tick(), TICK_MS);
  private readonly stepping: Promise<void>;
  private isClosing = false;

  constructor(
    private readonly daemon: Daemon,
    private readonly nats: Nats,
    private readonly transport: Pick<NatsTransport, 'untilWritten' | 'close'>,
    private readonly onRole: (role: Role) => void,
  ) {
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
    const hasWaited = arrivedMs - this.stall.endedMs < BACKLOG_MS;
    const receivedMs = late ? request.nowSec * 1000 : hasWaited ? this.stall.wallMs : Date.now();
    const isOrder = effect === 'order';
    this.held.add({ request, receivedMs, arrivedMs, isOrder, acked: isOrder ? ackedBy(this.daemon, text) : undefined });
    // A client waits for its configuration, and the standby's own troubles must show even with no leader.
    return !isStandby || peer === SELF || isClientReport(text);
  }

  describe(): string[] {
    const others = this.role === 'standby' ? [this.lease.holder?.node ?? ''] : this.peers.present();
    return [
      `Role: ${this.role}, as ${this.nats.node}`,
      `${this.role === 'standby' ? 'Leader' : 'Standbys'}: ${others.join(', ') || 'none'}`,
    ];
  }

  async close(): Promise<void> {
    const published = this.role === 'leader' ? this.publisher?.published() : this.passedOn();
    this.inbox?.stop();
    await Promise.all([
      within(HAND_OVER_MS, published ?? Promise.resolve()).catch(() => undefined),
      this.transport.close(),
    ]);
    this.isClosing = true;
    await this.stepping;
    clearInterval(this.ticking);
    this.publisher?.stop();
    this.follower?.stop();
    if (this.peers.present().length) this.tellHome('standby');
    if (this.role === 'leader') await this.lease.release().catch(() => undefined);
  }

  private async passedOn(): Promise<void> {
    while (this.role === 'standby' && this.held.size > 0 && !this.isClosing) await sleep(20);
  }

  private ownHost(): string | undefined {
    return ownHost(this.daemon, Math.floor(Date.now() / 1000));
  }

  private newPublisher(): StatePublisher {
    return new StatePublisher(this.daemon, this.nats, this.held, {
      term: () => (this.mayPublish ? this.lease.holder?.term : undefined),
      ownHost: () => this.ownHost(),
      channelsWritten: () => this.transport.untilWritten(CHANNELS_MS),
    });
  }

  private async keepStepping(): Promise<void> {
    while (!this.isClosing) {
      try {
        await this.step();
        [this.fault, this.contactMs] = [undefined, performance.now()];
      } catch (error) {
        this.fault = errorText(error);
      }
      await sleep(this.role === 'joining' || this.fault ? STEP_MS / 4 : STEP_MS);
    }
  }

  private async step(): Promise<void> {
    const { lease } = this;
    const standing = await lease.look();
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

  private async lastOfState(): Promise<{ sequence: number; timeMs: number; node: string } | undefined> {
    const { nats } = this;
    const query = { last_by_subj: nats.subject('stream', STATE_STREAM.name) };
    const last = await nats.session.manager.streams
      .getMessage(nats.fullName(STATE_STREAM.name), query)
      .catch((error: unknown) => {
        if (apiCode(error) !== STREAM_NOT_FOUND) throw error;
      });
    return last
      ? { sequence: last.seq, timeMs: last.time.getTime(), node: batchIdOf(last.header).split('.')[0] ?? '' }
      : undefined;
  }

  /** Whether no other daemon has changed the state since this one had it. */
  private async hasLatestState(): Promise<boolean> {
    const last = await this.lastOfState();
    return !last || last.node === this.nats.node || last.timeMs - (this.followed?.timeMs ?? 0) < NEGLIGIBLE_MS;
  }

  /** Waits while the follower gets nearer to the end of the state, and throws if it is stuck. */
  private async readAll(): Promise<void> {
    const reader = this.follower?.reader;
    const last = reader && (await this.lastOfState());
    while (last && reader.position < last.sequence) {
      const before = reader.position;
      await sleep(STEP_MS / 2);
      if (reader.position === before) throw new Error("the last leader's state has not all come yet");
      this.contactMs = performance.now();
    }
  }

  private become(role: Role): void {
    const before = this.role;
    if (role === before) return;
    [this.role, this.roleSinceMs] = [role, performance.now()];
    if (role === 'alone') log.warn(`this daemon is now ${ROLE_WORDS[role]}: ${this.fault ?? 'NATS does not answer'}`);
    else log.info(`this daemon is now ${ROLE_WORDS[role]}`);
    this.onRole(role);
    this.inbox?.stop();
    if (role === 'standby') this.startFollowing();
    else if (before === 'standby') this.stopFollowing();
    if (role === 'leader') this.startLeading();
    this.tellHome(role);
  }

  private startFollowing(): void {
    const known = this.publisher?.lastSequence ?? this.followed?.sequence;
    this.publisher?.stop();
    this.publisher = undefined;
    this.follower = new Follower(this.daemon, this.nats, this.held, known);
  }

  private stopFollowing(): void {
    const { follower, held } = this;
    follower?.stop();
    if (follower?.hasCaughtUp) this.followed = { sequence: follower.reader.position, timeMs: follower.lastBatchMs };
    this.follower = undefined;
    this.publisher = this.newPublisher();
    const unseen = [...held.all()];
    // With a floating address no client reports here, and that must not turn the whole board purple.
    this.expiresReportedSinceSec = Math.floor(Date.now() / 1000);
    held.release(unseen);
    for (const each of unseen) carryOutLate(this.daemon, each, 'held', Date.now());
  }

  private startLeading(): void {
    this.expiresReportedSinceSec = 0;
    for (const host of this.daemon.board.sortedHosts()) host.nextExpirySec = 0;
    const consume = async ({ bytes }: { bytes: Buffer }): Promise<void> => {
      try {
        for (const each of decodeInbox(bytes)) carryOutLate(this.daemon, each, 'passed on', Date.now());
      } catch (error) {
        warnThrottled('standby-inbox', `cannot use what a standby passed on: ${errorText(error)}`);
      }
      await this.publisher?.published();
    };
    this.inbox = new BatchReader(
      this.nats,
      { stream: inboxStream(), name: 'leader', from: 'start', keptSec: 0 },
      { consume },
    );
    void this.inbox.run();
  }

  private checkClock(): void {
    const nowMs = performance.now();
    const pauseMs = nowMs - this.tickedMs;
    this.tickedMs = nowMs;
    if (pauseMs > STALL_MS) {
      [this.stall, this.contactMs] = [{ wallMs: Date.now() - Math.round(pauseMs), endedMs: nowMs }, nowMs];
      this.lease.watch.interrupt();
      if (this.role !== 'standby' && !this.lease.isValid) this.become('joining');
    }
    const { role } = this;
    const isCutOff =
      role === 'leader' ? !this.lease.isValid : role !== 'alone' && nowMs - this.contactMs > ALONE_AFTER_MS[role];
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
