import type { Bytes } from '../../../lib/protocol/bytes.js';

const MOST_IN_GENERATION = 500_000;
const GENERATION_SEC = 120;

/**
 * The time of the last sample that was sent of each series, by which one that comes back is known. A series is
 * forgotten after one or two generations, so a sample from the far future does not hold up the others for good.
 */
export class SentTimes {
  private recent = new Map<Bytes, number>();
  private older = new Map<Bytes, number>();
  private startedSec = -Infinity;

  last(name: Bytes, nowSec: number): number {
    if (nowSec - this.startedSec >= GENERATION_SEC || this.recent.size >= MOST_IN_GENERATION) {
      [this.older, this.recent, this.startedSec] = [this.recent, new Map<Bytes, number>(), nowSec];
    }
    return this.recent.get(name) ?? this.older.get(name) ?? -Infinity;
  }

  /** Notes the time, and returns true, if it is later than the last. */
  advance(name: Bytes, timeSec: number, nowSec: number): boolean {
    const isLater = timeSec > this.last(name, nowSec);
    if (isLater) this.recent.set(name, timeSec);
    return isLater;
  }
}
