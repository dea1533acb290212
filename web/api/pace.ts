import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 10;

/** Does `work` for each item, and lets the live pages have their turns meanwhile. */
export async function paced<Item>(items: Iterable<Item>, work: (item: Item) => unknown): Promise<void> {
  let endMs = performance.now() + SLICE_MS;
  for (const item of items) {
    work(item);
    if (performance.now() < endMs) continue;
    await nextTurn();
    endMs = performance.now() + SLICE_MS;
  }
}
