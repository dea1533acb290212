import { setTimeout as sleep } from 'node:timers/promises';
import { AckPolicy, type Consumer, type ConsumerInfo, DeliverPolicy, type JsMsg } from '@nats-io/jetstream';
import { type MsgHdrs, nanos } from '@nats-io/transport-node';
import { errorText } from '../process/errors.js';
import { batchIdOf, PART_HEADER, type StreamSpec } from './batch-writer.js';
import { type Nats, PATIENCE_MS, RETRY_MS, unlessMissing, within } from './connection.js';

/** A batch whose reader has been silent for this long goes to the next. */
const ACK_WAIT_MS = 3000;
const PULL_MS = 1000;
/** A deposed leader's last messages may lie between the parts of a batch. */
const MOST_STRAYS = 16;
/** Readers of one name take turns, so one that gets this many in a row has no twin. */
const SOLE_AFTER_BATCHES = 20;
const REMEMBERED_BATCHES = 256;

interface Stored {
  readonly seq: number;
  readonly data: Uint8Array;
  readonly header: MsgHdrs | undefined;
  readonly timeMs: number;
}

interface ReaderSpec {
  readonly stream: StreamSpec;
  /** Readers of one name share a position, and get one batch at a time between them. */
  readonly name: string;
  /** No other reader has this name, so whatever this one did not get was passed over. */
  readonly isSole?: boolean;
  /** Where a name that is new begins. */
  readonly from: 'start' | 'now';
  /** How long its position is kept while nobody reads. */
  readonly keptSec: number;
}

export interface Batch {
  readonly id: string;
  readonly bytes: Buffer;
  readonly sequence: number;
  /** When NATS stored it. */
  readonly timeMs: number;
  readonly isLatest: boolean;
}

interface BatchSink {
  /** Once it resolves, the batch does not come again. */
  consume(batch: Batch): void | Promise<void>;
  /** Before each attempt to attach, which fails with it. What it returns takes the place of `from`. */
  prepare?(): Promise<ReaderSpec['from']>;
  attached?(): void;
  detached?(): void;
  /** So many messages left the stream before they were read. */
  lost?(count: number): void;
}

/** The sequence number of the last message that a consumer has dealt with. */
export const positionOf = ({ delivered, num_ack_pending: unconfirmed }: ConsumerInfo): number =>
  Math.max(0, delivered.stream_seq - unconfirmed);

/** Reads a stream through a durable consumer, a batch at a time and in order, whatever NATS goes through. */
export class BatchReader {
  /** Why it cannot read, while it cannot. */
  fault: string | undefined;
  /** The sequence number of the last message dealt with. */
  position = 0;
  /** As `position`, but never taken from the server. */
  private lastRead: number | undefined;
  private streak = 0;
  /** The ids of the latest batches. */
  private readonly consumed = new Set<string>();
  /** How many messages the consumer had handed out by then, to whichever reader. */
  private deliveries = 0;
  private consumer: Consumer | undefined;
  private isStopping = false;

  constructor(
    private readonly nats: Nats,
    private readonly spec: ReaderSpec,
    private readonly sink: BatchSink,
  ) {}

  /** Resolves after `stop`. If the sink fails, so does this, and the batch stays for the next reader. */
  async run(): Promise<void> {
    while (!this.isStopping && !this.nats.isClosed) {
      const next = await this.next().catch(async (error: unknown) => {
        this.fault = errorText(error);
        if (this.consumer) this.sink.detached?.();
        this.consumer = undefined;
        await sleep(RETRY_MS);
      });
      if (next) await this.deliver(...next);
    }
  }

  stop(): void {
    this.isStopping = true;
  }

  private async attach(): Promise<Consumer> {
    const { nats } = this;
    const { stream, name, keptSec } = this.spec;
    const from = (await this.sink.prepare?.()) ?? this.spec.from;
    const { manager, streams } = nats.session;
    // Its bound is the writer's to change: a reader with a lower setting must not cut it short.
    if (!(await unlessMissing(manager.streams.info(nats.fullName(stream.name)))))
      await nats.ensureStream(stream.name, stream.mostBytes);
    const info =
      (await unlessMissing(manager.consumers.info(nats.fullName(stream.name), name))) ??
      (await manager.consumers.add(nats.fullName(stream.name), {
        durable_name: name,
        deliver_policy: from === 'start' ? DeliverPolicy.All : DeliverPolicy.New,
        ack_policy: AckPolicy.Explicit,
        ack_wait: nanos(ACK_WAIT_MS),
        // With more, a batch that comes again would come after later ones.
        max_ack_pending: 1,
        inactive_threshold: nanos(keptSec * 1000),
      }));
    [this.position, this.deliveries] = [positionOf(info), info.delivered.consumer_seq - info.num_ack_pending];
    this.fault = undefined;
    this.sink.attached?.();
    return streams.consumers.getConsumerFromInfo(info);
  }

