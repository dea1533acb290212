// Hands a folder's files over to the shard that should have them.
import { createHash } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Shard } from '../../hosts/shard.js';
import type { Nats } from '../../nats/connection.js';
import { listFiles, removeFiles } from '../listing.js';
import { type Label, newToken, transitFolder } from '../moving/parcels.js';
import { ask, asSize, asWord, gather, pieceBytes } from './wire.js';

/** A running worker of a shard. */
export interface Receiver {
  readonly address: string;
  readonly node: string;
  readonly group: string | undefined;
  /** It writes to the very folder of the one who asks. */
  readonly isSameFolder: boolean;
}

const PATIENCE_MS = 2000;
const LINGER_MS = 300;
const SEAL_MS = 60_000;

export async function digestOf(folder: string, names: readonly string[]): Promise<string> {
  const hash = createHash('sha256');
  for (const name of names) {
    const bytes = await readFile(join(folder, name));
    hash.update(`${name}/${bytes.length}/`).update(bytes);
  }
  return hash.digest('hex');
}

/** Of every group. */
export async function receiversOf(nats: Nats, root: string, shard: Shard): Promise<Receiver[]> {
  const token = newToken();
  const mark = join(transitFolder(root), `draft-${token}`);
  mkdirSync(mark, { recursive: true });
  try {
    return await gather(
      nats,
      { fields: { verb: 'shard', ...shard, token } },
      ({ address, node, group, isSameFolder }) => ({
        address: asWord(address),
        node: asWord(node),
        group: typeof group === 'string' ? group : undefined,
        isSameFolder: isSameFolder === true,
      }),
      PATIENCE_MS,
      () => LINGER_MS,
    );
  } finally {
    rmSync(mark, { recursive: true, force: true });
  }
}

/** The files go from here only when the receiver has read their copies back from its disk, and they are still the same. */
export async function handOver(nats: Nats, { address }: Receiver, folder: string, label: Label): Promise<void> {
  const [token, files, most] = [newToken(), listFiles(folder), pieceBytes(nats)];
  const names = files.map(({ name }) => name);
  // The receiver would refuse it only after most of it has been sent.
  for (const { size } of files) asSize(size);
  const digest = await digestOf(folder, names);
  for (const { name, modifiedMs } of files) {
    const whole = await readFile(join(folder, name));
    for (let offset = 0; offset === 0 || offset < whole.length; offset += most) {
      const fields = { verb: 'put', token, file: name, offset, modifiedMs };
      await ask(nats, address, { fields, bytes: whole.subarray(offset, offset + most) });
    }
  }
  const { asOfMs, kind, host } = label;
  if (files.length) await ask(nats, address, { fields: { verb: 'seal', token, digest, asOfMs, kind, host } }, SEAL_MS);
  if ((await digestOf(folder, names)) !== digest) throw new Error('its files are still being written');
  removeFiles(folder, names);
}
