import { setTimeout as sleep } from 'node:timers/promises';
import { readRole } from '../../lib/nats/role.js';
import { usesNats } from '../../lib/nats/settings.js';

/** Enough for a standby to take over meanwhile. */
const ROUND_TRIP_MS = 10_000;
const ASK_EVERY_MS = 200;

/** Looks at what a message did. A standby passes it on to the leader, so there it looks until the result is back. */
export async function onceSettled<Result>(
  look: () => Promise<Result>,
  isSettled: (result: Result) => boolean,
): Promise<Result> {
  const mayLag = usesNats() && readRole() !== 'leader' && readRole() !== 'alone';
  const endMs = performance.now() + (mayLag ? ROUND_TRIP_MS : 0);
  for (;;) {
    const result = await look();
    if (isSettled(result) || performance.now() >= endMs) return result;
    await sleep(ASK_EVERY_MS);
  }
}
