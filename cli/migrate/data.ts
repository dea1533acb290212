// Brings over what programs write. Of two versions of a file the newer wins, and what Bigboard wrote is never lost.
import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { parseHosts } from '../../lib/hosts/parse.js';
import { namesIn } from '../../lib/files/folders.js';
import { errorCode, errorText } from '../../lib/process/errors.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { withRrd } from '../../lib/rrd/file.js';
import { DamagedFile } from '../../lib/rrd/layout.js';
import { lastUpdateSec } from '../../lib/rrd/update.js';
import { journalFile, journalGenerations } from '../../server/daemon/storage/journal.js';
import { attempt, type Job, stampOf } from './job.js';
import { noteUnchangedScript } from './leftovers.js';
import { isShared } from './path-map.js';
import { withProgress } from './progress.js';
import type { Kind } from './report.js';
import { statOf } from './tree.js';
import { filesIn, type Found } from './walk.js';

const REPLACED = 'var/replaced';
/** What xymonnet and the client keep between runs. */
const TEST_STATE = /\.status$|^frequenttests\.|^logfetch\./;
const PASSING = /\.pid$|\.lock$|\.chk\.\d+$|^xymon_vmstat|^rrdctl\./;
const GENERATED = /^(?:html|wml|snap)$|^(?:index|xymon|nongreen|critical|bb|bb2|bbnk)\.(?:html|rss|xml)$/;
/** A folder that changed this lately may change again within the same tick of its clock. */
const SETTLED_MS = 2000;

const rrdFolders = ({ site }: Job): string[] => site.options('xymond_rrd', 'rrddir', site.folder('XYMONRRDS'));
const reportFolders = ({ site }: Job): string[] => site.options('xymond_hostdata', 'logdir', site.folder('CLIENTLOGS'));
const downloads = ({ site }: Job): string => join(site.folder('XYMONHOME'), 'download');

export function historyFolders({ site }: Job): [hist: string, histlogs: string] {
  const [hist = ''] = site.options('xymond_history', 'histdir', site.folder('XYMONHISTDIR'));
  const [histlogs = ''] = site.options('xymond_history', 'histlogdir', site.folder('XYMONHISTLOGS'));
  return [hist, histlogs];
}

/** The real paths of the folders that have rules of their own. */
export function dataFolders(job: Job): Set<string> {
  const { site, layout } = job;
  const own = (['XYMONVAR', 'XYMONTMP', 'XYMONSERVERLOGS', 'XYMONWWWDIR', 'XYMONNOTESDIR'] as const).map((name) =>
    site.folder(name),
  );
  const clients = ['tmp', 'logs'].flatMap((name) => (layout.clientHome ? join(layout.clientHome, name) : []));
  const all = [...own, ...clients, downloads(job), ...rrdFolders(job), ...reportFolders(job), ...historyFolders(job)];
  return new Set(all.map((folder) => site.tree.real(folder)));
}

/** `theirs` and `ours` say how new each version is, and `stamp` how the source's stands. */
function take(job: Job, kind: Kind, { real, local, target }: Found, stamp: string, theirs: number, ours: number): void {
  const { home, ledger, report } = job;
  const name = home.name(target);
  const [present, copied] = [statOf(target), Number(ledger.data.get(name)?.split('@').at(-1))];
  if (present && ours >= theirs + 1) {
    report.look(
      "These are newer in the new home, and stay. To take the source's instead, delete them and migrate again:",
      name,
    );
    return;
  }
  if (present && Math.abs(ours - copied) >= 1 && Math.abs(ours - theirs) >= 1) {
    home.copy(target, join(home.path, REPLACED, name), present);
    report.look(`The source had newer versions of these. What Bigboard had written is kept in ${REPLACED}/:`, name);
  }
  home.copy(local, target, statSync(local));
  ledger.data.set(name, stamp);
  report.count(kind);
  if (kind === 'Other files') noteUnchangedScript(job, real);
}

function bringFile(job: Job, kind: Kind, file: Found, companions: readonly string[] = []): void {
  attempt(job, file.local, () => {
    const stats = statSync(file.local, { throwIfNoEntry: false });
    if (!stats || job.ledger.data.get(job.home.name(file.target)) === stampOf(stats)) return;
    const oursMs = Math.max(...[file.target, ...companions].map((path) => statOf(path)?.mtimeMs ?? 0));
    take(job, kind, file, stampOf(stats), stats.mtimeMs, oursMs);
  });
}

