import fs from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { namesIn } from '../../lib/files/folders.js';
import { isInside } from '../../lib/files/paths.js';
import { UserError } from '../../lib/process/errors.js';
import { statOf, Tree } from './tree.js';

export type Owner = Pick<fs.Stats, 'uid' | 'gid'>;

export const HERE = new Tree();

export const linkText = (path: string, target: string): string => relative(HERE.real(dirname(path)), target) || '.';

/** Every write of a migration goes through here: none in a dry run, none into the source, and none half done. */
export class NewHome {
  private readonly checked = new Set<string>();
  private readonly made = new Set<string>();

  constructor(
    readonly path: string,
    readonly isDryRun: boolean,
    /** Only for root. */
    readonly owner: Owner | undefined,
    private readonly sources: readonly string[],
  ) {}

  /** Relative to the home, if it is in there. */
  name(path: string): string {
    return isInside(path, this.path) ? relative(this.path, path) : path;
  }

  /** The source's folder or file that a path is in, if any. */
  sourceAt(path: string): string | undefined {
    const real = HERE.real(path);
    return this.sources.find((source) => isInside(real, source));
  }

  makeFolder(folder: string): void {
    if (this.checked.has(folder)) return;
    if (this.sourceAt(folder)) throw new UserError(`${folder} leads into the source, which must not be changed`);
    if (!this.isDryRun && !fs.existsSync(folder)) {
      this.makeFolder(dirname(folder));
      fs.mkdirSync(folder);
      this.made.add(folder);
      if (!isInside(dirname(this.path), folder)) this.give(folder);
    }
    this.checked.add(folder);
  }

  /** A folder that was closed to others may hold passwords in files that are not. */
  makeFolderLike(folder: string, { mode }: Pick<fs.Stats, 'mode'>): void {
    this.makeFolder(folder);
    if (this.made.delete(folder)) fs.chmodSync(folder, (mode & 0o755) | 0o700);
  }

  write(path: string, content: Buffer, mode = 0o644): void {
    this.replace(path, (draft) => {
      fs.writeFileSync(draft, content, { mode: 0o600 });
      fs.chmodSync(draft, (mode & 0o777) | 0o600);
    });
  }

  /** It keeps its time, by which the newer of two states is known. */
  copy(from: string, path: string, { atime, mtimeMs, mode }: fs.Stats): void {
    this.replace(path, (draft) => {
      fs.copyFileSync(from, draft, fs.constants.COPYFILE_FICLONE);
      if ((mode & 0o7600) !== 0o600) fs.chmodSync(draft, (mode & 0o777) | 0o600);
      fs.utimesSync(draft, atime, mtimeMs / 1000);
    });
  }

  /** Whatever is there already stays. */
  link(path: string, target: string): void {
    this.makeFolder(dirname(path));
    if (this.isDryRun || fs.lstatSync(path, { throwIfNoEntry: false })) return;
    fs.symlinkSync(linkText(path, target), path);
    this.give(path);
  }

  remove(path: string): void {
    this.makeFolder(dirname(path));
    this.checked.delete(path);
    if (!this.isDryRun) fs.rmSync(path, { force: true });
  }

  /** For what other code has written. */
  giveAll(path: string): void {
    const stats = fs.lstatSync(path, { throwIfNoEntry: false });
    if (!stats || !this.owner || this.isDryRun) return;
    this.give(path);
    if (stats.isDirectory()) for (const name of namesIn(path)) this.giveAll(join(path, name));
  }

  prepare(isFirstRun: boolean): void {
    this.makeFolder(this.path);
    this.made.delete(this.path);
    if (isFirstRun && !this.isDryRun) fs.chmodSync(this.path, fs.statSync(this.path).mode & 0o7750);
    if (statOf(this.path)?.uid !== this.owner?.uid) this.giveAll(this.path);
  }

  private give(path: string): void {
    if (this.owner) fs.lchownSync(path, this.owner.uid, this.owner.gid);
  }

  private replace(path: string, fill: (draft: string) => void): void {
    this.makeFolder(dirname(path));
    if (this.isDryRun) return;
    const draft = join(dirname(path), '.migrating');
    try {
      fill(draft);
      this.give(draft);
      fs.renameSync(draft, path);
    } catch (error) {
      fs.rmSync(draft, { force: true });
      throw error;
    }
  }
}
