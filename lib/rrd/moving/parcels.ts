// A parcel is a folder of one host's files on their way to its shard. docs/shards.md has the format.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { namesIn } from '../../files/folders.js';
import { type Bytes, decodeText, encodeText } from '../../protocol/bytes.js';
import { isSafeName } from '../../protocol/names.js';

export interface Label {
  /** The host had this name then. Later drops and renames apply to the files. */
  readonly asOfMs: number;
  /** `open`: of a rename, and still takes the samples from before it. `renamed`: no longer does. */
  readonly kind: 'open' | 'renamed' | 'resharded';
  readonly host: Bytes;
}

export interface Parcel extends Label {
  readonly folder: string;
}

/** The blank keeps it from being any host's. */
export const transitFolder = (root: string): string => join(root, '.in transit');

export const newToken = (): string => randomBytes(6).toString('hex');

/** An open parcel can be found again. Any other is new. */
export function parcelFolder(root: string, { asOfMs, kind, host }: Label): string {
  return join(transitFolder(root), `${asOfMs}-${kind}-${kind === 'open' ? 0 : newToken()}-${decodeText(host)}`);
}

/** The oldest first. */
export function parcelsIn(root: string): Parcel[] {
  const parcels = namesIn(transitFolder(root)).flatMap((name) => {
    const [, time, kind, host = ''] = /^(\d+)-(open|renamed|resharded)-[\da-f]+-(.+)$/s.exec(encodeText(name)) ?? [];
    const folder = join(transitFolder(root), name);
    return isSafeName(host) ? { asOfMs: Number(time), kind: kind as Label['kind'], host, folder } : [];
  });
  return parcels.sort((a, b) => a.asOfMs - b.asOfMs);
}

/** Stands for an open parcel wherever a host's name does: in the cache, its journal and the log of orders. */
export const parcelAlias = (asOfMs: number, host: Bytes): Bytes => `|${asOfMs}|${host}`;

/** Nothing, for a real host. */
export function labelOfAlias(alias: Bytes): Label | undefined {
  const [, time, host] = (alias.startsWith('|') && /^\|(\d+)\|(.+)$/s.exec(alias)) || [];
  return host === undefined ? undefined : { asOfMs: Number(time), kind: 'open', host };
}
