import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { onEachBeat } from '../../lib/process/beat.js';
import { errorCode } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import type { Daemon } from './daemon.js';

const RESERVED = 24;
/** The rest of the reserve is for the journal, the checkpoint and the channels' readers. */
const FOR_CLIENTS = 16;
/** So many must be free beside the reserve before the shortage counts as over. */
const MARGIN = 8;

/** Fewer, if the process or the system has no more. */
function take(count: number): number[] {
  const taken: number[] = [];
  try {
    while (taken.length < count) taken.push(openSync(devNull, 'r'));
  } catch (error) {
    if (!['EMFILE', 'ENFILE'].includes(errorCode(error) ?? '')) throw error;
  }
  return taken;
}

function release(descriptors: readonly number[]): number {
  for (const descriptor of descriptors) closeSync(descriptor);
  return descriptors.length;
}

/**
 * With no descriptor left, Node hangs up on each new client and tells nobody. So some are held back, and given up
 * when no other can be had.
 */
export function keepDescriptorReserve({ troubles, options: { limits } }: Daemon, openConnections: () => number): void {
  const usualConnections = limits.connections;
  let reserve: number[] | undefined = take(RESERVED);
  const look = (): void => {
    if (reserve) {
      if (release(take(1))) return;
      release(reserve);
      reserve = undefined;
      // Idle connections must not use it up: at this limit the oldest makes room.
      limits.connections = Math.min(usualConnections, openConnections() + FOR_CLIENTS);
      const line = 'No file descriptors are left, so the daemon works from its reserve and takes few clients at once.';
      log.error(line);
      troubles.set('descriptors', { color: 'red', lines: [line] });
    } else if (release(take(RESERVED + MARGIN)) === RESERVED + MARGIN) {
      reserve = take(RESERVED);
      limits.connections = usualConnections;
      troubles.delete('descriptors');
      log.info('there are file descriptors again');
    }
  };
  onEachBeat(look);
}
