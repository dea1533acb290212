import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Shortage } from '../../../lib/net/faults.js';
import { UserError } from '../../../lib/process/errors.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';

const PAUSE_MS = 100;
const MOST_LONE_TRIES = 100;

/** Runs the jobs, `concurrency` at a time. A job that meets a Shortage runs again, among fewer others. */
export async function runPool(jobs: readonly (() => Promise<void>)[], concurrency: number): Promise<void> {
  const waiting = jobs.toReversed();
  let lanes = Math.min(concurrency, jobs.length);
  const lane = async (): Promise<void> => {
    for (let job, loneTries = 0; (job = waiting.pop());) {
      try {
        await job();
        loneTries = 0;
      } catch (error) {
        if (!(error instanceof Shortage)) throw error;
        waiting.push(job);
        warnThrottled(
          'net-shortage',
          `fewer tests run at once; raise ulimit -n, or lower --concurrency: ${error.message}`,
        );
        if (lanes > 1) break;
        if (++loneTries > MOST_LONE_TRIES) throw new UserError(`not even one test can run: ${error.message}`);
        await sleep(PAUSE_MS);
      }
    }
    lanes--;
  };
  // Lanes start one a turn. Started together, each first test would be timed with the setting up of all.
  let started = Promise.resolve();
  await Promise.all(Array.from({ length: lanes }, () => (started = started.then(() => nextTurn())).then(lane)));
}
