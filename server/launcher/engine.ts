// How V8 is tuned for each process of a site.
import { availableParallelism } from 'node:os';

/** Node does not promise to keep the options below, and does not start with one that it does not know. */
const TESTED_NODE_VERSIONS = [20];
/** Compacting a heap whenever it falls idle costs 50 ms or more, and frees some 5 MB until the next reports. */
const NO_IDLE_COMPACTION = '--no-memory-reducer';
/** The modules' loading would count as garbage worth compacting the heap for. */
const NO_COMPACTION_AFTER_LOADING = '--no-memory-reducer-for-small-heaps';
const TUNING: Readonly<Record<string, readonly string[]>> = {
  // In a smaller young heap, the messages of a burst outlive two collections and end up in the old one.
  xymond: [NO_IDLE_COMPACTION, '--min-semi-space-size=4'],
  xymond_channel: [
    NO_IDLE_COMPACTION,
    // Inlining costs a worker more time in the compiler than it saves.
    '--no-turbo-inlining',
    // Otherwise garbage piles up to four times the live heap, which on a small site takes hours and looks like a leak.
    '--initial-old-space-size=12',
    '--heap-growing-percent=50',
  ],
};

export function engineOptions(command: string, nodeVersion = process.versions.node): string[] {
  const tuning = TESTED_NODE_VERSIONS.includes(parseInt(nodeVersion))
    ? (TUNING[command] ?? [NO_COMPACTION_AFTER_LOADING])
    : [];
  return [
    // Left alone, a young heap grows to several times this, for little gain. The daemon sizes its own.
    ...(command === 'xymond' ? [] : [`--max-semi-space-size=${command === 'xymond_channel' ? 2 : 4}`]),
    // On a small machine, the usual four helper threads take the cores from the one that does the work.
    `--v8-pool-size=${Math.min(4, Math.max(1, availableParallelism() - 1))}`,
    ...tuning,
  ];
}
