import { readlinkSync, type Stats, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isInside } from '../../lib/files/paths.js';

const MOST_LINKS = 40;

/** Nothing for a path that cannot be looked at. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

function linkAt(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}

/** A machine's files, which may be a copy below `root`. Paths are as that machine knows them, but for those called local. */
export class Tree {
  constructor(readonly root = '/') {}

  /** With its links followed as on that machine. It need not exist. */
  real(path: string): string {
    const rest = path.split('/');
    let done = '/';
    for (let part, links = 0; (part = rest.shift()) !== undefined;) {
      const next = resolve(done, part);
      const link = links < MOST_LINKS ? linkAt(join(this.root, next)) : undefined;
      if (link === undefined) done = next;
      else {
        links++;
        done = link.startsWith('/') ? '/' : dirname(next);
        rest.unshift(...link.split('/'));
      }
    }
    return done;
  }

  local(path: string): string {
    return join(this.root, this.real(path));
  }

  /** Takes a local path, or one that is the machine's already. */
  own(path: string): string {
    return isInside(path, this.root) ? join('/', path.slice(this.root.length)) : path;
  }

  stat(path: string): Stats | undefined {
    return statOf(this.local(path));
  }
}
