// Brings a parcel's files into a host's folder, while workers may be writing there.
import { closeSync, fstatSync, mkdirSync, openSync, readFileSync, readSync, renameSync, statSync } from 'node:fs';
import { utimes, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { syncPath } from '../../files/replace.js';
import { errorCode, errorText } from '../../process/errors.js';
import { log } from '../../process/log.js';
import { clockSec } from '../../time/clock.js';
import { fileNamesIn } from '../listing.js';
import { mergeRrds } from '../merge.js';
import { flushHosts } from '../writers.js';

const MOST_TRIES = 5;
const AT_ONCE = 32;

function contentOf(descriptor: number): Buffer {
  const bytes = Buffer.alloc(fstatSync(descriptor).size);
  readSync(descriptor, bytes, 0, bytes.length, 0);
  return bytes;
}

function openIfThere(path: string): number | undefined {
  try {
    return openSync(path, 'r');
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** What cannot be merged gives way to the history, and is kept. */
async function joined(history: Buffer, present: Buffer | undefined, path: string): Promise<Buffer> {
  if (!present || present.equals(history)) return history;
  try {
    return mergeRrds(history, present);
  } catch (error) {
    const suffix = `.replaced-${clockSec()}`;
    await writeFile(path + suffix, present, { flush: true });
    log.warn(`two files for ${path} cannot be merged, so one is kept as ${suffix}: ${errorText(error)}`);
    return history;
  }
}

/** No writer is locked out. One that got at the file meanwhile is noticed, and its samples are merged in turn. */
async function unpackFile(from: string, path: string, draft: string): Promise<void> {
  let history: Buffer = readFileSync(from);
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const descriptor = openIfThere(path);
    try {
      const read = (): Buffer | undefined => (descriptor === undefined ? undefined : contentOf(descriptor));
      const present = read();
      const modifiedMs = Math.max(statSync(from).mtimeMs, descriptor === undefined ? 0 : fstatSync(descriptor).mtimeMs);
      await writeFile(draft, await joined(history, present, path), { mode: 0o644, flush: true });
      await utimes(draft, modifiedMs / 1000, modifiedMs / 1000);
      const isUntouched = (): boolean => !present || read()?.equals(present) === true;
      if (!isUntouched() || (!present && statSync(path, { throwIfNoEntry: false }))) continue;
      const { ino } = statSync(draft);
      renameSync(draft, path);
      // A writer answers only between its writes.
      await flushHosts([]);
      if (!isUntouched()) history = await joined(history, read(), path);
      else if (statSync(path).ino === ino) return;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }
  throw new Error(`${path} keeps changing`);
}

/** Afterwards all is on the disk, and the parcel may go. It does no harm to do it twice. */
export async function unpack(parcel: string, folder: string): Promise<void> {
  const names = fileNamesIn(parcel).filter((name) => statSync(join(parcel, name)).isFile());
  if (names.length === 0) return;
  mkdirSync(folder, { recursive: true });
  while (names.length) {
    const results = await Promise.allSettled(
      names
        .splice(0, AT_ONCE)
        .map((name, index) => unpackFile(join(parcel, name), join(folder, name), join(folder, `.unpacked-${index}`))),
    );
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
  await Promise.all([syncPath(folder), syncPath(join(folder, '..'))]);
}
