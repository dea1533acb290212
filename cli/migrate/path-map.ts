import { join, resolve } from 'node:path';
import { isInside } from '../../lib/files/paths.js';
import type { Tree } from './tree.js';

/** A site may use one of these as it is, but most of what is in them belongs to others. */
const SHARED =
  /^\/(?:tmp|etc|home|opt|srv|run|usr(?:\/local)?|dev\/shm|var(?:\/(?:tmp|log|run|lib|www(?:\/html)?))?)?$/;

export const isShared = (folder: string): boolean => SHARED.test(folder);

/** Where each folder and file of the source goes in the new home. */
export class PathMap {
  /** Paths in the home that stand for others in it, as they did in the source. */
  readonly links = new Map<string, string>();
  private readonly own = new Map<string, string>();
  private readonly shared = new Map<string, string>();

  constructor(private readonly tree: Tree) {}

  /** Nothing for a path that is not the source's. */
  target(path: string): string | undefined {
    let nearest = '';
    for (const folder of this.own.keys())
      if (folder.length > nearest.length && isInside(path, folder)) nearest = folder;
    const target = this.own.get(nearest);
    return target && join(target, path.slice(nearest.length));
  }

  /** For a path that is known to be one of the site's, even if that is /tmp. */
  targetOfOwn(path: string): string | undefined {
    return this.shared.get(path) ?? this.target(path);
  }

  /** Makes a path the source's. It goes to `fallback`, unless it is in a folder that has its place already. */
  claim(written: string, fallback: string): void {
    const [path, real] = [resolve(written), this.tree.real(written)];
    const target = this.targetOfOwn(path) ?? this.target(real) ?? fallback;
    for (const each of [path, real]) {
      if (!this.targetOfOwn(each)) (isShared(each) ? this.shared : this.own).set(each, target);
    }
    const realTarget = this.targetOfOwn(real) ?? target;
    if (realTarget !== target && !this.links.has(target)) this.links.set(target, realTarget);
  }

  /** The local places of all that is the source's. */
  sources(): string[] {
    return [...new Set([...this.own.keys()].map((path) => this.tree.local(path)))];
  }
}
