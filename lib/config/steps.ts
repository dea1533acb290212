/** Work that may be paused at each `yield`, so that a server goes on answering while it reads a large file. */
export type Steps<Result = void> = Generator<undefined, Result, undefined>;

/** A step is a millisecond or two of work, and a small file takes only one. */
const ITEMS_PER_STEP = 250;

export const endsStep = (count: number): boolean => count % ITEMS_PER_STEP === 0;

export function* eachInSteps<Item>(items: Iterable<Item>, work: (item: Item) => unknown): Steps {
  let count = 0;
  for (const item of items) {
    work(item);
    if (endsStep(++count)) yield;
  }
}

export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
