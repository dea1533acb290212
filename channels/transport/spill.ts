import { appendFileSync, closeSync, ftruncateSync, mkdirSync, openSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { namesIn } from '../../lib/files/folders.js';
import { errorText } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Backlog } from './backlog.js';
import { encodeFrame, FRAME_HEADER_BYTES, frameId, frameText } from './link.js';
import { TERMINATOR, withoutFarewell } from './message.js';

// A file is a row of frames, as on the socket. One with the id -N says that all up to N have been dealt with.

const SEGMENT_BYTES = 4 * 1024 * 1024;

interface Segment {
  readonly number: number;
  /** It has the batches above the first of these ids, up to the second. */
  readonly afterId: number;
  lastId: number;
  bytes: number;
}

/** Up to where the file is cut off or damaged. */
function* framesIn(file: Buffer): Generator<[id: number, messages: Bytes, end: number]> {
  for (let start = 0, end; start + FRAME_HEADER_BYTES <= file.length; start = end) {
    end = start + FRAME_HEADER_BYTES + file.readUInt32LE(start);
    const frame = file.subarray(start, end);
    const [id, messages] = [frameId(frame), frameText(frame)];
    if (end > file.length || !Number.isInteger(id) || Math.abs(id) > 2 ** 52) return;
    if (messages && !messages.endsWith(TERMINATOR)) return;
    yield [id, messages, end];
  }
}

/** Copies to disk what a reader is late with, so that it outlives a `kill -9`. One that keeps up has no file. */
export class Spill {
  /** Why the files cannot be written, while they cannot. */
  fault: string | undefined;
  private segments: Segment[] = [];
  private savedId = 0;
  private doneId = 0;
  /** The newest batch at the last turn. */
  private dueId = 0;

  /** Its files are `KEY.N` in the folder. */
  constructor(
    private readonly folder: string,
    readonly key: string,
    private readonly backlog: Backlog,
  ) {}

  /** Gives the backlog what a killed daemon left. */
  restore(): void {
    this.attempt(() => this.read());
    if (this.savedId) this.backlog.skipIds();
    this.trim();
  }

  /** Saves what has waited since the last turn, or with `isUrgent` all. */
  turn(isUrgent = false): void {
    const { backlog } = this;
    if (backlog.subscription.isFleeting) return;
    const late = backlog.framesBetween(this.savedId, isUrgent ? Infinity : this.dueId);
    this.dueId = backlog.lastId;
    this.fault = undefined;
    this.trim();
    this.attempt(() => {
      for (let start = 0, end = 0, bytes = 0; end < late.length;) {
        bytes += late[end++]?.length ?? 0;
        if (bytes < SEGMENT_BYTES && end < late.length) continue;
        this.save(late.slice(start, end));
        [start, bytes] = [end, 0];
      }
    });
  }

  /** Call it when batches have left the backlog. They must not come again after a crash. */
  trim(): void {
    if (this.segments.length === 0) return;
    const { backlog } = this;
    this.attempt(() => {
      this.remove(this.segments.filter(({ afterId, lastId }) => backlog.idAfter(afterId) > lastId));
      // The note goes where those batches are, so that it lasts as long as they do.
      const [[first], doneId] = [this.segments, backlog.idAfter(0) - 1];
      if (!first || doneId <= Math.max(this.doneId, first.afterId)) return;
      this.append(first, [encodeFrame(-doneId, '')]);
      this.doneId = doneId;
    });
  }

  discard(): void {
    this.attempt(() => this.remove(this.segments));
  }

  private read(): void {
    const numbers = namesIn(this.folder)
      .filter((name) => name.startsWith(`${this.key}.`))
      .map((name) => Number(name.slice(this.key.length + 1)))
      .filter(Number.isInteger);
    for (const number of numbers.sort((a, b) => a - b)) {
      const segment = { number, afterId: this.savedId, lastId: this.savedId, bytes: 0 };
      for (const [id, messages, end] of framesIn(readFileSync(this.pathOf(segment)))) {
        if (id < 0) this.backlog.acknowledge(-id);
        else if (id > this.savedId) this.backlog.addBatch((this.savedId = id), withoutFarewell(messages));
        [segment.lastId, segment.bytes] = [this.savedId, end];
      }
      this.segments.push(segment);
    }
  }

  private save(frames: readonly Buffer[]): void {
    const [first, last] = [frames[0], frames.at(-1)];
    if (!first || !last) return;
    let segment = this.segments.at(-1);
    if (!segment || segment.bytes >= SEGMENT_BYTES) {
      mkdirSync(this.folder, { recursive: true });
      const afterId = frameId(first) - 1;
      this.segments.push((segment = { number: (segment?.number ?? 0) + 1, afterId, lastId: afterId, bytes: 0 }));
    }
    this.append(segment, frames);
    this.savedId = segment.lastId = frameId(last);
  }

  private append(segment: Segment, frames: readonly Buffer[]): void {
    const descriptor = openSync(this.pathOf(segment), 'a', 0o640);
    try {
      // A crash or a full disk may have left half a frame.
      ftruncateSync(descriptor, segment.bytes);
      for (const frame of frames) appendFileSync(descriptor, frame);
      for (const { length } of frames) segment.bytes += length;
    } finally {
      closeSync(descriptor);
    }
  }

  private remove(gone: readonly Segment[]): void {
    for (const segment of gone) rmSync(this.pathOf(segment), { force: true });
    this.segments = this.segments.filter((each) => !gone.includes(each));
  }

  private attempt(job: () => void): void {
    try {
      job();
    } catch (error) {
      this.fault = errorText(error);
      warnThrottled('channel-spill', `cannot keep a reader's backlog on disk: ${this.fault}`);
    }
  }

  private pathOf({ number }: Segment): string {
    return join(this.folder, `${this.key}.${number}`);
  }
}
