import { setTimeout as sleep } from 'node:timers/promises';
import { AckPolicy, type Consumer, type ConsumerInfo, DeliverPolicy, type JsMsg } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import { errorText } from '../process/errors.js';
import { batchIdOf, PART_HEADER, type StreamSpec } from './batch-writer.js';
import { type Nats, PATIENCE_MS, RETRY_MS, unlessMissing, within } from './connection.js';

/** A batch whose reader has been silent for this long goes to the next. */
const ACK_WAIT_MS = 3000;
const PULL_MS = 1000;
/** A deposed leader's last messages may lie between the parts of a batch. */
const MOST_STRAYS = 16;

export interface ReaderSpec {
  readonly stream: StreamSpec;
  /** Readers of one name share a position, and get one batch at a time between them. */
  readonly name: string;
  /** Where a name that is new begins. */
  readonly from: 'start' | 'now';
  /** How long its position is kept while nobody reads. */
  readonly keptSec: number;
}

export interface Batch {
  readonly bytes: Buffer;
  readonly sequence: number;
  /** When NATS stored it. */
  readonly timeMs: number;
  readonly isLatest: boolean;
}

export interface BatchSink {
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
  private positionMs = 0;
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

  /** No bytes for a message that is not the end of a whole batch. */
  private async next(): Promise<[JsMsg, Buffer | undefined] | undefined> {
    this.consumer ??= await this.attach();
    const message = await within(PULL_MS + PATIENCE_MS, this.consumer.next({ expires: PULL_MS }));
    if (!message) return undefined;
    const [number, count] = (message.headers?.get(PART_HEADER) || '1/1').split('/').map(Number);
    return [message, number === count ? await this.withEarlierParts(message, count ?? 1) : undefined];
  }

  private async withEarlierParts(last: JsMsg, count: number): Promise<Buffer | undefined> {
    const parts = [last.data];
    for (let seq = last.seq - 1; parts.length < count && seq > Math.max(0, last.seq - count - MOST_STRAYS); seq--) {
      last.working();
      const stored = await this.nats.session.manager.streams.getMessage(last.info.stream, { seq });
      if (stored && batchIdOf(stored.header) === batchIdOf(last.headers)) parts.unshift(stored.data);
    }
    if (parts.length === count) return Buffer.concat(parts);
    this.sink.lost?.(count - parts.length);
    return undefined;
  }

  private async deliver(message: JsMsg, bytes: Buffer | undefined): Promise<void> {
    const quietly = (answer: () => void): void => {
      if (!this.nats.fault && !this.nats.isClosed) answer();
    };
    if (this.isStopping) return quietly(() => message.nak());
    const { seq, info } = message;
    const timeMs = info.timestampNanos / 1e6;
    // If our ack was lost, it comes again. The time tells it from the same number in a stream that was made anew.
    const isRepeat = timeMs <= this.positionMs && seq <= this.position + 1 && info.redelivered;
    // What went to another reader of this name is not lost.
    const skipped = seq - this.position - Math.max(1, info.deliverySequence - this.deliveries);
    if (skipped > 0) this.sink.lost?.(skipped);
    const working = setInterval(() => quietly(() => message.working()), ACK_WAIT_MS / 3);
    try {
      if (bytes && !isRepeat) await this.sink.consume({ bytes, sequence: seq, timeMs, isLatest: info.pending === 0 });
    } finally {
      clearInterval(working);
    }
    [this.position, this.positionMs, this.deliveries] = [seq, timeMs, info.deliverySequence];
    quietly(() => message.ack());
  }
}
