// Importing this loads the NATS client, so it is done only when BIGBOARD_NATS is set.
import { setTimeout as sleep } from 'node:timers/promises';
import type { NewEvent } from '../../../lib/events/writer.js';
import { type Batch, BatchReader } from '../../../lib/nats/batch-reader.js';
import { BatchWriter, type StreamSpec } from '../../../lib/nats/batch-writer.js';
import { Nats, RETRY_MS, within } from '../../../lib/nats/connection.js';
import type { Role } from '../../../lib/nats/role.js';
import { errorText } from '../../../lib/process/errors.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import type { Ledger } from './ledger.js';
import { decode, encode, type Notifications, type Parcel } from './parcel.js';

const ROUND_MS = 25;
const POSITION_KEPT_SEC = 30 * 86_400;
const NOTIFICATIONS_BYTES = 32 * 2 ** 20;
const EVENTS_IN_BATCH = 1000;
/** Parcels are read one at a time, so small ones count as this large, which keeps a catch-up short. */
const LEAST_PARCEL_BYTES = 32 * 1024;
const LEAST_BYTES_BETWEEN_SNAPSHOTS = 4 * 2 ** 20;
const LEAST_MS_BETWEEN_REPAIRS = 2000;
const REPLAY_PAUSE_MS = 1000;
const LAST_WORDS_MS = 1500;

/** What the exchange needs of its worker. */
export interface Party {
  /** As it is at this moment. */
  role(): Role;
  ownHost(): string | undefined;
  save(): void;
  record(events: readonly NewEvent[]): void;
  /** It has taken on what another worker owed. */
  onHandOver(): void;
}

/** Shares a worker's state while it leads, and else mirrors the leader's. No alert waits for what it writes. */
export class Exchange {
  /** Whether it has read all that was shared before its role last changed. */
  hasCaughtUp = false;
  /** Batches of notifications that left the stream unread. */
  missedBatches = 0;
  private readonly nats = new Nats('xymond_alert');
  private readonly writer: string;
  private readonly stream: StreamSpec;
  private readonly stateWriter: BatchWriter;
  private readonly eventWriter: BatchWriter;
  private readonly stateReader: BatchReader;
  private readonly eventReader: BatchReader;
  /** Counts the changes of role. What was begun before one is dropped. */
  private stint = 0;
  private term: string | undefined;
  private bytesUntilSnapshot = 0;
  private snapshotMs = -Infinity;
  private needsRepair = false;
  private purgeBefore = 0;
  private sharedHost = '';
  private readonly handedOver = new Set<string>();
  private replayedMs = -Infinity;
  private stepFault: string | undefined;
  private parcelFault: string | undefined;
  private isWriting = false;

  /** Workers share with those of the same `suffix`. */
  constructor(
    suffix: string,
    private readonly ledger: Ledger,
    private readonly party: Party,
  ) {
    const { nats } = this;
    const events = { name: `notifications${suffix}`, mostBytes: NOTIFICATIONS_BYTES };
    // The leader removes all before its last snapshot, which bounds it.
    this.stream = { name: `alerts${suffix}`, mostBytes: -1 };
    this.writer = `${nats.node}_${ledger.notes.id}`;
    const place = { name: this.writer, isSole: true, from: 'start', keptSec: POSITION_KEPT_SEC } as const;
    this.stateWriter = new BatchWriter(nats, this.stream);
    this.eventWriter = new BatchWriter(nats, events);
    this.stateReader = new BatchReader(
      nats,
      { ...place, stream: this.stream },
      { consume: (batch) => this.readParcel(batch), attached: () => this.doubtStream(), lost: () => ledger.noteGap() },
    );
    this.eventReader = new BatchReader(
      nats,
      { ...place, stream: events },
      { consume: (batch) => this.readEvents(batch), lost: (count) => (this.missedBatches += count) },
    );
    void this.stateReader.run();
    void this.eventReader.run();
    void this.keepDoing(() => this.step());
    void this.keepDoing(() => this.shareEvents());
  }

  get fault(): string | undefined {
    const { nats, stateReader, stateWriter, eventReader, eventWriter } = this;
    const parts = [nats, stateReader, eventReader, eventWriter, ...(this.isWriting ? [stateWriter] : [])];
    return parts.find(({ fault }) => fault)?.fault ?? this.stepFault ?? this.parcelFault;
  }

  /** While it is, the state is one of the past, whose letters may have gone long ago. */
  get isReplaying(): boolean {
    return performance.now() - this.replayedMs < REPLAY_PAUSE_MS;
  }

  /** The role has changed, or may have done so unseen. */
  beginAgain(): void {
    this.stint++;
    this.hasCaughtUp = false;
    this.term = undefined;
    this.handedOver.clear();
  }

  async close(): Promise<void> {
    const { ledger, nats } = this;
    const hasMore = (): boolean =>
      this.isWriting ||
      ledger.events.size > 0 ||
      (this.party.role() === 'leader' ? ledger.hasNews : this.unhanded().length > 0);
    const endMs = performance.now() + LAST_WORDS_MS;
    while (!nats.fault && hasMore() && performance.now() < endMs) await sleep(ROUND_MS);
    this.stateReader.stop();
    this.eventReader.stop();
    await within(LAST_WORDS_MS, nats.close()).catch(() => undefined);
  }

  /** NATS may have lost its data meanwhile. */
  private doubtStream(): void {
    [this.needsRepair, this.purgeBefore] = [true, 0];
    this.handedOver.clear();
  }

  private async keepDoing(work: () => Promise<void>): Promise<void> {
    while (!this.nats.isClosed) {
      await work().catch((error: unknown) => {
        this.stepFault = errorText(error);
        return sleep(this.nats.fault ? ROUND_MS : RETRY_MS);
      });
      await sleep(ROUND_MS);
    }
  }

