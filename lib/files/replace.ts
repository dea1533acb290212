import type { Stats } from 'node:fs';
import { type FileHandle, mkdir, open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

type Ownership = Pick<Stats, 'mode' | 'uid' | 'gid'>;

async function takeOn(file: FileHandle, { mode, uid, gid }: Ownership): Promise<void> {
  await file.chmod(mode);
  if (process.getuid?.() === 0) await file.chown(uid, gid);
  else if (process.getgroups?.().includes(gid)) await file.chown(-1, gid);
}

/**
 * Replaces a file by write, sync and rename: after a crash or on a full disk, the old content is still whole.
 * It gets the mode of `like`, and as far as we may its owner.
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
      await writeFile(file, content);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw error;
  }
  const folder = await open(dirname(path), 'r');
  await folder.sync().finally(() => folder.close());
}
