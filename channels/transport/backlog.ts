import { randomInt } from 'node:crypto';
import type { Writable } from 'node:stream';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { countLeading } from '../../lib/sorted.js';
import { isForShard } from './groups.js';
import {
  encodeFrame,
  FRAME_HEADER_BYTES,
  frameId,
  frameText,
  IDS_SKIPPED,
  type Subscription,
  WELCOME_ID,
} from './link.js';
import { EXTRAS, splitMessages } from './message.js';

const BATCH_BYTES = 512 * 1024;
const STUCK_MS = 60_000;
/** An id further than this beyond the oldest batch is from another run of the daemon. */
const REACH = 16 * IDS_SKIPPED;

/** What one reader has not dealt with yet. At its bound the oldest messages go, and are counted. */
export class Backlog {
  bytes = 0;
  lostMessages = 0;
  awaySinceSec: number;
  /** It gets nothing new, since its group has been split anew. */
  isRetired = false;
  /** Random, so that an id from before a crash is not taken for one of these. */
  lastId = randomInt(1, 2 ** 47);
  private columns: ReadonlySet<string> | undefined;
  private link: Writable | undefined;
  private open = '';
  private readonly frames: Buffer[] = [];
  private sentCount = 0;
  private owedSinceMs = 0;

  constructor(
    public subscription: Subscription,
    private readonly maxBytes: number,
    nowSec: number,
  ) {
    this.awaySinceSec = nowSec;
    this.subscribe(subscription);
  }

  get isAttached(): boolean {
    return this.link !== undefined;
  }

  /** Oldest first. */
  get waitingFrames(): readonly Buffer[] {
    return this.frames;
  }

  get isStuck(): boolean {
    return this.isAttached && this.sentCount > 0 && performance.now() - this.owedSinceMs > STUCK_MS;
  }

  subscribe(subscription: Subscription): void {
    this.subscription = subscription;
    this.columns = subscription.columns && new Set(subscription.columns);
  }

  retire(): void {
    this.isRetired = true;
    this.flush();
  }

  wants(columnKey: Bytes | undefined): boolean {
    if (this.isRetired) return false;
    return columnKey === undefined || (this.columns?.has(columnKey) ?? columnKey !== EXTRAS);
  }

  /** Adds the message if it is for this reader. */
  offer(message: Bytes, columnKey?: Bytes): void {
    if (this.wants(columnKey) && isForShard(message, this.subscription.shard)) this.add(message);
  }

  add(message: Bytes): void {
    this.open += message;
    // The bound takes away whole batches, so each must be a small part of it.
    if (this.open.length >= Math.min(BATCH_BYTES, this.maxBytes / 8)) this.flush();
  }

  flush(): void {
    if (this.open === '') return;
    this.addBatch(this.lastId + 1, this.open);
    this.open = '';
  }

  addBatch(id: number, messages: Bytes): void {
    const frame = encodeFrame((this.lastId = id), messages);
    this.frames.push(frame);
    this.bytes += frame.length;
    // What was sent may still be dealt with, and the newest always stays.
    while (this.bytes > this.maxBytes && this.sentCount < this.frames.length - 1) {
      for (const lost of this.remove(this.sentCount, 1)) {
        this.lostMessages += splitMessages(frameText(lost)).messages.length;
      }
    }
    this.send();
  }

  /** After a crash, the reader may have had later batches than those that were saved. New ones must not pass for them. */
  skipIds(): void {
    this.lastId += randomInt(IDS_SKIPPED, 2 * IDS_SKIPPED);
  }

  /** Of the next batch that waits, or Infinity. */
  idAfter(id: number): number {
    const frame = this.frames[this.countUpTo(id)];
    return frame ? frameId(frame) : Infinity;
  }

  framesBetween(afterId: number, lastId: number): Buffer[] {
    return this.frames.slice(this.countUpTo(afterId), this.countUpTo(lastId));
  }

  /** Returns a test of whether all that waits now has been dealt with. */
  mark(): () => boolean {
    this.flush();
    const last = this.frames.at(-1);
    return () => last === undefined || !this.frames.includes(last);
  }

  batches(): [id: number, messages: Bytes][] {
    this.flush();
    return this.frames.map((frame) => [frameId(frame), frameText(frame)]);
  }

  attach(link: Writable, subscription: Subscription): void {
    this.link = link;
    this.subscribe(subscription);
    this.acknowledge(subscription.after);
    link.on('drain', () => this.send()).write(encodeFrame(WELCOME_ID, ''));
    this.send();
  }

  /** In place of a link: the oldest batches as one, with the id to acknowledge. The bound then spares them. */
  take(mostBytes: number): [lastId: number, messages: Buffer] {
    let bytes = 0;
    const end = this.frames.findIndex((frame, index) => (bytes += frame.length) > mostBytes && index > 0);
    const taken = this.frames.slice(0, end < 0 ? undefined : end);
    const last = taken.at(-1);
    this.sentCount = taken.length;
    return [last ? frameId(last) : WELCOME_ID, Buffer.concat(taken.map((frame) => frame.subarray(FRAME_HEADER_BYTES)))];
  }

  /** Forgets all that waits, and hangs up on the reader. */
  clear(): void {
    this.remove(0, Infinity);
    [this.open, this.sentCount] = ['', 0];
    this.link?.end();
  }

  detach(nowSec: number): void {
    [this.link, this.sentCount, this.awaySinceSec] = [undefined, 0, nowSec];
  }

  acknowledge(id = WELCOME_ID): void {
    const [oldest] = this.frames;
    const count = oldest && id - frameId(oldest) < REACH ? this.countUpTo(id) : 0;
    this.remove(0, count);
    this.sentCount = Math.max(0, this.sentCount - count);
    if (count) this.owedSinceMs = performance.now();
  }

  private countUpTo(id: number): number {
    return countLeading(this.frames, (frame) => frameId(frame) <= id);
  }

  private remove(start: number, count: number): Buffer[] {
    const removed = this.frames.splice(start, count);
    for (const frame of removed) this.bytes -= frame.length;
    return removed;
  }

  private send(): void {
    for (let frame; this.link && !this.link.writableNeedDrain && (frame = this.frames[this.sentCount]);) {
      if (this.sentCount++ === 0) this.owedSinceMs = performance.now();
      this.link.write(frame);
    }
  }
}
