// A task with an INTERVAL may tell the launcher that it has nothing to do until a file changes. Looking at the file
// costs next to nothing, and starting the task a fifth of a second.
import type { ChildProcess } from 'node:child_process';
import { announceReady } from '../process/lifecycle.js';
import { fingerprint } from './watch.js';

export type Stamps = readonly (readonly [path: string, stamp: string])[];

interface Request {
  readonly stamps: Stamps;
  readonly longestMs: number;
}

export interface Rest {
  readonly stamps: Stamps;
  /** By `performance.now()`. */
  readonly endMs: number;
}

/** A change of the task's settings could lead to other files, and is noticed after this. */
const LONGEST_REST_MS = 900_000;

export const isUnchanged = (stamps: Stamps): boolean => stamps.every(([path, stamp]) => fingerprint([path]) === stamp);

/** For the end of a run that went well. The stamps must be from before the files were read. */
export function askForRest(stamps: Stamps, longestMs = LONGEST_REST_MS): void {
  announceReady(JSON.stringify({ stamps, longestMs } satisfies Request));
}

/** Returns whether the file is missing, and if so asks for a rest until it is there. */
export function restsWithout(path: string): boolean {
  const isMissing = fingerprint([path]) === '';
  if (isMissing) askForRest([[path, '']]);
  return isMissing;
}

/** The launcher's end. Anything else that a task announces is no request. */
export function onRestRequest(child: ChildProcess, grant: (rest: Rest) => void): void {
  const startedMs = performance.now();
  const chunks: Buffer[] = [];
  child.stdio[3]?.on('data', (chunk: Buffer) => chunks.push(chunk));
  child.stdio[3]?.on('end', () => {
    try {
      const { stamps, longestMs } = JSON.parse(Buffer.concat(chunks).toString()) as Request;
      if (Array.isArray(stamps)) grant({ stamps, endMs: startedMs + longestMs });
    } catch {
      // An address, or nothing.
    }
  });
}

export function isResting(rest: Rest | undefined, nowMs: number): boolean {
  return rest !== undefined && nowMs < rest.endMs && isUnchanged(rest.stamps);
}