/** An RRD file is written through a memory map, so its own time of the last update is the one to trust. */
function bringRrd(job: Job, file: Found): void {
  const updatedSec = (path: string): number => withRrd(path, 'r', lastUpdateSec);
  let theirs: number;
  try {
    theirs = updatedSec(file.local);
  } catch (error) {
    if (errorCode(error)) throw error;
    if (errorText(error).includes('architecture')) {
      // Once it has been converted, there is nothing more to say.
      if (existsSync(file.target)) return;
      const advice =
        'These RRD files come from another architecture or an old rrdtool, and are left out. On the machine that wrote them, run ' +
        '"rrdtool dump FILE.rrd FILE.xml"; then here, "rrdtool restore -f FILE.xml FILE.rrd" at the place shown:';
      return job.report.look(advice, `${file.real} -> ${file.target}`);
    }
    if (error instanceof DamagedFile)
      return job.report.look('These RRD files are damaged, and are left out:', `${file.real}: ${error.message}`);
    job.report.look(
      'These RRD files come over, but Bigboard cannot update or draw them:',
      `${file.real}: ${errorText(error)}`,
    );
    return bringFile(job, 'RRD files', file);
  }
  if (job.ledger.data.get(job.home.name(file.target)) === String(theirs)) return;
  let ours = 0;
  try {
    if (existsSync(file.target)) ours = updatedSec(file.target);
  } catch {
    // One that cannot be read is older than any.
  }
  take(job, 'RRD files', file, String(theirs), theirs, ours);
}

/** Returns their real paths. */
function bringCheckpoints(job: Job): Set<string> {
  const { site, home, ledger, report } = job;
  const boards = [...site.options('xymond', 'restart'), ...site.options('xymond', 'checkpoint-file')];
  const alerts = site.options('xymond_alert', 'checkpoint-file').flatMap((file) => [`${file}.sub`, file]);
  const done = new Set<string>();
  for (const path of [...boards, ...alerts]) {
    for (const file of filesIn(job, path).filter(({ real }) => !done.has(real))) {
      done.add(file.real);
      if (!existsSync(file.target)) ledger.data.delete(home.name(file.target));
      const journals = journalGenerations(file.target).map((generation) => journalFile(file.target, generation));
      bringFile(job, boards.includes(path) ? 'Checkpoints' : 'Alert state files', file, journals);
    }
  }
  if (!boards.some((path) => site.tree.stat(path)))
    report.look('The source has no checkpoint, so the board starts empty, without acks or disables.');
  if (site.running('xymond_alert').length && !alerts.some((path) => site.tree.stat(path))) {
    report.look('The source has no alert checkpoint, so open alerts are sent once more.');
  }
  return done;
}

/** A saved report never changes, so a host's folder that has not changed needs no look. */
function bringClientReports(job: Job, folder: string): void {
  const { site, ledger, report } = job;
  const hosts = attempt(job, folder, () => namesIn(site.tree.local(folder))) ?? [];
  for (const host of withProgress('Client reports', hosts)) {
    const path = join(folder, host);
    const stats = site.tree.stat(path);
    if (!stats || ledger.data.get(path) === stampOf(stats)) continue;
    for (const file of filesIn(job, path)) bringFile(job, 'Saved client reports', file);
    if (!report.isIncomplete && Date.now() - stats.mtimeMs > SETTLED_MS) ledger.data.set(path, stampOf(stats));
  }
}

export function bringData(job: Job): void {
  const { site, layout } = job;
  const { tree } = site;
  const special = new Set([
    ...dataFolders(job),
    ...bringCheckpoints(job),
    ...[site.folder('XYMONHOME'), site.etc, layout.clientHome ?? site.etc].map((path) => tree.real(path)),
  ]);
  const bring = (
    kind: Kind,
    folder: string,
    isWanted: (name: string, isAtTop: boolean) => boolean = () => true,
  ): void => {
    const top = tree.real(folder);
    const files = filesIn(
      job,
      folder,
      (real, name) =>
        !special.has(real) && (!isShared(top) || TEST_STATE.test(name)) && isWanted(name, dirname(real) === top),
    );
    for (const file of withProgress(basename(folder), files)) bringFile(job, kind, file);
  };
  const pages = parseHosts(site.read(site.folder('HOSTSCFG'))).top.subpages.map(({ name }) => decodeText(name));
  const webFolders = [site.folder('XYMONNOTESDIR'), site.env.XYMONREPDIR ?? site.env.BBREP ?? []].flat();
  bring(
    'Notes, reports and web files',
    site.folder('XYMONWWWDIR'),
    (name, isAtTop) => !isAtTop || !(GENERATED.test(name) || pages.includes(name)),
  );
  const index = join(tree.real(site.folder('XYMONWWWDIR')), 'index.html');
  if (tree.real(index) === index && tree.stat(index))
    job.report.look('Bigboard has its own front page, so this one stays behind:', index);
  for (const folder of webFolders) bring('Notes, reports and web files', folder);
  const tmpFolders = [site.folder('XYMONTMP'), ...(layout.clientHome ? [join(layout.clientHome, 'tmp')] : [])];
  for (const folder of tmpFolders) bring('Other files', folder, (name) => !PASSING.test(name));
  for (const folder of [
    site.folder('XYMONVAR'),
    downloads(job),
    site.folder('XYMONDATADIR'),
    site.folder('XYMONDISABLEDDIR'),
  ])
    bring('Other files', folder);
  for (const folder of reportFolders(job)) bringClientReports(job, folder);
  for (const file of withProgress(
    'RRD files',
    rrdFolders(job).flatMap((folder) => filesIn(job, folder)),
  )) {
    if (file.real.endsWith('.rrd')) attempt(job, file.local, () => bringRrd(job, file));
    else bringFile(job, 'Other files', file);
  }
}
