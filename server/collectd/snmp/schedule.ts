// When each host is polled.

const FIRST_GAP_MS = 5;

export interface Turn {
  /** Both count from the start. */
  readonly firstMs: number;
  readonly secondMs: number;
  readonly intervalMs: number;
}

/**
 * The first polls follow each other closely, so that the board fills. The later ones are spread over the interval, and
 * the gap that takes a host there is between half an interval and one and a half.
 */
export function planTurn(position: number, hostCount: number, intervalMs: number): Turn {
  return {
    firstMs: position * Math.min(FIRST_GAP_MS, intervalMs / hostCount),
    secondMs: intervalMs * (0.5 + (position + 0.5) / hostCount),
    intervalMs,
  };
}

/** Its first time after `nowMs`: those that passed during a poll are skipped. */
export function nextTimeMs({ secondMs, intervalMs }: Turn, nowMs: number): number {
  return secondMs + intervalMs * Math.max(0, Math.floor((nowMs - secondMs) / intervalMs) + 1);
}

/** Runs `work` at each time of the turn, and never twice at once. Gives a function that stops it. */
export function repeat(turn: Turn, work: () => Promise<void>): () => void {
  const startMs = performance.now();
  let timer: NodeJS.Timeout | undefined;
  const runAt = (dueMs: number): void => {
    timer = setTimeout(
      () =>
        void work().then(() => {
          // A timer may fire a moment early.
          if (timer) runAt(nextTimeMs(turn, Math.max(performance.now() - startMs, dueMs + 0.01)));
        }),
      dueMs - (performance.now() - startMs),
    );
  };
  runAt(turn.firstMs);
  return () => {
    clearTimeout(timer);
    timer = undefined;
  };
}
