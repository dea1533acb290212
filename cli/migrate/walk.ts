import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { attempt, type Job } from './job.js';

export interface Found {
  /** As the source's machine knows it, with no link in it. */
  readonly real: string;
  readonly local: string;
  readonly target: string;
}

/**
 * The plain files in a folder or file of the source. A link within the source becomes a link within the home. Any
 * other is followed, so that the home never writes through it.
 */
export function filesIn(
  job: Job,
  path: string,
  isWanted: (real: string, name: string) => boolean = () => true,
): Found[] {
  const { tree } = job.site;
  const { map } = job.layout;
  const found: Found[] = [];
  const visit = (real: string, target: string, above: readonly string[]): void => {
    const [local, stats] = [join(tree.root, real), tree.stat(real)];
    if (stats?.isFile()) found.push({ real, local, target });
    if (!stats?.isDirectory() || above.includes(real)) return;
    job.home.makeFolderLike(target, stats);
    for (const entry of attempt(job, local, () => readdirSync(local, { withFileTypes: true })) ?? []) {
      const [inner, innerTarget] = [join(real, entry.name), join(target, entry.name)];
      if (!isWanted(inner, entry.name)) continue;
      if (entry.isFile()) found.push({ real: inner, local: join(local, entry.name), target: innerTarget });
      else if (entry.isDirectory()) visit(inner, innerTarget, [...above, real]);
      else if (entry.isSymbolicLink()) {
        const end = tree.real(inner);
        const endTarget = map.targetOfOwn(end);
        if (endTarget && endTarget !== innerTarget) job.home.link(innerTarget, endTarget);
        else if (!tree.stat(end)) job.report.look('These links lead nowhere, and are left out:', `${inner} -> ${end}`);
        else if (isWanted(end, entry.name)) visit(end, innerTarget, [...above, real]);
      }
    }
  };
  const real = tree.real(path);
  const target = map.targetOfOwn(real) ?? map.targetOfOwn(path);
  if (target) visit(real, target, []);
  return found;
}
