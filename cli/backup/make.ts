import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { hostsFile, setting } from '../../lib/config/settings.js';
import { isFolder, namesIn } from '../../lib/files/folders.js';
import { isInside, outermost, realPath } from '../../lib/files/paths.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { bigboardVersion, packageRoot } from '../../lib/process/installation.js';
import { askDaemon } from '../../server/daemon/inquiries.js';
import { alertDatabases, configPaths, homeFolder, isLog, pathSettings, taskPaths } from '../site/places.js';
import { applyJournals, copyJournals } from './cached-samples.js';
import { collectdPlaces } from './collectd-places.js';
import { Copier } from './copier.js';
import { FORMAT, MANIFEST, type Manifest, syncDisk } from './manifest.js';

const PING_MS = 5000;
const SAVE_MS = 300_000;

/** Returns warnings. Without the daemon's help, the backup holds what a crash would have left. */
async function flushDaemon(): Promise<string[]> {
  try {
    const answer = (await askDaemon('readers', PING_MS)) && (await askDaemon('save', SAVE_MS));
    return [
      ...(answer?.isSaved === false
        ? ['the daemon could not write a checkpoint, so the board may be old or missing']
        : []),
      ...(answer?.behind ?? []).map((name) => `"${name}" is behind or away, so what waits for it is not in the backup`),
    ];
  } catch (error) {
    return [`the daemon does not answer (${errorText(error)}), so the backup has only what it last saved`];
  }
}

async function fill(backup: string, stop: AbortSignal): Promise<Manifest> {
  const [home, settings, tasks] = [homeFolder(), pathSettings(), taskPaths()];
  const [tmp, logs] = [resolve(setting('XYMONTMP')), resolve(setting('XYMONSERVERLOGS'))];
  const collectd = await collectdPlaces(tasks);
  const configs = [...new Set([...configPaths(tasks), ...collectd.configs])];
  // The rest of a checkout is the product.
  const wholeHome = home === packageRoot ? [] : [home];
  const wanted = [
    ...['etc', 'ext', 'download'].map((name) => join(home, name)),
    ...configs,
    ...collectd.dataDirs,
    ...alertDatabases(tasks),
    ...Object.entries(settings).flatMap(([name, path]) => (['XYMONTMP', 'XYMONSERVERLOGS'].includes(name) ? [] : path)),
    ...tasks.filter((each) => !isLog(each) && each.option !== 'pidfile').map(({ path }) => path),
  ];
  const holder = [...wanted, ...wholeHome].find((path) => isInside(realPath(backup), realPath(path)));
  if (holder) throw new Error(`it would lie inside ${holder}, which is part of the site`);

  const stopped = new Promise<string[]>((end) => stop.addEventListener('abort', () => end([])));
  const warnings = await Promise.race([flushDaemon(), stopped]);
  const copier = new Copier(backup, stop);
  const checkpoints = tasks.filter(
    ({ command, option }) => command === 'xymond' && ['checkpoint-file', 'restart'].includes(option),
  );
  for (const path of new Set(checkpoints.map((each) => each.path))) copier.copyCheckpoint(path);
  copyJournals(backup);
  for (const folder of [home, tmp, logs]) copier.addFolder(folder);
  // The folders in XYMONTMP hold sockets, journals and scripts, which each start makes anew.
  const inTmp = namesIn(tmp).map((name) => join(tmp, name));
  const skipped = [logs, join(tmp, 'rrd'), join(tmp, 'bin')]
    .filter((folder) => !wanted.some((path) => isInside(path, folder)))
    .map(realPath);
  for (const path of inTmp.filter((each) => !isFolder(each))) await copier.copy(path, skipped);
  for (const path of outermost(wanted)) await copier.copy(path, skipped);
  const done = [...outermost(wanted), join(home, 'lost+found')].map(realPath);
  for (const path of wholeHome) await copier.copyRest(path, skipped, done);
  const rrdFolders = tasks.filter(({ option }) => option === 'rrddir').map(({ path }) => path);
  warnings.push(...applyJournals(backup, [resolve(setting('XYMONRRDS')), ...rrdFolders, ...collectd.dataDirs]));
  return {
    format: FORMAT,
    version: bigboardVersion(),
    madeAt: new Date().toISOString(),
    home,
    settings,
    roots: outermost([home, tmp, logs, ...wanted, ...collectd.folders, ...tasks.map(({ path }) => path)]),
    configs: configs.filter((path) => !isFolder(path)),
    warnings,
    items: [...copier.items(), ...copier.links],
  };
}

/** The folder gets its name only when it is whole and on the disk. */
export async function makeBackup(destination: string, stop: AbortSignal): Promise<Manifest> {
  if (existsSync(destination)) throw new UserError(`${destination} exists; name a new folder for each backup`);
  if (!existsSync(hostsFile()))
    throw new UserError(`${homeFolder()} is no home that you can read: ${hostsFile()} is missing`);
  let draft: string | undefined;
  try {
    mkdirSync(dirname(destination), { recursive: true });
    draft = mkdtempSync(`${destination}.unfinished-`);
    const manifest = await fill(draft, stop);
    writeFileSync(join(draft, MANIFEST), JSON.stringify(manifest), { mode: 0o600 });
    syncDisk(draft);
    renameSync(draft, destination);
    return manifest;
  } catch (error) {
    if (draft) rmSync(draft, { recursive: true, force: true });
    throw new UserError(
      `no backup was made in ${destination}: ${stop.aborted ? 'it was interrupted' : errorText(error)}`,
    );
  }
}
