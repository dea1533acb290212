import { setTimeout as sleep } from 'node:timers/promises';
import type { Arrears } from '../../../channels/transport/nats/arrears.js';
import { BatchWriter } from '../../../lib/nats/batch-writer.js';
import type { Nats } from '../../../lib/nats/connection.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Daemon } from '../daemon.js';
import type { Status } from '../state/status.js';
import type { ChangeListener } from '../storage/changes.js';
import { RecordWriter, taskRecord } from '../storage/records.js';
import { digestOf, type HeldMessages } from './held.js';
import { encodeState, STATE_STREAM, type StateHeader } from './streams.js';

const ROUND_MS = 50;
/** Even an idle leader speaks, since its silence about a message is how a standby learns that it lacks it. */
const HEARTBEAT_MS = 200;
const LEAST_BYTES_BETWEEN_SNAPSHOTS = 16 * 2 ** 20;
/** What NATS adds to a message. */
const MESSAGE_BYTES = 200;
const MOST_WAITING_RECORDS = 100_000;

interface Mandate {
  /** Nothing, while this daemon may not publish. */
  term(): number | undefined;
  ownHost(): string | undefined;
  inboxId(): string | undefined;
  /** Resolves when the channels' messages so far are in NATS, or with those that are slow to get there. */
  settleChannels(): Promise<Arrears[]>;
}

/** Keeps the state in NATS up to date: what changes, and now and then a snapshot, after which all older can go. */
export class StatePublisher implements ChangeListener {
  lastSequence: number | undefined;
  private readonly stream: BatchWriter;
  private readonly writer: RecordWriter;
  private records: Bytes[] = [];
  private statuses = new Set<Status>();
  private snapshot: { readonly chunks: Generator<Buffer, Buffer>; bytes: number; first?: number } | undefined;
  private bytesUntilSnapshot = 0;
  private spokeMs = -Infinity;
  private waiters: ((isPublished: boolean) => void)[] = [];
  private isStopped = false;

  constructor(
    private readonly daemon: Daemon,
    private readonly nats: Nats,
    private readonly held: HeldMessages,
    private readonly mandate: Mandate,
  ) {
    this.stream = new BatchWriter(nats, STATE_STREAM);
    this.writer = new RecordWriter(daemon.options.policy.alertColors);
    daemon.changes.listener = this;
    void this.run();
  }

  get fault(): string | undefined {
    return this.stream.fault;
  }

  noteStatus(status: Status): void {
    this.statuses.add(status);
  }

  noteRecord(record: Bytes): void {
    if (this.records.push(record) < MOST_WAITING_RECORDS) return;
    // NATS has been away for long. A snapshot says the same.
    [this.records, this.statuses, this.snapshot, this.bytesUntilSnapshot] = [[], new Set(), undefined, 0];
  }

  /** Resolves when all that has changed so far is in NATS, or with false if this publisher will never put it there. */
  published(): Promise<boolean> {
    return this.isStopped ? Promise.resolve(false) : new Promise((resolve) => this.waiters.push(resolve));
  }

  stop(): void {
    this.isStopped = true;
    this.daemon.changes.listener = undefined;
  }

  private async run(): Promise<void> {
    while (!this.isStopped) {
      const mayPublish = this.mandate.term() !== undefined;
      if (mayPublish) await this.publishSnapshotChunk();
      if (mayPublish) await this.publishChanges();
      if (!mayPublish || !this.snapshot) await sleep(ROUND_MS);
    }
    for (const resolve of this.waiters) resolve(false);
  }

  private async publishChanges(): Promise<void> {
    const { records, statuses, waiters, writer } = this;
    const covered = [...this.held.all()];
    const inboxId = this.mandate.inboxId();
    const hasNews = records.length + statuses.size + covered.length + waiters.length > 0;
    let isPublished = false;
    [this.records, this.statuses, this.waiters] = [[], new Set(), []];
    // A standby lets go of these messages, and a leader that is killed and restarted at once goes by its own journal.
    if (covered.length > 0) this.daemon.changes.writeJournal?.();
    if (hasNews || performance.now() - this.spokeMs >= HEARTBEAT_MS) {
      for (const record of records) writer.add(record);
      for (const status of statuses) {
        if (status.phase !== 'removed') writer.addStatus(status);
        if (writer.isFull) await this.publish({}, writer.take());
      }
      // What a standby has passed on, it holds no more, and the digest could be taken for that of a later twin.
      const digests = covered.filter(({ request }) => request.late !== 'passed on').map(digestOf);
      isPublished = (await this.publish({ digests, inboxId }, writer.take())) !== undefined;
    }
    if (isPublished) this.held.release(covered);
    for (const resolve of waiters) resolve(isPublished);
  }

  private *snapshotChunks(): Generator<Buffer, Buffer> {
    const { board, schedule } = this.daemon;
    for (const host of board.sortedHosts()) {
      for (const status of host.statuses) this.writer.addStatus(status);
      if (this.writer.isFull) yield this.writer.take();
    }
    for (const entry of schedule.oldestFirst()) this.writer.add(taskRecord(entry));
    return this.writer.take();
  }

  private async publishSnapshotChunk(): Promise<void> {
    if (!this.snapshot && this.bytesUntilSnapshot > 0) return;
    const snapshot = (this.snapshot ??= { chunks: this.snapshotChunks(), bytes: 0 });
    const { value, done = false } = snapshot.chunks.next();
    snapshot.bytes += value.length;
    const first = await this.publish({ beginsSnapshot: snapshot.first === undefined, endsSnapshot: done }, value);
    if (!first || this.snapshot !== snapshot) return;
    snapshot.first ??= first;
    if (!done) return;
    this.snapshot = undefined;
    this.bytesUntilSnapshot = Math.max(LEAST_BYTES_BETWEEN_SNAPSHOTS, 2 * snapshot.bytes);
    // If it fails, the next one does it.
    void this.purgeBefore(snapshot.first).catch(() => undefined);
  }

  private async purgeBefore(seq: number): Promise<void> {
    // To NATS, a purge before the first message is one of all.
    if (seq > 1) await this.nats.session.manager.streams.purge(this.nats.fullName(STATE_STREAM.name), { seq });
  }

  /** Resolves with the batch's first sequence number, unless the publisher has been stopped. */
  private async publish(more: Partial<StateHeader>, records: Buffer): Promise<number | undefined> {
    const { mandate, daemon } = this;
    let term;
    while ((term = mandate.term()) === undefined && !this.isStopped) await sleep(ROUND_MS);
    const header = { term: term ?? 0, hosts: daemon.board.configured.length, ownHost: mandate.ownHost(), ...more };
    // A change that the next leader finds in the state is one that it will not announce.
    const batch = encodeState({ ...header, arrears: await mandate.settleChannels() }, records);
    const verdict = (): 'send' | 'wait' | 'drop' => (this.isStopped ? 'drop' : mandate.term() ? 'send' : 'wait');
    const [first, last] = (await this.stream.write(batch, verdict)) ?? [];
    // A stream that begins anew has lost the snapshot.
    const isNewStream = first !== undefined && first <= (this.lastSequence ?? 0);
    if (isNewStream) [this.snapshot, this.bytesUntilSnapshot] = [undefined, 0];
    this.lastSequence = last ?? this.lastSequence;
    this.bytesUntilSnapshot -= batch.length + MESSAGE_BYTES;
    this.spokeMs = performance.now();
    return first;
  }
}
