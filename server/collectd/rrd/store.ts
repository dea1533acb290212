import { createHash } from 'node:crypto';
import { mkdirSync, rmdirSync, rmSync, statfsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { namesIn } from '../../../lib/files/folders.js';
import { type Bytes, decodeText, encodeText } from '../../../lib/protocol/bytes.js';
import { type Entry, toUpdate, updatesOf } from '../../../lib/rrd/cache/entry.js';
import type { HostOrder } from '../../../lib/rrd/cache/order-log.js';
import { RrdStore } from '../../../lib/rrd/cache/store.js';
import { STORAGE_TROUBLES, type TroubleLog } from '../../../lib/rrd/cache/troubles.js';
import { createRrd, updateOpenRrd, withRrd } from '../../../lib/rrd/file.js';
import { lastUpdateSec } from '../../../lib/rrd/update.js';

export const TROUBLES = {
  ...STORAGE_TROUBLES,
  ahead: 'samples were not stored, since their RRD files have one from the future',
  unmoved: "drops or renames of a host's RRD files failed",
  stopped: 'failures stopped the writing of RRD files for a while',
};
export type TroubleKind = keyof typeof TROUBLES;

/** Leaves room for `.replaced-TIME` within the file system's 255 bytes. */
const LONGEST_NAME = 230;
/** Senders choose how many files there are, and the rest of the server needs the disk too. */
const LEAST_FREE_BYTES = 256 * 1024 * 1024;
const CLOCK_SLACK_SEC = 600;
const OURS = /\.rrd(?:\.(?:damaged|replaced)-\d+)?$|^\.draft-\d+$/;

function shortened(part: Bytes): Bytes {
  const text = decodeText(part);
  if (Buffer.byteLength(text) <= LONGEST_NAME) return part;
  const start = Array.from(text).slice(0, 60).join('');
  return encodeText(`${start}_${createHash('md5').update(part, 'latin1').digest('hex').slice(0, 16)}`);
}

/** The file, within its host's folder, of `plugin-instance/type-instance`. */
export function fileOf(name: Bytes): Bytes {
  // As UTF-8, one byte may become three.
  return `${name.length * 3 > LONGEST_NAME ? name.split('/').map(shortened).join('/') : name}.rrd`;
}

function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // It holds other files, or is a link or no folder.
  }
}

/** A DataDir, with a folder for each host and in that one for each plugin instance. */
export class CollectdStore extends RrdStore {
  constructor(
    root: string,
    override readonly troubles: TroubleLog<TroubleKind>,
  ) {
    super(root, troubles);
  }

  /** A busy receiver's journal has minutes of samples that are written already, which would not fit the cache. */
  override writtenCheck(): (host: Bytes, file: Bytes, entry: Entry) => boolean {
    const lastSecs = new Map<string, number>();
    return (host, file, { timeSec }) => {
      const path = this.pathOf(host, file);
      try {
        if (!lastSecs.has(path)) lastSecs.set(path, 0).set(path, withRrd(path, 'r', lastUpdateSec));
      } catch {
        // Writing will make it, or say what is wrong.
      }
      return timeSec <= (lastSecs.get(path) ?? 0);
    };
  }

  /** Only RRD files: a DataDir may be shared, as BaseDir is, and a host may be named like any folder in it. */
  override moveFiles({ host, newHost, timeMs }: HostOrder): void {
    if (host === newHost) return;
    const from = this.folderOf(host);
    for (const plugin of namesIn(from)) {
      const names = namesIn(join(from, plugin)).filter((name) => OURS.test(name));
      const to = newHost === undefined ? undefined : join(this.folderOf(newHost), plugin);
      if (names.length === 0) continue;
      if (to) mkdirSync(to, { recursive: true });
      for (const name of names) {
        if (to) this.moveFile(join(from, plugin, name), join(to, name), timeMs);
        else rmSync(join(from, plugin, name), { force: true });
      }
      removeIfEmpty(join(from, plugin));
    }
    removeIfEmpty(from);
  }

  /** As in collectd, values go by position: an old file may have names from a types.db that is gone. */
  protected override update(path: string, entries: readonly Entry[]): string[] {
    return withRrd(path, 'r+', (file) => {
      const [{ sources }, lastSec] = [file.definition, lastUpdateSec(file)];
      if (lastSec > Date.now() / 1000 + CLOCK_SLACK_SEC) {
        const count = entries.filter(({ timeSec }) => timeSec < lastSec - CLOCK_SLACK_SEC).length;
        if (count) this.troubles.note('ahead', `${path} was last updated at ${lastSec}; remove it`, count);
      }
      const updates = entries.map((entry) =>
        toUpdate(entry, entry.shape.sources.length === sources.length ? sources : undefined),
      );
      return updateOpenRrd(file, updates);
    });
  }

  protected override create(path: string, first: Entry, entries: readonly Entry[]): string[] {
    mkdirSync(dirname(path), { recursive: true });
    const { bavail, blocks, bsize } = statfsSync(dirname(path));
    if (bavail < Math.min(LEAST_FREE_BYTES / bsize, blocks / 20)) throw new Error('its disk is nearly full');
    return createRrd(path, first.shape, first.timeSec - 1, updatesOf(entries));
  }
}
