import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { namesIn } from '../../lib/files/folders.js';
import { isInside } from '../../lib/files/paths.js';
import { errorCode, errorText, UserError } from '../../lib/process/errors.js';
import { LauncherLock } from '../../server/launcher/lock.js';
import { askId, isRoot } from '../site/account.js';
import { bringConfiguration, noteDanglingLinks } from './configuration.js';
import { bringData } from './data.js';
import { findWhatNeedsALook } from './findings.js';
import { bringHistory } from './history.js';
import { Installation } from './installation.js';
import type { Job } from './job.js';
import { type Layout, planLayout } from './layout.js';
import { Ledger, ledgerFile } from './ledger.js';
import { HERE, NewHome, type Owner } from './new-home.js';
import { Report } from './report.js';
import { statOf, Tree } from './tree.js';

export const REPORT_NAME = 'migration-report.txt';

export interface Request {
  readonly source: string;
  readonly home: string;
  readonly root?: string | undefined;
  readonly owner?: string | undefined;
  readonly isDryRun: boolean;
}

function refuseUnfitHome(home: string, layout: Layout): void {
  if (/[\s"'$#\\]/.test(home))
    throw new UserError(`tasks.cfg cannot hold a path with a blank or any of " ' $ # \\, as in "${home}"`);
  const clash = layout.map.sources().find((source) => isInside(home, source) || isInside(source, home));
  if (clash) throw new UserError(`the new home must be apart from the source, which has ${clash}`);
  if (statOf(home)?.isDirectory() === false) throw new UserError(`--home takes a folder, but ${home} is a file`);
  if (!existsSync(ledgerFile(home)) && namesIn(join(home, 'etc')).length) {
    throw new UserError(`${home} has a configuration that no migration made; name a new or empty folder`);
  }
}

function ownerNamed(user: string): Owner {
  const [uid, gid] = [askId('-u', user), askId('-g', user)];
  if (!uid || !gid) throw new UserError(`--owner takes a user of this machine, but found "${user}"`);
  return { uid: Number(uid), gid: Number(gid) };
}

/** Root hands the home to the user who has it already, or else to the one who has the source's data. */
function ownerFor({ owner }: Request, home: string, site: Installation): Owner | undefined {
  if (owner && !isRoot()) throw new UserError('only root can give the home to another user with --owner');
  if (!isRoot()) return undefined;
  const candidates = [statOf(home), site.tree.stat(site.folder('XYMONRRDS')), site.tree.stat(site.folder('XYMONVAR'))];
  return owner ? ownerNamed(owner) : (candidates.find((stats) => stats?.uid) ?? { uid: 0, gid: 0 });
}

/** The new home as a start would find it, once it has a configuration. */
function installationIn({ site, home }: Job): Installation | undefined {
  const [settings, tasks] = [site.settingsFile, site.tasksFile].map((file) =>
    join(home.path, 'etc', basename(file)),
  ) as [string, string];
  return existsSync(settings) && existsSync(tasks) ? new Installation(HERE, settings) : undefined;
}

/** The launcher's own lock: a running home refuses a migration, and a migration keeps the home from starting. */
async function lock(job: Job): Promise<LauncherLock | undefined> {
  const present = installationIn(job);
  if (!present || job.home.isDryRun) return undefined;
  const folder = present.folder('XYMONTMP');
  job.home.makeFolder(folder);
  return LauncherLock.take(join(folder, `${basename(present.tasksFile)}.lock`)).catch((error: unknown) => {
    throw new UserError(`${errorText(error)}; stop it before you migrate`);
  });
}

function makeFolders({ layout: { map, folders }, home }: Job): void {
  for (const [path, target] of map.links) {
    if ([...map.links.keys()].some((other) => other !== path && isInside(path, other))) continue;
    home.link(path, target);
  }
  for (const folder of folders) home.makeFolder(HERE.real(folder));
}

/** A data folder that was moved by an edit in the new home would not find what is copied to its old place. */
function checkFolders({ site, layout, report, home }: Job, result: Installation): void {
  for (const name of ['XYMONVAR', 'XYMONTMP', 'XYMONSERVERLOGS', 'XYMONWWWDIR', 'XYMONRRDS'] as const) {
    const [used, filled] = [result.folder(name), layout.map.targetOfOwn(site.folder(name)) ?? ''];
    if (HERE.real(used) === HERE.real(filled)) continue;
    const where = home.sourceAt(used) ? ', in the source' : '';
    report.look(
      "The new home's settings name other folders than the data went to:",
      `${name} is ${used}${where}, not ${filled}`,
    );
  }
}

async function run(job: Job): Promise<void> {
  const { site, layout, home, ledger, report } = job;
  const saveLedger = (): void => home.write(ledgerFile(home.path), ledger.toBuffer());
  let held = await lock(job);
  try {
    home.prepare(!existsSync(ledgerFile(home.path)));
    saveLedger();
    makeFolders(job);
    bringConfiguration(job);
    saveLedger();
    held ??= await lock(job);
    const present = installationIn(job);
    const result = home.isDryRun ? undefined : present;
    if (result) checkFolders(job, result);
    bringData(job);
    saveLedger();
    await bringHistory(
      job,
      present?.folder('BIGBOARD_HISTORY_DB') ??
        join(layout.map.targetOfOwn(site.folder('XYMONVAR')) ?? home.path, 'history.db'),
    );
    saveLedger();
    noteDanglingLinks(job);
    await findWhatNeedsALook(job, result ?? site);
    home.write(join(home.path, REPORT_NAME), Buffer.from(report.text(false, true)), 0o640);
  } finally {
    held?.release();
  }
}

export async function migrate(request: Request): Promise<Report> {
  if (request.root !== undefined && !statOf(request.root)?.isDirectory()) {
    throw new UserError(`--root takes a folder, but there is none at "${request.root}"`);
  }
  const site = Installation.find(new Tree(HERE.real(resolve(request.root ?? '/'))), request.source);
  const path = HERE.real(resolve(request.home));
  const layout = planLayout(site, path);
  const report = new Report();
  try {
    refuseUnfitHome(path, layout);
    const home = new NewHome(path, request.isDryRun, ownerFor(request, path, site), layout.map.sources());
    await run({ site, layout, home, ledger: new Ledger(path, site.folder('XYMONHOME')), report });
  } catch (error) {
    throw errorCode(error) ? new UserError(`cannot make the home in ${path}: ${errorText(error)}`) : error;
  }
  return report;
}
