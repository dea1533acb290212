import type { StreamState } from '@nats-io/jetstream';
import { SILENCE_MS } from './registration.js';

/** How far one consumer has read its stream, as a daemon sees it. */
export class Progress {
  /** The last sequence number that it has dealt with. */
  position = 0;
  waitingBatches = 0;
  /** Reckoned from the stream's average batch. */
  waitingBytes = 0;
  lostBatches = 0;
  private heardMs = -Infinity;
  private lostUpTo = 0;
  private lastSequence = 0;

  get isAttached(): boolean {
    return performance.now() - this.heardMs < SILENCE_MS;
  }

  hear(isLeaving: boolean): void {
    this.heardMs = isLeaving ? -Infinity : performance.now();
  }

  /** Both the reader and a look at the stream may tell of one gap, which counts once. */
  noteGap(after: number, upTo: number): void {
    if (upTo <= Math.max(after, this.lostUpTo)) return;
    this.lostBatches += upTo - Math.max(after, this.lostUpTo);
    this.lostUpTo = upTo;
  }

  update({ first_seq: first, last_seq: last, messages, bytes }: StreamState, position: number): void {
    // The stream was made anew.
    if (last < this.lastSequence) this.lostUpTo = 0;
    [this.position, this.lastSequence] = [position, last];
    this.noteGap(position, first - 1);
    this.waitingBatches = Math.max(0, last - Math.max(position, first - 1));
    this.waitingBytes = Math.round((bytes * this.waitingBatches) / (messages || 1));
  }
}