  private async step(): Promise<void> {
    if (!this.hasCaughtUp) await this.checkPosition();
    const role = this.party.role();
    if (this.hasCaughtUp && role === 'standby') await this.handOver();
    else if (this.hasCaughtUp && role === 'leader') await this.lead();
    this.stepFault = undefined;
  }

  private async checkPosition(): Promise<void> {
    const { nats, stint, stream } = this;
    await nats.ensureStream(stream.name, stream.mostBytes);
    const { state } = await nats.session.manager.streams.info(nats.fullName(stream.name));
    this.hasCaughtUp = stint === this.stint && (state.messages === 0 || state.last_seq <= this.stateReader.position);
  }

  private unhanded(): string[] {
    return this.ledger.owed().filter((key) => !this.handedOver.has(key));
  }

  /** They stay owed until a leader says that it has them. */
  private async handOver(): Promise<void> {
    const keys = new Set(this.unhanded());
    for (const key of keys) this.handedOver.add(key);
    while (keys.size > 0) if (!(await this.write(this.ledger.pack(keys)))) return;
  }

  private async lead(): Promise<void> {
    const { ledger, nats } = this;
    const host = this.party.ownHost() ?? '';
    const mayRepair = performance.now() - this.snapshotMs > LEAST_MS_BETWEEN_REPAIRS;
    if (!this.term || this.bytesUntilSnapshot <= 0 || (this.needsRepair && mayRepair)) await this.shareSnapshot();
    else if (ledger.hasNews || host !== this.sharedHost) await this.share(ledger.pack());
    // What a standby handed over before the snapshot must have been read. To NATS, a purge before 1 is one of all.
    if (this.purgeBefore <= 1 || this.stateReader.position < this.purgeBefore) return;
    await nats.session.manager.streams.purge(nats.fullName(this.stream.name), { seq: this.purgeBefore });
    this.purgeBefore = 0;
  }

  private async shareSnapshot(): Promise<void> {
    const { ledger } = this;
    this.term ??= ledger.beginTerm();
    this.party.save();
    [this.snapshotMs, this.needsRepair, this.bytesUntilSnapshot] = [performance.now(), false, 0];
    const keys = new Set(ledger.keys());
    let first: number | undefined;
    do {
      const content = ledger.pack(keys);
      const sequence = await this.share({ ...content, beginsSnapshot: !first, endsSnapshot: keys.size === 0 });
      if (!sequence) return;
      first ??= sequence;
    } while (keys.size > 0);
    this.purgeBefore = first;
    this.bytesUntilSnapshot = Math.max(LEAST_BYTES_BETWEEN_SNAPSHOTS, -2 * this.bytesUntilSnapshot);
  }

  private async share(content: Omit<Parcel, 'writer'>): Promise<number | undefined> {
    const { ledger, term } = this;
    if (!term) return undefined;
    this.sharedHost = this.party.ownHost() ?? '';
    const sequence = await this.write({ ...content, term, follows: ledger.notes.follows, host: this.sharedHost });
    if (sequence) ledger.noteShared(content);
    this.party.save();
    return sequence;
  }

  /** Resolves with its first sequence number, unless the role has changed. */
  private async write(content: Omit<Parcel, 'writer'>): Promise<number | undefined> {
    const { stint, party } = this;
    const bytes = encode({ ...content, writer: this.writer });
    const role = content.term ? 'leader' : 'standby';
    this.isWriting = true;
    const written = await this.stateWriter.write(bytes, () =>
      party.role() === role && stint === this.stint ? 'send' : 'drop',
    );
    this.isWriting = false;
    this.bytesUntilSnapshot -= Math.max(LEAST_PARCEL_BYTES, bytes.length);
    return written?.[0];
  }

  private async shareEvents(): Promise<void> {
    const { ledger, writer } = this;
    if (ledger.events.size === 0) return;
    const batch = [...ledger.events].slice(0, EVENTS_IN_BATCH);
    if (await this.eventWriter.write(encode({ writer, events: batch.map(([, event]) => event) })))
      ledger.forgetEvents(batch.map(([key]) => key));
  }

  private readParcel({ bytes, isLatest }: Batch): void {
    const { ledger, party } = this;
    this.digest(() => {
      const parcel = decode(bytes) as Parcel;
      if (parcel.writer === this.writer) return;
      const role = party.role();
      party.save();
      if (parcel.term && !this.term) {
        ledger.follow(parcel);
        for (const key of parcel.taken ?? []) this.handedOver.delete(key);
        this.replayedMs = performance.now();
      } else if (role === 'leader' || role === 'alone') {
        // With a term, these are the last words of a leader that had not noticed that it is none.
        this.needsRepair ||= parcel.term !== undefined;
        ledger.takeOn(parcel);
        if (parcel.owed.length > 0) party.onHandOver();
      }
      // A new leader may have read past what was handed over before it led.
      if (parcel.endsSnapshot) this.handedOver.clear();
    });
    if (isLatest) this.replayedMs = -Infinity;
  }

  private readEvents({ bytes }: Batch): void {
    this.digest(() => {
      const { writer, events } = decode(bytes) as Notifications;
      if (writer !== this.writer) this.party.record(events);
    });
  }

  private digest(read: () => void): void {
    try {
      read();
      this.parcelFault = undefined;
    } catch (error) {
      this.parcelFault = `cannot use what the other worker shared: ${errorText(error)}`;
      warnThrottled('alert-sharing', this.parcelFault);
    }
    this.party.save();
  }
}
