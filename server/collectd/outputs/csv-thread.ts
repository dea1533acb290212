// The csv plugin's writes. They block, which is far cheaper than handing each step to a pool, so they have a thread.
import { closeSync, fstatSync, ftruncateSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { parentPort } from 'node:worker_threads';
import { errorCode, errorText } from '../../../lib/process/errors.js';
import { sleepSync } from '../../../lib/process/pace.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';

export interface Rows {
  /** A file, or the descriptor of stdout or stderr. */
  readonly target: string | number;
  /** For an empty file. */
  readonly header: Bytes;
  text: Bytes;
  count: number;
}

/** The answer to each batch. */
export interface Outcome {
  lostCount: number;
  reason: string;
}

const FULL_PIPE_WAIT_MS = 20;

function writeAll(descriptor: number, text: Bytes): void {
  const bytes = Buffer.from(text, 'latin1');
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') throw error;
      sleepSync(FULL_PIPE_WAIT_MS);
    }
  }
}

function openToAppend(path: string): number {
  try {
    return openSync(path, 'a');
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    mkdirSync(dirname(path), { recursive: true });
    return openSync(path, 'a');
  }
}

function append({ target, header, text }: Rows): void {
  if (typeof target === 'number') return writeAll(target, text);
  const descriptor = openToAppend(target);
  try {
    const { size } = fstatSync(descriptor);
    try {
      writeAll(descriptor, size === 0 ? header + text : text);
    } catch (error) {
      // Half a row, as a full disk leaves it, would spoil the next one too.
      if (fstatSync(descriptor).size > size) ftruncateSync(descriptor, size);
      throw error;
    }
  } finally {
    closeSync(descriptor);
  }
}

parentPort?.on('message', (batch: readonly Rows[]) => {
  const outcome: Outcome = { lostCount: 0, reason: '' };
  for (const rows of batch) {
    try {
      append(rows);
    } catch (error) {
      outcome.lostCount += rows.count;
      outcome.reason = errorText(error);
    }
  }
  parentPort?.postMessage(outcome);
});
