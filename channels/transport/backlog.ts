import { randomInt } from 'node:crypto';
import type { Writable } from 'node:stream';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { encodeFrame, frameId, frameText, type Subscription, WELCOME_ID } from './link.js';
import { EXTRAS, splitMessages } from './message.js';

const BATCH_BYTES = 128 * 1024;

/** What one reader has not dealt with yet. At its bound the oldest messages go, and are counted. */
export class Backlog {
  bytes = 0;
  lostMessages = 0;
  awaySinceSec: number;
  private columns: ReadonlySet<string> | undefined;
  private link: Writable | undefined;
  private open = '';
  private readonly frames: Buffer[] = [];
  private sentCount = 0;
  /** Random, so that an id from before a crash is not taken for one of these. */
  private lastId = randomInt(1, 2 ** 47);

  constructor(
    public subscription: Subscription,
    private readonly maxBytes: number,
    nowSec: number,
  ) {
    this.awaySinceSec = nowSec;
    this.columns = subscription.columns && new Set(subscription.columns);
  }

  get isAttached(): boolean {
    return this.link !== undefined;
  }

  wants(columnKey: Bytes | undefined): boolean {
    return columnKey === undefined || (this.columns?.has(columnKey) ?? columnKey !== EXTRAS);
  }

  add(message: Bytes): void {
    this.open += message;
    if (this.open.length >= BATCH_BYTES) this.flush();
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
    this.subscription = subscription;
    this.columns = subscription.columns && new Set(subscription.columns);
    this.acknowledge(subscription.after);
    link.on('drain', () => this.send()).write(encodeFrame(WELCOME_ID, ''));
    this.send();
  }

  detach(nowSec: number): void {
    [this.link, this.sentCount, this.awaySinceSec] = [undefined, 0, nowSec];
  }

  acknowledge(id: number | undefined): void {
    const count = this.frames.findIndex((frame) => frameId(frame) === id) + 1;
    this.remove(0, count);
    this.sentCount = Math.max(0, this.sentCount - count);
  }

  private remove(start: number, count: number): Buffer[] {
    const removed = this.frames.splice(start, count);
    for (const frame of removed) this.bytes -= frame.length;
    return removed;
  }

  private send(): void {
    for (let frame; this.link && !this.link.writableNeedDrain && (frame = this.frames[this.sentCount]);) {
      this.sentCount++;
      this.link.write(frame);
    }
  }
}
