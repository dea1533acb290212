import {
  chmodSync,
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  type Stats,
  statSync,
  truncateSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { namesIn } from '../../lib/files/folders.js';
import { isInside, realPath } from '../../lib/files/paths.js';
import { errorCode, errorText } from '../../lib/process/errors.js';
import { copySqlite, isSqlite } from '../../lib/sqlite/copy.js';
import { journalFile, journalGenerations } from '../../server/daemon/storage/journal.js';
import { digestOf, type Item, storedPath } from './manifest.js';

const MOST_TRIES = 20;
/** Half-written files, and those that only mean something to running processes. */
const PASSING = /(?:\.draft|\/\.draft-\d+|\.pid|\.cfg\.(?:lock(?:\.\d+)?|state))$/;

/** Copies files that a running site may be changing, each as it stood at one moment. */
export class Copier {
  readonly links: Item[] = [];
  private readonly seen = new Map<string, Omit<Item, 'path'>>();
  private readonly checkpoints: string[] = [];

  constructor(
    private readonly backup: string,
    private readonly stop: AbortSignal,
  ) {}

  /** Follows links, and passes over what is missing, what it has copied before, and the folders in `skipped`. */
  async copy(path: string, skipped: readonly string[], above: readonly string[] = []): Promise<void> {
    await nextTurn();
    this.stop.throwIfAborted();
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isFile()) return this.copyFile(path, stats);
    if (!stats?.isDirectory()) return;
    const real = realpathSync(path);
    if ([...skipped, ...above].includes(real)) return;
    this.addFolder(path);
    // A second look finds a host that was renamed meanwhile.
    const first = new Set(namesIn(path));
    for (const name of first) await this.copy(join(path, name), skipped, [...above, real]);
    for (const name of namesIn(path))
      if (!first.has(name)) await this.copy(join(path, name), skipped, [...above, real]);
  }

  /** What else is in a home. A link to another place in it stays a link, or the two would part. */
  async copyRest(home: string, skipped: readonly string[], done: readonly string[], folder = home): Promise<void> {
    for (const path of namesIn(folder).map((name) => join(folder, name))) {
      const [stats, real] = [lstatSync(path, { throwIfNoEntry: false }), realPath(path)];
      // Once a file has been copied by way of a link, the link comes back as a folder, which must be whole.
      if (stats?.isSymbolicLink() && isInside(real, realPath(home)) && !existsSync(storedPath(this.backup, path))) {
        const { uid, gid, mtimeMs } = stats;
        const link = relative(realPath(folder), real) || '.';
        this.links.push({ path, mode: 0o777, uid, gid, mtimeMs, link });
      } else if (stats?.isDirectory()) {
        if (skipped.includes(real) || done.includes(real)) continue;
        this.addFolder(path);
        await this.copyRest(home, skipped, done, path);
      } else await this.copy(path, skipped);
    }
  }

  addFolder(path: string): void {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats) mkdirSync(this.place(path, stats), { recursive: true });
  }

  /** The journals belong to the checkpoint only if no new one has come in between. */
  copyCheckpoint(checkpoint: string): void {
    const identity = (): string => {
      const stats = statSync(checkpoint, { throwIfNoEntry: false });
      return `${stats?.ino ?? ''} ${stats?.mtimeMs ?? ''}`;
    };
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const before = identity();
      const journals = journalGenerations(checkpoint).map((each) => journalFile(checkpoint, each));
      const copies = [checkpoint, ...journals].flatMap((path) => {
        try {
          const copy = this.place(path, statSync(path));
          copyFileSync(path, copy);
          // Its last line may be half written.
          if (path !== checkpoint) truncateSync(copy, readFileSync(copy).lastIndexOf('\n') + 1);
          return [copy];
        } catch (error) {
          if (errorCode(error) === 'ENOENT') return [];
          throw error;
        }
      });
      if (identity() === before) return void this.checkpoints.push(checkpoint);
      for (const copy of copies) rmSync(copy);
    }
    throw new Error(`${checkpoint} changes too fast to be copied`);
  }

  /** Lists all that is in the backup, and makes it private. What has no original takes after its folder. */
  *items(path = '/', folder?: Omit<Item, 'path'>): Generator<Item> {
    const copy = storedPath(this.backup, path);
    const stats = statSync(copy);
    const known = this.seen.get(path) ?? (folder && { ...folder, mode: stats.mode & 0o777, mtimeMs: stats.mtimeMs });
    chmodSync(copy, stats.isFile() ? 0o600 : 0o700);
    if (known) yield { path, ...known, ...(stats.isFile() && { sha256: digestOf(copy) }) };
    for (const name of stats.isFile() ? [] : namesIn(copy)) yield* this.items(join(path, name), known);
  }

  private place(path: string, { mode, uid, gid, mtimeMs }: Stats): string {
    const copy = storedPath(this.backup, path);
    mkdirSync(dirname(copy), { recursive: true });
    this.seen.set(path, { mode: mode & 0o777, uid, gid, mtimeMs });
    return copy;
  }

  private async copyFile(path: string, stats: Stats): Promise<void> {
    const isSaved = this.seen.has(path) || this.checkpoints.includes(path.replace(/\.journal\.\d+$/, ''));
    const isSidecar = /-(?:wal|shm)$/.test(path) && isSqlite(path.slice(0, -4));
    if (isSaved || isSidecar || PASSING.test(path)) return;
    const copy = this.place(path, stats);
    try {
      if (isSqlite(path) && !path.includes('.damaged-')) return await copySqlite(path, copy);
      for (let tries = 0; tries < MOST_TRIES; tries++) {
        rmSync(copy, { force: true });
        copyFileSync(path, copy);
        // A second reading shows a write in the middle of the first. The file may grow.
        if (digestOf(copy) === digestOf(path, statSync(copy).size)) return;
      }
      throw new Error('it changes too fast to be copied');
    } catch (error) {
      if (existsSync(path) || errorCode(error) !== 'ENOENT')
        throw new Error(`${path}: ${errorText(error)}`, { cause: error });
      rmSync(copy, { force: true });
    }
  }
}
