import { createHash } from 'node:crypto';
import {
  appendFileSync,
  closeSync,
  existsSync,
  fstatSync,
  openSync,
  readFileSync,
  readSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { namesIn } from '../../files/folders.js';
import { sleepSync } from '../../process/pace.js';
import type { Bytes } from '../../protocol/bytes.js';
import { parsePostName, shardTag } from './post.js';

/** A drop, or with `newHost` a rename. */
export interface HostOrder {
  readonly timeMs: number;
  readonly host: Bytes;
  readonly newHost: Bytes | undefined;
}

/** Lets a write that another worker has begun come to its end. */
const GRACE_MS = 5;
/** For a worker that was killed in the middle of an order. */
const PATIENCE_MS = 2000;
/** No report comes this much later than a newer one. */
const LONGEST_LAG_MS = 3_600_000;
/** Each holds thousands of orders. A worker that is further behind than those kept would carry some out again. */
const SEGMENT_BYTES = 1024 * 1024;
const SEGMENTS_KEPT = 4;
/** Ends a segment. Whoever has written after it writes again in the next. */
const LAST_LINE = 'next';
const ONE_BYTE = Buffer.alloc(1);

const idOf = ({ timeMs, host, newHost }: HostOrder): string => `${timeMs}\t${host}\t${newHost ?? ''}`;

/**
 * The workers of one RRD folder each get every drop and rename, at their own pace. The first moves the files, and
 * notes it in this shared log. The others then know where their older samples belong, and never move a file again.
 * Each shard has a log of its own.
 */
export class OrderLog {
  private readonly path: string;
  private segment: number;
  private descriptor: number;
  private readonly me: string;
  private readonly appliedFile: string;
  private offset = 0;
  private readonly beginners = new Map<string, string>();
  private readonly done = new Map<string, HostOrder & { segment: number }>();
  /** Carried out by others, and yet to come on this worker's channel. */
  private ahead: HostOrder[] = [];

  /** `apply` brings the samples that wait in line with an order, once. */
  constructor(
    postFolder: string,
    root: string,
    private readonly apply: (order: HostOrder) => void,
    private readonly segmentBytes = SEGMENT_BYTES,
  ) {
    const shard = shardTag(parsePostName(basename(postFolder))?.shard);
    const name = `.orders-${createHash('sha256').update(resolve(root)).digest('hex').slice(0, 12)}${shard}`;
    this.path = join(dirname(postFolder), name);
    this.segment = this.segments()[0] ?? 0;
    this.descriptor = openSync(this.pathOf(this.segment), 'a+');
    this.me = basename(postFolder);
    this.appliedFile = join(postFolder, 'orders-applied');
  }

  /** Call it before touching a file. */
  catchUp(): void {
    this.read();
    for (const endMs = performance.now() + PATIENCE_MS; this.isBusy(); this.read()) {
      if (performance.now() > endMs) return this.beginners.clear();
      sleepSync(1);
    }
  }

  /** The name of a report of that time, as of the last `catchUp`. Nothing, if its host has been dropped since. */
  hostNow(host: Bytes, timeMs: number): Bytes | undefined {
    if (this.ahead.length) this.ahead = this.ahead.filter((order) => order.timeMs > timeMs - LONGEST_LAG_MS);
    let name: Bytes | undefined = host;
    for (const order of this.ahead) if (timeMs <= order.timeMs && order.host === name) name = order.newHost;
    return name;
  }

  /** What the orders after that time have made of a host. Nothing, if they dropped it. */
  nameSince(host: Bytes, timeMs: number): Bytes | undefined {
    this.catchUp();
    let name: Bytes | undefined = host;
    for (const order of this.done.values()) if (order.timeMs > timeMs && order.host === name) name = order.newHost;
    return name;
  }

  /** The time of the last order that was carried out. */
  latestMs(): number {
    this.catchUp();
    return [...this.done.values()].at(-1)?.timeMs ?? 0;
  }

  /** `moveFiles` runs unless another worker has done it. */
  carryOut(order: HostOrder, moveFiles: () => void): void {
    const id = idOf(order);
    this.catchUp();
    if (!this.done.has(id)) {
      try {
        this.note('begin', id);
      } catch {
        // The disk is full, and a drop may be meant to cure that.
        moveFiles();
        return this.apply(order);
      }
      // Of two that begin at once, the one whose line comes first has it.
      this.catchUp();
    }
    if (!this.done.has(id)) {
      sleepSync(GRACE_MS);
      try {
        moveFiles();
      } finally {
        this.note('end', id);
      }
      if (this.offset >= this.segmentBytes) this.endSegment();
    }
    this.ahead = this.ahead.filter((each) => idOf(each) !== id);
  }

  private isBusy(): boolean {
    return this.beginners.size > 0 && [...this.beginners.values()].some((who) => who !== this.me);
  }

  private note(step: string, id: string): void {
    for (let writtenIn; writtenIn !== this.segment; this.read()) {
      writtenIn = this.segment;
      appendFileSync(this.descriptor, `${step}\t${this.me}\t${id}\n`, 'latin1');
    }
  }

  private pathOf(segment: number): string {
    return segment ? `${this.path}+${segment}` : this.path;
  }

  /** Oldest first. */
  private segments(): number[] {
    return namesIn(dirname(this.path))
      .map((name) => name.split('+'))
      .flatMap(([stem, number = 0]) => (stem === basename(this.path) ? Number(number) : []))
      .sort((a, b) => a - b);
  }

  private endSegment(): void {
    const next = this.segment + 1;
    try {
      appendFileSync(this.pathOf(next), '');
      appendFileSync(this.descriptor, `${LAST_LINE}\n`);
      for (const old of this.segments()) if (old <= next - SEGMENTS_KEPT) rmSync(this.pathOf(old), { force: true });
    } catch {
      // The disk is full. The next order tries again.
    }
  }

  private enterNextSegment(): void {
    const next = this.segments().find((each) => each > this.segment) ?? this.segment + 1;
    const descriptor = openSync(this.pathOf(next), 'a+');
    closeSync(this.descriptor);
    [this.segment, this.descriptor, this.offset] = [next, descriptor, 0];
    for (const [id, { segment }] of this.done) if (segment <= next - SEGMENTS_KEPT) this.done.delete(id);
    this.ahead = this.ahead.filter((order) => this.done.has(idOf(order)));
  }

  /** Grows from one segment to the next. */
  private get position(): number {
    return this.segment * 2 ** 32 + this.offset;
  }

  private read(): void {
    // This runs for each file, and a read that finds nothing costs less than asking for the size.
    if (readSync(this.descriptor, ONE_BYTE, 0, 1, this.offset) === 0) return;
    const unread = fstatSync(this.descriptor).size - this.offset;
    if (unread <= 0) return;
    const buffer = Buffer.allocUnsafe(unread);
    readSync(this.descriptor, buffer, 0, buffer.length, this.offset);
    const applied = existsSync(this.appliedFile) ? Number(readFileSync(this.appliedFile, 'latin1')) : 0;
    const lines = buffer.toString('latin1').split('\n').slice(0, -1);
    const endAt = lines.indexOf(LAST_LINE);
    for (const line of endAt < 0 ? lines : lines.slice(0, endAt)) {
      this.offset += line.length + 1;
      const [step, who = '', time, host = '', newHost] = line.split('\t');
      const order = { timeMs: Number(time), host, newHost: newHost || undefined, segment: this.segment };
      const id = idOf(order);
      if (this.done.has(id)) continue;
      if (step === 'begin' && !this.beginners.has(id)) this.beginners.set(id, who);
      if (step !== 'end') continue;
      this.beginners.delete(id);
      this.done.set(id, order);
      if (who !== this.me) this.ahead.push(order);
      if (this.position > applied) this.apply(order);
    }
    try {
      if (this.position > applied) writeFileSync(this.appliedFile, String(this.position));
    } catch {
      // The disk is full. It matters only to a restart that comes before the waiting samples are written.
    }
    if (endAt < 0) return;
    this.enterNextSegment();
    this.read();
  }
}
