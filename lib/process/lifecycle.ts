import { closeSync, writeSync } from 'node:fs';

/** Names a descriptor on which the launcher waits to hear that a task is ready. */
export const READY_FD_VARIABLE = 'BIGBOARD_READY_FD';

let readyDescriptor = process.env[READY_FD_VARIABLE];
// Our own children must not write to whatever they have under that number.
Reflect.deleteProperty(process.env, READY_FD_VARIABLE);

export function isReadinessAwaited(): boolean {
  return readyDescriptor !== undefined;
}

/** Tells whoever started this process that it now does its job: one line, holding its address if it has one. */
export function announceReady(address = ''): void {
  if (readyDescriptor === undefined) return;
  try {
    writeSync(Number(readyDescriptor), `${address}\n`);
    closeSync(Number(readyDescriptor));
  } catch {
    // Nobody listens any more.
  }
  readyDescriptor = undefined;
}

/** Resolves at the first SIGTERM or SIGINT. Later ones are ignored, so that saving is never cut short. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve());
  });
}
