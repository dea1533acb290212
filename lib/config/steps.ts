/** Work that may be paused at each `yield`, so that a server goes on answering while it reads a large file. */
export type Steps<Result = void> = Generator<undefined, Result, undefined>;

/** While V8 marks a large heap, what a step allocates costs many times its own work: 250 items then took 60 ms. */
const ITEMS_PER_STEP = 20;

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
