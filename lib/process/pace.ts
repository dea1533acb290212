import { setImmediate as nextTurn } from 'node:timers/promises';

const TURN_MS = 10;
/** A turn of the event loop that is over this soon had nothing to do. */
const EMPTY_TURN_MS = 0.05;

/**
 * Between two pieces of a long job, lets what has queued up be served. One turn would not do: it accepts only one
 * connection, so that clients who come faster than the pieces would wait ever longer.
 */
export async function giveWay(): Promise<void> {
  const endMs = performance.now() + TURN_MS;
  // The first may only finish the present turn, with no look at the network.
  await nextTurn();
  for (let startMs = 0; performance.now() - startMs > EMPTY_TURN_MS && performance.now() < endMs; await nextTurn())
    startMs = performance.now();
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
