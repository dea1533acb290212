import { randomUUID } from 'node:crypto';
import { Reserve } from '../../../channels/transport/nats/arrears.js';
import { type Batch, BatchReader } from '../../../lib/nats/batch-reader.js';
import { BatchWriter, writerOf } from '../../../lib/nats/batch-writer.js';
import type { Nats } from '../../../lib/nats/connection.js';
import { errorText } from '../../../lib/process/errors.js';
import { clockSec } from '../../../lib/time/clock.js';
import { SELF } from '../announcer.js';
import type { Daemon } from '../daemon.js';
import { NONE } from '../state/marked.js';
import type { Status } from '../state/status.js';
import { applyRecords } from '../storage/restore.js';
import type { Held, HeldMessages } from './held.js';
import { decodeState, encodeInbox, inboxStream, STATE_STREAM, type StateHeader } from './streams.js';

/** If the leader has not named a message this long after it came here, the leader was not sent it. */
const UNSEEN_AFTER_MS = 600;
const INBOX_BATCH_BYTES = 512 * 1024;
const CONSUMER_KEPT_SEC = 600;

const lookOf = ({ color, ack, disable, phase }: Status): string =>
  `${color} ${ack?.untilSec ?? 0} ${disable?.untilSec ?? 0} ${phase === 'new' || phase === 'removed' ? phase : ''}`;

/** A standby at work: it makes the leader's state its own, and passes on what only it was sent. */
export class Follower {
  readonly reader: BatchReader;
  readonly reserve: Reserve;
  hasCaughtUp = false;
  leader: StateHeader | undefined;
  inboxId: string | undefined;
  /** When NATS stored the last batch. */
  lastBatchMs = -Infinity;
  /** Why a batch could not be used, until a whole snapshot has been. */
  fault: string | undefined;
  private readonly inbox: BatchWriter;
  /** The statuses that the leader has named since the start of a snapshot. */
  private named: Set<Status> | undefined;
  /** When each of the last two batches with digests was read. */
  private heardMs = [-Infinity, -Infinity];
  private writer = writerOf('');
  private isPassingOn = false;
  private isStopped = false;
  private readonly verdict = (): 'drop' | 'send' => (this.isStopped ? 'drop' : 'send');

  /** Digests up to `knownSequence`, or else from before this process, are of messages older than those that are held. */
  constructor(
    private readonly daemon: Daemon,
    private readonly nats: Nats,
    private readonly held: HeldMessages,
    private readonly knownSequence: number | undefined,
  ) {
    const name = `${nats.node}_${randomUUID().slice(0, 8)}`;
    const spec = { stream: STATE_STREAM, name, isSole: true, from: 'start', keptSec: CONSUMER_KEPT_SEC } as const;
    this.reserve = new Reserve(daemon.options.limits.backlogBytes);
    this.inbox = new BatchWriter(nats, inboxStream());
    this.reader = new BatchReader(nats, spec, { consume: (batch) => this.consume(batch) });
    held.expectDigests(true);
    void this.reader.run();
  }

  stop(): void {
    this.isStopped = true;
    this.reader.stop();
    this.held.expectDigests(false);
  }

  private consume({ id, bytes, sequence, timeMs, isLatest }: Batch): void {
    try {
      const [header, records] = decodeState(bytes);
      // From a leader that had not yet noticed that it is none.
      if (header.term < (this.leader?.term ?? 0)) return;
      this.leader = header;
      this.inboxId = header.inboxId ?? this.inboxId;
      this.noteWriter(writerOf(id));
      this.reserve.follow(header.arrears ?? []);
      this.apply(header, records);
      const isNews =
        this.knownSequence === undefined ? timeMs >= performance.timeOrigin : sequence > this.knownSequence;
      if (this.hasCaughtUp || isNews) this.held.confirm(header.digests ?? [], performance.now());
      this.lastBatchMs = timeMs;
      this.hasCaughtUp ||= isLatest;
      if (isLatest && header.digests) this.noteSilence(performance.now());
    } catch (error) {
      [this.fault, this.named] = [errorText(error), undefined];
    }
  }

  /** Another leader has its own copy of the last one's arrears, but one that was restarted needs them back. */
  private noteWriter(writer: Follower['writer']): void {
    const last = this.writer;
    this.writer = writer;
    if (writer.run === last.run) return;
    const unpublished = this.reserve.take();
    if (writer.node !== last.node || !this.hasCaughtUp) return;
    for (const each of unpublished)
      void new BatchWriter(this.nats, inboxStream()).write(encodeInbox([], [each]), this.verdict);
  }

  private apply({ beginsSnapshot, endsSnapshot }: StateHeader, records: Buffer): void {
    const { daemon } = this;
    const looks = new Map<Status, string>();
    const watch = (status: Status): void => {
      if (!looks.has(status)) looks.set(status, lookOf(status));
    };
    if (beginsSnapshot) this.named = new Set();
    // A snapshot's last batch has the whole schedule.
    for (const { id } of endsSnapshot ? daemon.schedule.oldestFirst() : []) {
      daemon.schedule.remove(id);
      daemon.changes.noteUnscheduled(id);
    }
    applyRecords(daemon, records, clockSec(), watch);
    for (const status of looks.keys()) {
      if (status.phase === 'removed') continue;
      this.named?.add(status);
      status.modifiers = NONE;
      daemon.touch(status);
    }
    if (endsSnapshot && this.named) this.dropUnnamed(this.named, watch);
    for (const [status, look] of looks) if (look !== lookOf(status)) daemon.announcer.look(status, SELF);
  }

  private dropUnnamed(named: ReadonlySet<Status>, watch: (status: Status) => void): void {
    for (const { statuses } of this.daemon.board.sortedHosts()) {
      for (const status of statuses.filter((each) => !named.has(each))) {
        watch(status);
        this.daemon.dropStatus(status);
      }
    }
    this.named = this.fault = undefined;
  }

  /**
   * A batch that was held up on its way says nothing of the messages since. But the leader gathers one only when the
   * last is stored, so this one covers all that it had when the last but one was the latest.
   */
  private noteSilence(nowMs: number): void {
    const [coveredMs = -Infinity, lastMs = -Infinity] = this.heardMs;
    this.heardMs = [lastMs, nowMs];
    if (!this.isPassingOn) void this.passOn(Math.min(coveredMs, nowMs - UNSEEN_AFTER_MS));
  }

  private async passOn(arrivedByMs: number): Promise<void> {
    this.isPassingOn = true;
    for (let batch; !this.isStopped && (batch = this.unseen(arrivedByMs)).length > 0;) {
      if (!(await this.inbox.write(encodeInbox(batch), this.verdict))) break;
      this.held.release(batch);
    }
    this.isPassingOn = false;
  }

  private unseen(arrivedByMs: number): Held[] {
    const batch: Held[] = [];
    let bytes = 0;
    for (const entry of this.held.all()) {
      if (entry.arrivedMs > arrivedByMs || bytes > INBOX_BATCH_BYTES) break;
      batch.push(entry);
      bytes += entry.request.text.length;
    }
    return batch;
  }
}
