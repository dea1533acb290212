import { lstatSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { attempt, type Job } from './job.js';
import type { Owner } from './new-home.js';
import type { Tree } from './tree.js';

export interface Found {
  /** As the source's machine knows it, with no link in it. */
  readonly real: string;
  readonly local: string;
  readonly target: string;
}

/** By the modes alone: further groups and ACLs are not known here. */
function mayRead(tree: Tree, path: string, user: Owner, bit = 0o4): boolean {
  const { uid, gid, mode = 0 } = tree.stat(path) ?? {};
  const isAllowed = Boolean(mode & (bit << (uid === user.uid ? 6 : gid === user.gid ? 3 : 0)));
  return path === '/' || (isAllowed && mayRead(tree, dirname(path), user, 0o1));
}

/**
 * The plain files in a folder or file of the source. A link within the source becomes a link within the home. Any
 * other is followed, so that the home never writes through it.
 */
export function filesIn(
  job: Job,
  path: string,
  isWanted: (real: string, name: string) => boolean = () => true,
  onLink: (path: string, target: string) => void = (...link) => job.home.link(...link),
): Found[] {
  const { tree } = job.site;
  const { map } = job.layout;
  const found: Found[] = [];
  const visit = (real: string, target: string, above: readonly string[], linker?: Owner): void => {
    const [local, stats] = [join(tree.root, real), tree.stat(real)];
    // Root must not fetch for the maker of a link what they could not read themselves.
    if (linker && !mayRead(tree, real, linker))
      return job.report.look('Links lead to these, which their makers may not read, so they are left out:', real);
    if (stats?.isFile()) found.push({ real, local, target });
    if (!stats?.isDirectory() || above.includes(real)) return;
    job.home.makeFolderLike(target, stats);
    for (const entry of attempt(job, local, () => readdirSync(local, { withFileTypes: true })) ?? []) {
      const [inner, innerTarget] = [join(real, entry.name), join(target, entry.name)];
      if (!isWanted(inner, entry.name)) continue;
      if (entry.isFile() && !linker) found.push({ real: inner, local: join(local, entry.name), target: innerTarget });
      else if (entry.isFile() || entry.isDirectory()) visit(inner, innerTarget, [...above, real], linker);
      else if (entry.isSymbolicLink()) {
        const end = tree.real(inner);
        const endTarget = map.targetOfOwn(end);
        if (endTarget && endTarget !== innerTarget) onLink(innerTarget, endTarget);
        else if (!tree.stat(end)) job.report.look('These links lead nowhere, and are left out:', `${inner} -> ${end}`);
        else if (isWanted(end, entry.name)) {
          const maker = lstatSync(join(local, entry.name));
          visit(end, innerTarget, [...above, real], job.home.owner && maker.uid ? maker : linker);
        }
      }
    }
  };
  const real = tree.real(path);
  const target = map.targetOfOwn(real) ?? map.targetOfOwn(path);
  if (target) visit(real, target, []);
  return found;
}
