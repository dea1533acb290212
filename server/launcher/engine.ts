// How V8 is tuned for each process of a site.

/** Compacting a heap whenever it falls idle costs 50 ms or more, and frees some 5 MB until the next reports. */
const NO_IDLE_COMPACTION = '--no-memory-reducer';

/** Left alone, a young heap grows to several times these sizes, for little gain. */
export function engineOptions(command: string): string[] {
  if (command === 'xymond') return ['--max-semi-space-size=4', NO_IDLE_COMPACTION];
  // Inlining costs a worker more time in the compiler than it saves.
  if (command === 'xymond_channel') return ['--max-semi-space-size=2', NO_IDLE_COMPACTION, '--no-turbo-inlining'];
  return ['--max-semi-space-size=4'];
}
