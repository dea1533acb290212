import { readFileSync } from 'node:fs';
import { positiveSetting } from '../../lib/config/settings.js';

const MEGABYTE = 1024 * 1024;
/** For the journal, the checkpoint, the configuration, the channels' readers and the reserve. */
const SPARE_DESCRIPTORS = 128;

/** docs/limits.md says what happens at each. */
export interface Limits {
  readonly messageBytes: number;
  /** Lowered while descriptors are short. */
  connections: number;
  readonly bufferedBytes: number;
  readonly storedBytes: number;
  readonly backlogBytes: number;
  readonly columnsPerHost: number;
  readonly ghosts: number;
}

/** Connections must not take the last descriptor. Only Linux shows the limit. */
function mostConnections(): number {
  try {
    const most = Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? Infinity);
    return Math.max(most - SPARE_DESCRIPTORS, Math.ceil(most / 2));
  } catch {
    return Infinity;
  }
}

export function readLimits(): Limits {
  return {
    messageBytes: positiveSetting('BIGBOARD_MAX_MESSAGE_MB') * MEGABYTE,
    connections: Math.min(positiveSetting('BIGBOARD_MAX_CONNECTIONS'), mostConnections()),
    bufferedBytes: positiveSetting('BIGBOARD_MAX_BUFFERED_MB') * MEGABYTE,
    storedBytes: positiveSetting('BIGBOARD_MAX_STORED_MB') * MEGABYTE,
    backlogBytes: positiveSetting('BIGBOARD_MAX_BACKLOG_MB') * MEGABYTE,
    columnsPerHost: positiveSetting('BIGBOARD_MAX_COLUMNS'),
    ghosts: positiveSetting('BIGBOARD_MAX_GHOSTS'),
  };
}

export const MOST_SCHEDULED = 10_000;
export const LONGEST_SCHEDULED_BYTES = 64 * 1024;
/** Of collectors for a host, and of modifiers and critical acks for a status. */
export const MOST_PER_LIST = 32;
/** Of the text of an ack, a disable or a modifier. */
export const LONGEST_NOTE_BYTES = 32 * 1024;
/** Of the senders and of the multi-source statuses that are remembered. */
export const MOST_OBSERVED = 100_000;
