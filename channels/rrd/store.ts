import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, renameSync, rmdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, decodeText, detach } from '../../lib/protocol/bytes.js';
import { createRrd, updateRrd } from '../../lib/rrd/file.js';
import { DamagedFile } from '../../lib/rrd/layout.js';
import { writersFolder } from '../../lib/rrd/writers.js';
import { type Entry, toUpdate } from './entry.js';
import type { Troubles } from './troubles.js';

const HEAD_START_SEC = 10;
/** No worker lags further behind another than this. */
const LONGEST_LAG_MS = 3_600_000;

/** Gives a moved file its new name. If that is taken, the file with the history gets it, and the other is kept. */
function settle(moved: string, path: string, renameSec: number): void {
  if (existsSync(path)) {
    // A worker that lags makes the old host's file afresh, after the other worker has moved the real one.
    const isStraggler =
      statSync(moved).birthtimeMs >= renameSec * 1000 && statSync(path).birthtimeMs < renameSec * 1000;
    renameSync(isStraggler ? moved : path, `${path}.replaced-${renameSec}`);
    log.warn(`two files were meant for ${path}; one is kept as .replaced-${renameSec}`);
    if (isStraggler) return;
  }
  renameSync(moved, path);
}

/** Every channel's worker gets each drop. This tells the first of them from the others. */
function isFirstTo(order: string): boolean {
  const folder = join(writersFolder(), '.orders');
  try {
    mkdirSync(folder, { recursive: true });
    for (const path of readdirSync(folder).map((name) => join(folder, name))) {
      const madeMs = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
      if (Date.now() - madeMs > LONGEST_LAG_MS) rmSync(path, { force: true });
    }
    writeFileSync(join(folder, createHash('sha256').update(order).digest('hex').slice(0, 32)), '', { flag: 'wx' });
    return true;
  } catch (error) {
    return errorCode(error) !== 'EEXIST';
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** The folder of RRD files, with a folder for each host. The names that it is given must be safe. */
export class RrdStore {
  /** The files that this process made lately, by host. */
  private readonly made = new Map<Bytes, { files: Bytes[]; atMs: number }>();

  private listing = { host: '', atMs: 0, names: [] as string[] };

  constructor(
    private readonly root: string,
    private readonly troubles: Troubles,
  ) {}

  has(host: Bytes, file: Bytes): boolean {
    return existsSync(this.pathOf(host, file));
  }

  /** As `has`, but a yes may be a second old. The files of one report then cost one look at their folder. */
  hadLately(host: Bytes, file: Bytes, nowMs: number): boolean {
    if (this.listing.host !== host || nowMs - this.listing.atMs > 1000) {
      this.listing = { host, atMs: nowMs, names: namesIn(this.folderOf(host)) };
    }
    return this.listing.names.includes(decodeText(file)) || this.has(host, file);
  }

  /** Makes the file if it is missing, and afresh if it is damaged. */
  write(host: Bytes, file: Bytes, entries: readonly Entry[]): void {
    const path = this.pathOf(host, file);
    const [first] = entries;
    if (!first) return;
    const updates = entries.map(toUpdate);
    let refused: string[] | undefined;
    try {
      if (existsSync(path)) refused = updateRrd(path, updates);
    } catch (error) {
      if (!(error instanceof DamagedFile)) throw error;
      renameSync(path, `${path}.damaged-${first.timeSec}`);
      this.troubles.note(
        'damaged',
        `${path} is set aside as .damaged-${first.timeSec}, and started again: ${error.message}`,
      );
    }
    if (!refused) {
      refused = createRrd(path, first.shape, first.timeSec - HEAD_START_SEC, updates);
      this.noteMade(host, file);
    }
    if (refused.length)
      warnThrottled('rrd-value', `${path} has no data source that takes the value of ${refused.join(', ')}`);
  }

  /** `time` is that of the order, as the daemon wrote it. */
  dropHost(host: Bytes, time: string): void {
    const folder = this.folderOf(host);
    const own = this.made.get(host)?.files ?? [];
    this.made.delete(host);
    this.listing.host = '';
    if (isFirstTo(`drop ${time} ${folder}`)) {
      // In one step, so that the other worker never finds half a folder.
      const doomed = join(this.root, `.dropped-${process.pid}`);
      rmSync(doomed, { recursive: true, force: true });
      if (existsSync(folder)) renameSync(folder, doomed);
      return rmSync(doomed, { recursive: true, force: true, maxRetries: 3 });
    }
    // The other worker may have stored newer reports by now. Only what this one made is from before the drop.
    for (const file of own) rmSync(this.pathOf(host, file), { force: true });
    if (existsSync(folder) && readdirSync(folder).length === 0) rmdirSync(folder);
  }

  renameHost(host: Bytes, newHost: Bytes, timeSec: number): void {
    const [from, to] = [this.folderOf(host), this.folderOf(newHost)];
    this.listing.host = '';
    if (from === to || !existsSync(from)) return;
    mkdirSync(to, { recursive: true });
    try {
      for (const name of readdirSync(from)) {
        // The worker of the other channel does the same at the same time: whoever moves the file first has it.
        const claimed = join(to, `.moving-${name}`);
        renameSync(join(from, name), claimed);
        settle(claimed, join(to, name), timeSec);
      }
      rmdirSync(from);
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') throw error;
      this.renameHost(host, newHost, timeSec);
    }
  }

  pathOf(host: Bytes, file: Bytes): string {
    return `${this.folderOf(host)}/${decodeText(file)}`;
  }

  private noteMade(host: Bytes, file: Bytes): void {
    const files = this.made.get(host)?.files ?? [];
    const nowMs = performance.now();
    files.push(detach(file));
    this.made.delete(host);
    this.made.set(detach(host), { files, atMs: nowMs });
    for (const [oldest, { atMs }] of this.made) {
      if (nowMs - atMs < LONGEST_LAG_MS) break;
      this.made.delete(oldest);
    }
  }

  private folderOf(host: Bytes): string {
    return `${this.root}/${decodeText(host)}`;
  }
}
