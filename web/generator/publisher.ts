import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { OWN_ASSETS, packagedAssets } from '../assets.js';
import { ASSET_FOLDER } from '../links.js';

const PULSE_FILE = 'pulse.json';

/** A folder's own page has its name, and is its index too. */
const isIndex = (file: string): boolean =>
  file === 'xymon.html' ||
  (file === join(dirname(file), `${basename(dirname(file))}.html`) && basename(file) !== 'index.html');

/** Writes files into the pages' folder, leaving alone those that have not changed. */
export class Publisher {
  private readonly versions = new Map<string, string>();
  private scratch = Buffer.alloc(0);

  constructor(private readonly folder: string) {}

  write(file: string, text: string): void {
    const content = this.encode(text);
    const version = createHash('sha1').update(content).digest('base64url').slice(0, 12);
    if (this.versions.get(file) === version) return;
    if (this.versions.size === 0) this.copyAssets();
    this.replace(file, content);
    if (isIndex(file) && !this.versions.has(file)) {
      const index = join(this.folder, dirname(file), 'index.html');
      rmSync(index, { force: true });
      symlinkSync(basename(file), index);
    }
    this.versions.set(file, version);
  }

  /** Removes what was published before and is not wanted now. A page that has left hosts.cfg would stay green for ever. */
  removeUnless(isWanted: (file: string) => boolean): void {
    for (const file of new Set([...Object.keys(this.lastVersions()), ...this.versions.keys()])) {
      if (isWanted(file) || file.split('/').includes('..')) continue;
      rmSync(join(this.folder, file), { force: true });
      if (isIndex(file)) rmSync(join(this.folder, dirname(file), 'index.html'), { force: true });
      this.versions.delete(file);
    }
  }

  /** Tells open browsers which pages are new, and how long to go on trusting them without another pulse. */
  pulse(trustSec: number, isSharedFolder = false): void {
    const versions = { ...(isSharedFolder ? this.lastVersions() : {}), ...Object.fromEntries(this.versions) };
    this.replace(PULSE_FILE, JSON.stringify({ trustUntilMs: Date.now() + trustSec * 1000, versions }));
  }

  /** Whether another run has written over some of our files. If so, they are all written anew next time. */
  forgetIfOverwritten(): boolean {
    const last = new Map(Object.entries(this.lastVersions()));
    const isOverwritten = [...this.versions].some(([file, version]) => last.get(file) !== version);
    if (isOverwritten) this.versions.clear();
    return isOverwritten;
  }

  /** Valid until the next call. New memory for each page would cost more than the encoding. */
  private encode(text: string): Buffer {
    const mostBytes = 3 * text.length;
    if (this.scratch.length < mostBytes) this.scratch = Buffer.allocUnsafe(mostBytes);
    return this.scratch.subarray(0, this.scratch.write(text));
  }

  /** One that is there already keeps its time, and so its place in the browsers' caches. */
  private copyAssets(): void {
    const own = readdirSync(OWN_ASSETS).map((name) => [name, join(OWN_ASSETS, name)] as const);
    for (const [name, source] of [...own, ...packagedAssets()]) {
      const [file, content] = [join(ASSET_FOLDER, name), readFileSync(source)];
      const path = join(this.folder, file);
      if (!existsSync(path) || !readFileSync(path).equals(content)) this.replace(file, content);
    }
  }

  private lastVersions(): object {
    try {
      return { ...(JSON.parse(readFileSync(join(this.folder, PULSE_FILE), 'utf8')) as { versions: object }).versions };
    } catch {
      return {};
    }
  }

  /** A reader never sees half a page. Pages can be made again, so they are not synced. */
  private replace(file: string, content: string | Buffer): void {
    const path = join(this.folder, file);
    const draft = join(dirname(path), `.draft-${process.pid}`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(draft, content);
    renameSync(draft, path);
  }
}
