import { setImmediate as nextTurn } from 'node:timers/promises';

const TURN_MS = 10;
/** A turn of the event loop that is over this soon had nothing to do. */
const EMPTY_TURN_MS = 0.05;
/** While V8 marks a large heap, each turn takes milliseconds, and the few that fit in TURN_MS would not keep up. */
const [LEAST_BUSY_TURNS, LONGEST_PAUSE_MS] = [32, 100];
/** Under a lasting load, such long pauses get a quarter of the time, after a first two seconds or so. */
const [OVERTIME_SHARE, CREDIT_MS] = [0.25, 8000];

let overtimePaidMs = 0;

/**
 * Between two pieces of a long job, lets what has queued up be served. One turn would not do: it accepts only one
 * connection, so that clients who come faster than the pieces would wait ever longer.
 */
export async function giveWay(): Promise<void> {
  const pausedMs = performance.now();
  const longestMs = overtimePaidMs - pausedMs < CREDIT_MS ? LONGEST_PAUSE_MS : TURN_MS;
  // The first may only finish the present turn, with no look at the network.
  await nextTurn();
  for (let turns = 2; ; turns++) {
    const startMs = performance.now();
    await nextTurn();
    const nowMs = performance.now();
    const allowedMs = turns < LEAST_BUSY_TURNS ? longestMs : TURN_MS;
    if (nowMs - startMs <= EMPTY_TURN_MS || nowMs - pausedMs >= allowedMs) break;
  }
  const overtimeMs = Math.max(0, performance.now() - pausedMs - TURN_MS);
  if (longestMs > TURN_MS) overtimePaidMs = Math.max(overtimePaidMs, pausedMs) + overtimeMs / OVERTIME_SHARE;
}

/** Holds up the whole thread. */
export function sleepSync(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** For a long loop, during which other requests must get their turn. */
export async function* inTurns<Item>(items: Iterable<Item>): AsyncGenerator<Item> {
  let endMs = performance.now() + TURN_MS;
  for (const item of items) {
    yield item;
    if (performance.now() < endMs) continue;
    await nextTurn();
    endMs = performance.now() + TURN_MS;
  }
}

export async function paced<Item>(items: Iterable<Item>, work: (item: Item) => unknown): Promise<void> {
  for await (const item of inTurns(items)) work(item);
}