  /** The consumer's next message, and the batches that are due with it. */
  private async next(): Promise<[JsMsg, Batch[]] | undefined> {
    this.consumer ??= await this.attach();
    const message = await within(PULL_MS + PATIENCE_MS, this.consumer.next({ expires: PULL_MS }));
    if (!message) return undefined;
    const { seq, data, headers, info } = message;
    const own = { seq, data, header: headers, timeMs: Math.floor(info.timestampNanos / 1e6) };
    const batches: Batch[] = [];
    for (const each of [...(await this.passedOver(message)), own]) {
      // If our ack was lost, it comes again. Its id tells it from the same number in a stream that was made anew.
      const bytes = this.consumed.has(batchIdOf(each.header)) ? undefined : await this.batchEndingIn(each, message);
      const isLatest = each === own && info.pending === 0;
      if (bytes) batches.push({ id: batchIdOf(each.header), bytes, sequence: each.seq, timeMs: each.timeMs, isLatest });
    }
    return [message, batches];
  }

  /** When a consumer changes its server, the message that was on its way can come late, or never. */
  private async passedOver(message: JsMsg): Promise<Stored[]> {
    const last = this.spec.isSole || this.streak >= SOLE_AFTER_BATCHES ? this.lastRead : undefined;
    const found: Stored[] = [];
    for (let seq = Math.max((last ?? Infinity) + 1, message.seq - MOST_STRAYS); seq < message.seq; seq++) {
      const stored = await this.stored(seq, message);
      if (stored) found.push(stored);
    }
    return found;
  }

  private async stored(seq: number, inHand: JsMsg): Promise<Stored | undefined> {
    inHand.working();
    const found = await this.nats.session.manager.streams.getMessage(inHand.info.stream, { seq });
    return found ? { seq, data: found.data, header: found.header, timeMs: found.time.getTime() } : undefined;
  }

  /** Nothing for a message that is not the end of a whole batch. */
  private async batchEndingIn(last: Stored, inHand: JsMsg): Promise<Buffer | undefined> {
    const [number, count = 1] = (last.header?.get(PART_HEADER) || '1/1').split('/').map(Number);
    if (number !== count) return undefined;
    const parts = [last.data];
    for (let seq = last.seq - 1; parts.length < count && seq > Math.max(0, last.seq - count - MOST_STRAYS); seq--) {
      const stored = await this.stored(seq, inHand);
      if (stored && batchIdOf(stored.header) === batchIdOf(last.header)) parts.unshift(stored.data);
    }
    if (parts.length === count) return Buffer.concat(parts);
    this.sink.lost?.(count - parts.length);
    return undefined;
  }

  private async deliver(message: JsMsg, batches: readonly Batch[]): Promise<void> {
    const quietly = (answer: () => void): void => {
      if (!this.nats.fault && !this.nats.isClosed) answer();
    };
    if (this.isStopping) return quietly(() => message.nak());
    const { seq, info } = message;
    // What went to another reader of this name is not lost.
    const skipped = seq - this.position - Math.max(1, batches.length, info.deliverySequence - this.deliveries);
    if (skipped > 0) this.sink.lost?.(skipped);
    const working = setInterval(() => quietly(() => message.working()), ACK_WAIT_MS / 3);
    try {
      for (const batch of batches) {
        await this.sink.consume(batch);
        if (batch.id) this.consumed.add(batch.id);
        for (const oldest of this.consumed)
          if (this.consumed.size <= REMEMBERED_BATCHES || !this.consumed.delete(oldest)) break;
      }
    } finally {
      clearInterval(working);
    }
    if (seq > (this.lastRead ?? 0)) this.streak = seq === (this.lastRead ?? 0) + 1 ? this.streak + 1 : 0;
    this.lastRead = this.position = info.redelivered ? Math.max(this.position, seq) : seq;
    this.deliveries = info.deliverySequence;
    quietly(() => message.ack());
  }
}
