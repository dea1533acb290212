import {
  chmodSync,
  chownSync,
  constants,
  copyFileSync,
  existsSync,
  mkdirSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { namesIn } from '../../lib/files/folders.js';
import { isInside } from '../../lib/files/paths.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { writeHomeTools } from '../../lib/process/home-tools.js';
import { journalFile, journalGenerations } from '../../server/daemon/storage/journal.js';
import { readProcesses } from '../../server/launcher/lock.js';
import { isAlive } from '../../server/launcher/process-groups.js';
import { type Account, isRoot } from '../site/account.js';
import { UNFINISHED_RESTORE } from '../site/package.js';
import { digestOf, type Manifest, storedPath, syncDisk } from './manifest.js';
import { type Mover, moverTo, pinSettings, rewriteConfigs } from './relocate.js';

const MOST_LISTED = 5;

/** A file that is just as in the backup may stay. A later log or journal would be replayed over the restored state. */
function refuseClashes({ items, settings }: Manifest, home: string, move: Mover): void {
  const tmp = move(settings.XYMONTMP ?? home);
  if (namesIn(tmp).some((name) => name.endsWith('.lock') && readProcesses(join(tmp, name)).some(isAlive))) {
    throw new UserError(`Bigboard is running in ${home}; stop it, or restore into another folder with --home`);
  }
  const files = new Map(items.flatMap(({ path, sha256 }) => (sha256 ? [[move(path), sha256] as const] : [])));
  const clashes = [...files].flatMap(([path, sha256]) => {
    const journals = isInside(path, tmp) || path.endsWith('.chk') ? journalGenerations(path) : [];
    const later = [`${path}-wal`, ...journals.map((each) => journalFile(path, each))];
    return [
      ...(existsSync(path) && digestOf(path) !== sha256 ? [path] : []),
      ...later.filter((other) => existsSync(other) && !files.has(other)),
    ];
  });
  if (clashes.length === 0) return;
  const more = clashes.length > MOST_LISTED ? ` and ${clashes.length - MOST_LISTED} more` : '';
  throw new UserError(
    `nothing was restored, since other files are in the way: ${clashes.slice(0, MOST_LISTED).join(', ')}${more}; move the old site aside, or give another folder with --home`,
  );
}

/** Returns the configuration files that had to be changed. */
export function restoreBackup(backup: string, manifest: Manifest, home: string, owner: Account | undefined): string[] {
  const move = moverTo(home, manifest);
  if (home !== manifest.home && namesIn(home).some((name) => name !== 'lost+found')) {
    throw new UserError(`${home} is not empty; restore into a new folder`);
  }
  refuseClashes(manifest, home, move);
  const siteOwner = owner ?? manifest.items.find(({ path }) => path === manifest.home);
  const give = (path: string, to = siteOwner): void => (isRoot() && to ? chownSync(path, to.uid, to.gid) : undefined);
  const makeFolder = (folder: string): void => {
    if (existsSync(folder)) return;
    makeFolder(dirname(folder));
    mkdirSync(folder);
    if (isInside(folder, home)) give(folder);
  };
  const marker = join(home, UNFINISHED_RESTORE);
  try {
    makeFolder(home);
    writeFileSync(marker, `Restoring ${backup}\n`);
    for (const item of manifest.items) {
      const path = move(item.path);
      if (existsSync(path) && path !== home) continue;
      if (item.link) {
        rmSync(path, { force: true });
        symlinkSync(item.link, path);
        continue;
      }
      makeFolder(item.sha256 ? dirname(path) : path);
      if (item.sha256) copyFileSync(storedPath(backup, item.path), path, constants.COPYFILE_EXCL);
      give(path, owner ?? item);
      chmodSync(path, item.sha256 ? item.mode : item.mode | 0o700);
      utimesSync(path, item.mtimeMs / 1000, item.mtimeMs / 1000);
    }
    const hadSettings = existsSync(join(home, 'etc', 'xymonserver.cfg'));
    makeFolder(join(home, 'etc'));
    const [rewritten, pinned] = [rewriteConfigs(manifest, move), pinSettings(manifest, move)];
    for (const file of hadSettings ? [] : pinned) give(file);
    if (home !== manifest.home && existsSync(join(home, 'bin/bigboard'))) writeHomeTools(home);
    for (const root of manifest.roots.map(move).filter((path) => existsSync(path))) syncDisk(root);
    rmSync(marker);
    return [...new Set([...rewritten, ...pinned])];
  } catch (error) {
    throw new UserError(`the restore into ${home} did not finish: ${errorText(error)}`);
  }
}
