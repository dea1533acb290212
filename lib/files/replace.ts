import { mkdirSync, renameSync, type Stats, writeFileSync } from 'node:fs';
import { type FileHandle, mkdir, open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { giveWay } from '../process/pace.js';
import type { Bytes } from '../protocol/bytes.js';

type Ownership = Pick<Stats, 'mode' | 'uid' | 'gid'>;

const SYNC_EVERY_BYTES = 8 * 1024 * 1024;

/** A file or a folder. */
export async function syncPath(path: string): Promise<void> {
  const handle = await open(path, 'r');
  await handle.sync().finally(() => handle.close());
}

async function takeOn(file: FileHandle, { mode, uid, gid }: Ownership): Promise<void> {
  await file.chmod(mode);
  if (process.getuid?.() === 0) await file.chown(uid, gid);
  else if (process.getgroups?.().includes(gid)) await file.chown(-1, gid);
}

/** Each chunk is written while the next is made, and the disk starts early, so that little is left for the last sync. */
async function writeChunks(file: FileHandle, chunks: Iterable<Buffer>): Promise<void> {
  let [writing, syncing, unsyncedBytes] = [Promise.resolve(), Promise.resolve(), 0];
  let isSyncing = false as boolean;
  const syncEarly = (): void => {
    [isSyncing, unsyncedBytes] = [true, 0];
    // The system tells of a failure only once, so it is kept for the end.
    syncing = file.datasync().then(() => void (isSyncing = false));
    syncing.catch(() => undefined);
  };
  try {
    for (const chunk of chunks) {
      await writing;
      if (!isSyncing && unsyncedBytes >= SYNC_EVERY_BYTES) syncEarly();
      writing = writeFile(file, chunk);
      writing.catch(() => undefined);
      unsyncedBytes += chunk.length;
      await giveWay();
    }
  } finally {
    await Promise.all([writing, syncing]);
  }
}

/**
 * Replaces a file by write, sync and rename: after a crash or on a full disk, the old content is still whole.
 * It gets the mode of `like`, and as far as we may its owner. A chunk must stay as it is until the next but one is asked for.
 */
export async function replaceDurably(
  path: string,
  content: string | Iterable<Buffer>,
  like?: Ownership,
): Promise<void> {
  const draft = `${path}.draft`;
  await mkdir(dirname(path), { recursive: true });
  try {
    const file = await open(draft, 'w', 0o640);
    try {
      if (like) await takeOn(file, like);
      await (typeof content === 'string' ? writeFile(file, content) : writeChunks(file, content));
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw error;
  }
  await syncPath(dirname(path));
}

/** Nobody reads half of it, but it may not outlast a loss of power. */
export function replaceQuickly(path: string, content: Bytes): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.draft`, content, 'latin1');
  renameSync(`${path}.draft`, path);
}
