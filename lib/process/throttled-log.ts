import { log } from './log.js';

const LINES_PER_WINDOW = 5;
const WINDOW_MS = 60_000;

const windows = new Map<string, { startMs: number; count: number }>();

/**
 * Warns about something that outside input can cause without end: five lines a minute for each `kind`,
 * which must come from a fixed set. The next line that gets through says how many were left out.
 */
export function warnThrottled(kind: string, message: string, nowMs: number = performance.now()): void {
  let window = windows.get(kind);
  let suppressed = 0;
  if (!window || nowMs - window.startMs >= WINDOW_MS) {
    suppressed = Math.max(0, (window?.count ?? 0) - LINES_PER_WINDOW);
    windows.set(kind, (window = { startMs: nowMs, count: 0 }));
  }
  if (++window.count <= LINES_PER_WINDOW) log.warn(message, suppressed ? { kind, suppressed } : { kind });
}
