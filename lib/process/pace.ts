import { setImmediate as nextTurn } from 'node:timers/promises';

const TURN_MS = 10;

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
