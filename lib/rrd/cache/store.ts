import { existsSync, mkdirSync, renameSync, rmdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { namesIn } from '../../files/folders.js';
import { log } from '../../process/log.js';
import { warnThrottled } from '../../process/throttled-log.js';
import { type Bytes, decodeText } from '../../protocol/bytes.js';
import { ctime } from '../../time/ctime.js';
import { createRrd, updateOpenRrd, withRrd } from '../file.js';
import { DamagedFile } from '../layout.js';
import { labelOfAlias, parcelFolder } from '../moving/parcels.js';
import { lastUpdateSec } from '../update.js';
import { type Entry, updatesOf } from './entry.js';
import type { HostOrder } from './order-log.js';
import type { TroubleLog } from './troubles.js';

const HEAD_START_SEC = 10;
/** The clocks of a site's machines may differ by so much. */
const SKEW_SEC = 10;

/** The folder of RRD files, with a folder for each host. The names that it is given must be safe. */
export class RrdStore {
  private listing = { host: '', atMs: 0, names: [] as string[] };

  constructor(
    readonly root: string,
    readonly troubles: TroubleLog,
  ) {}

  /** Says yes once for a file that was not there up to a second ago. The files of a report cost one look at the disk. */
  isNew(host: Bytes, file: Bytes, nowMs: number): boolean {
    if (this.listing.host !== host || nowMs - this.listing.atMs > 1000) {
      this.listing = { host, atMs: nowMs, names: namesIn(this.folderOf(host)) };
    }
    const name = decodeText(file);
    return !this.listing.names.includes(name) && this.listing.names.push(name) > 0;
  }

  /** Makes the file if it is missing, and afresh if it is damaged. */
  write(host: Bytes, file: Bytes, entries: readonly Entry[]): void {
    const path = this.pathOf(host, file);
    const [first] = entries;
    if (!first) return;
    let refused: string[] | undefined;
    try {
      if (existsSync(path)) refused = this.update(path, entries);
    } catch (error) {
      if (!(error instanceof DamagedFile)) throw error;
      renameSync(path, `${path}.damaged-${first.timeSec}`);
      this.troubles.note(
        'damaged',
        `${path} is set aside as .damaged-${first.timeSec}, and started again: ${error.message}`,
      );
    }
    refused ??= this.create(path, first, entries);
    if (refused.length)
      warnThrottled('rrd-value', `${path} has no data source that takes the value of ${refused.join(', ')}`);
  }

  /** For the time of a replay: says which samples need not be held, since their files have them. */
  writtenCheck(): (host: Bytes, file: Bytes, entry: Entry) => boolean {
    return () => false;
  }

  /** Where the new name has a file already, the one with the history takes its place, and the other is kept. */
  moveFiles({ host, newHost, timeMs }: HostOrder): void {
    const from = this.folderOf(host);
    if (newHost === undefined) return rmSync(from, { recursive: true, force: true, maxRetries: 3 });
    const to = this.folderOf(newHost);
    if (from === to || !existsSync(from)) return;
    mkdirSync(dirname(to), { recursive: true });
    if (!existsSync(to)) return renameSync(from, to);
    for (const name of namesIn(from)) this.moveFile(join(from, name), join(to, name), timeMs);
    rmdirSync(from);
  }

  forgetListing(): void {
    this.listing.host = '';
  }

  folderOf(host: Bytes): string {
    const label = labelOfAlias(host);
    return label ? parcelFolder(this.root, label) : `${this.root}/${decodeText(host)}`;
  }

  pathOf(host: Bytes, file: Bytes): string {
    return `${this.folderOf(host)}/${decodeText(file)}`;
  }

  /** Returns the names whose values could not be stored, as does `create`. */
  protected update(path: string, entries: readonly Entry[]): string[] {
    return withRrd(path, 'r+', (file) => {
      const beforeSec = lastUpdateSec(file);
      const refused = updateOpenRrd(file, updatesOf(entries));
      this.noteEarly(path, beforeSec, entries);
      return refused;
    });
  }

  protected create(path: string, first: Entry, entries: readonly Entry[]): string[] {
    return createRrd(path, first.shape, first.timeSec - HEAD_START_SEC, updatesOf(entries));
  }

  protected moveFile(from: string, to: string, timeMs: number): void {
    if (existsSync(to)) {
      const suffix = `.replaced-${Math.floor(timeMs / 1000)}`;
      renameSync(to, to + suffix);
      log.warn(`two files were meant for ${to}; one is kept as ${suffix}`);
    }
    renameSync(from, to);
  }

  /** A file is not wound back for these: if it is the present clock that is wrong, that would erase true samples. */
  private noteEarly(path: string, latestSec: number, entries: readonly Entry[]): void {
    const futureSec = Date.now() / 1000 + SKEW_SEC;
    let count = 0;
    for (const { timeSec } of entries) {
      if (latestSec > futureSec && timeSec <= futureSec) count++;
      latestSec = Math.max(latestSec, timeSec);
    }
    if (count) this.troubles.note('early', `${path} takes none before ${ctime(latestSec)}`, count);
  }
}
