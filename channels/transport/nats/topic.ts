import { setTimeout as sleep } from 'node:timers/promises';
import type { Shard } from '../../../lib/hosts/shard.js';
import { positionOf } from '../../../lib/nats/batch-reader.js';
import { BatchWriter } from '../../../lib/nats/batch-writer.js';
import { type Nats, unlessMissing } from '../../../lib/nats/connection.js';
import { Backlog } from '../backlog.js';
import { groupLabel } from '../groups.js';
import { frameId, frameText } from '../link.js';
import type { ReaderState } from '../transport.js';
import type { Arrears } from './arrears.js';
import { Progress } from './progress.js';
import { covers, type Hello, type Registration, streamOf, unionOf } from './registration.js';

/** With the spool's last piece, a batch still fits NATS's usual megabyte. */
const BATCH_BYTES = 768 * 1024;
const WAIT_MS = 25;

export interface TopicOptions {
  readonly nats: Nats;
  /** The bound of each topic's spool. */
  readonly backlogBytes: number;
  /** Asked before each message goes to NATS. While it says no, they are spooled. */
  readonly mayPublish: () => boolean;
}

/** One stream at the daemon's end: the spool before it, and the readers behind it. */
export class Topic {
  readonly spool: Backlog;
  /** By the name of the consumer. */
  readonly readers = new Map<string, Progress>();
  private readonly writer: BatchWriter;
  private readonly batchBytes: number;
  private writing: Promise<void> | undefined;
  /** Rises when the spool is discarded, which ends the write that is under way. */
  private generation = 0;
  /** The last piece of the spool that has been given out as arrears. */
  private copiedId = 0;

  constructor(
    readonly name: string,
    private readonly first: Registration,
    private readonly shard: Shard,
    private readonly options: TopicOptions,
  ) {
    const stream = streamOf(name);
    this.writer = new BatchWriter(options.nats, stream);
    this.batchBytes = Math.min(BATCH_BYTES, stream.mostBytes / 8);
    this.spool = new Backlog({ name, channel: first.channel, shard }, options.backlogBytes, 0);
  }

  get isFailing(): boolean {
    return this.writer.fault !== undefined;
  }

  /** `registrations` are all that read it. */
  serve(registrations: readonly Registration[]): void {
    const { spool, readers } = this;
    const lists = registrations.map(({ columns }) => columns);
    spool.subscribe({ ...spool.subscription, columns: unionOf(this.first.channel, lists) });
    if (registrations.some(({ former }) => former === this.shard.count)) spool.retire();
    else spool.isRetired = false;
    const consumers = new Set(registrations.map(({ consumer }) => consumer));
    for (const consumer of readers.keys()) if (!consumers.has(consumer)) readers.delete(consumer);
    for (const consumer of consumers) if (!readers.has(consumer)) readers.set(consumer, new Progress());
  }

  /** Whether it has all that this reader asks for. */
  serves({ consumer, columns }: Hello): boolean {
    return this.readers.has(consumer) && covers(this.first.channel, this.spool.subscription.columns, columns);
  }

  /** Writes all that waits, unless a write is under way, which then goes on to it. */
  flush(): void {
    this.spool.flush();
    if (this.spool.bytes > 0) this.writing ??= this.writeAll().finally(() => (this.writing = undefined));
  }

  /** With about `moreBytes` of the spool that it has not given before. Nothing, once all that it gave is stored. */
  arrears(moreBytes: number): Arrears | undefined {
    const frames = this.spool.waitingFrames;
    const pieces: Arrears['pieces'][number][] = [];
    let bytes = 0;
    for (const frame of frames) {
      if (bytes >= moreBytes) break;
      if (frameId(frame) <= this.copiedId) continue;
      pieces.push([(this.copiedId = frameId(frame)), frameText(frame)]);
      bytes += frame.length;
    }
    const oldestId = frames[0] ? frameId(frames[0]) : Infinity;
    return oldestId <= this.copiedId ? { topic: this.name, oldestId, pieces } : undefined;
  }

  /** Resolves when nothing of the spool can reach the stream any more. */
  async discard(): Promise<void> {
    this.generation++;
    this.spool.clear();
    await this.writing;
  }

  /** Brings `readers` up to date, and returns the stream's last sequence number. */
  async inspect(): Promise<number> {
    const { nats } = this.options;
    const { streams, consumers } = nats.session.manager;
    // The stream first: a position that was older than this would look like a loss.
    const stream = await unlessMissing(streams.info(nats.fullName(this.name)));
    for (const [name, progress] of this.readers) {
      const consumer = stream && (await unlessMissing(consumers.info(stream.config.name, name)));
      if (!stream) progress.waitingBatches = progress.waitingBytes = 0;
      else if (consumer) progress.update(stream.state, positionOf(consumer));
      // All of a group's stream is for it, even before a reader has come.
      else progress.update(stream.state, this.first.kind === 'group' ? 0 : stream.state.last_seq);
    }
    return stream?.state.last_seq ?? 0;
  }

  /** Whether all that it was given has been dealt with. */
  async isDrained(): Promise<boolean> {
    if (this.spool.bytes > 0) return false;
    await this.inspect();
    return [...this.readers.values()].every(({ waitingBatches }) => waitingBatches === 0);
  }

  labelOf(consumer: string): string {
    const { kind, name } = this.first;
    return kind === 'group' ? groupLabel(name, this.shard, this.spool.isRetired) : `${name} on ${consumer}`;
  }

  states(): ReaderState[] {
    const { bytes, lostMessages } = this.spool;
    // That NATS is away altogether is said once, elsewhere.
    const fault = bytes > 0 && this.options.mayPublish() && !this.options.nats.fault ? this.writer.fault : undefined;
    return [...this.readers].map(([consumer, { isAttached, waitingBatches, waitingBytes, lostBatches }]) => ({
      name: this.labelOf(consumer),
      channel: this.first.channel,
      isAttached,
      backlogBytes: bytes,
      lostMessages,
      nats: { waitingBatches, waitingBytes, lostBatches, fault },
    }));
  }

  private async writeAll(): Promise<void> {
    const { spool } = this;
    const { nats, mayPublish } = this.options;
    do {
      // What has not been taken can still make way for newer messages.
      if (nats.fault || !mayPublish()) await sleep(WAIT_MS);
      else {
        const [{ generation }, [lastId, batch]] = [this, spool.take(this.batchBytes)];
        const verdict = (): 'drop' | 'send' | 'wait' =>
          generation !== this.generation ? 'drop' : mayPublish() ? 'send' : 'wait';
        if (await this.writer.write(batch, verdict)) spool.acknowledge(lastId);
      }
    } while (spool.bytes > 0 && !nats.isClosed);
  }
}
