// What a person has to decide or mend after a migration.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { formatDiagnostic } from '../../lib/config/diagnostics.js';
import { setting } from '../../lib/config/settings.js';
import { meaningfulLines } from '../../lib/config/source.js';
import { namesIn } from '../../lib/files/folders.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { identify } from '../../server/launcher/process-groups.js';
import { isPasswordHash } from '../../web/access/passwords.js';
import { ROUTES } from '../../web/http/routes.js';
import { checkHome } from '../check/home.js';
import { formatFinding } from '../check/wording.js';
import { type Installation, isOurs, optionOf, type SiteTask } from './installation.js';
import { attempt, type Job } from './job.js';
import { statOf } from './tree.js';

const STOCK_CGI_WRAPPER = /cgiwrap|\/bin\/[\w-]+\.cgi\b/;
/** Files that were installed together are no further apart than this. */
const ONE_INSTALLATION_MS = 600_000;

function textOf({ tree }: Installation, path: string): string {
  try {
    return readFileSync(tree.local(path), 'latin1');
  } catch {
    return '';
  }
}

function runningSource({ site, report }: Job): void {
  const pidFiles = site.options('xymond', 'pidfile', join(site.folder('XYMONSERVERLOGS'), 'xymond.pid'));
  const pid = pidFiles.map((file) => Number(textOf(site, file))).find((each) => each > 0);
  const isCopy = site.tree.root !== '/';
  if (!pid || !(isCopy || identify(pid).birth)) return;
  report.look(
    `The source ${isCopy ? 'was copied while it ran' : 'is still running'}, as process ${pid}. Its checkpoints are behind, and its ` +
      'RRD cache is not written out. Stop it, and migrate again before you switch.',
  );
}

/** Debian lists the sum of each file that it installed. Elsewhere, a later time than most of the others has to do. */
function ownTemplates({ site, report }: Job): void {
  const { tree } = site;
  const folder = tree.real(join(site.folder('XYMONHOME'), 'web'));
  const files = namesIn(tree.local(folder))
    .map((name) => join(folder, name))
    .filter((path) => tree.real(path) === path);
  const listed = textOf(site, '/var/lib/dpkg/status').matchAll(/^ (\/\S+) ([\da-f]{32})/gm);
  const sums = new Map([...listed].map(([, path, sum]) => [path, sum]));
  const timeOf = (path: string): number => tree.stat(path)?.mtimeMs ?? 0;
  const usualMs = files.map(timeOf).sort((a, b) => a - b)[(files.length - 1) >> 1] ?? 0;
  const isOwn = files.some((path) => sums.has(path))
    ? (path: string) => sums.get(path) !== createHash('md5').update(textOf(site, path), 'latin1').digest('hex')
    : (path: string) => timeOf(path) > usualMs + ONE_INSTALLATION_MS;
  report.lookIfAny(
    'These web templates look changed or site-made. Bigboard has its own pages, and does not read them:',
    files.filter(isOwn),
  );
}

function ownCgis({ site, report }: Job): void {
  const served = new Set(ROUTES.flatMap(({ names }) => names));
  const folders = ['cgi-bin', 'cgi-secure'].map((name) => join(dirname(site.folder('XYMONHOME')), name));
  const files = folders.flatMap((folder) => namesIn(site.tree.local(folder)).map((name) => join(folder, name)));
  report.lookIfAny(
    'Bigboard runs no CGI programs, and has no page in place of these. Leave them with your web server:',
    files.filter((path) => !served.has(basename(path)) && !STOCK_CGI_WRAPPER.test(textOf(site, path))),
  );
}

function hosts({ site, report }: Job): void {
  const listed = [...parseHosts(site.read(site.folder('HOSTSCFG'))).hosts.values()];
  report.lookIfAny(
    'Xymon 4.3 ignores an SLA= tag. Bigboard obeys it, so outside those hours these hosts are blue and send no alerts:',
    listed.flatMap(({ name, items }) => (items.SLA ? decodeText(`${name} SLA=${items.SLA}`) : [])),
  );
}

function programs({ layout, report, home }: Job, site: Installation): void {
  // In a dry run, what would be copied is only in the source.
  const isThere = (path: string): boolean => Boolean(layout.map.target(path) ? site.tree.stat(path) : statOf(path));
  const isFound = (program: string, { env }: Pick<SiteTask, 'env'>): boolean =>
    program.includes('/')
      ? isThere(program)
      : (env.PATH ?? process.env.PATH ?? '').split(':').some((folder) => isThere(join(folder, program)));
  for (const each of site.tasks.filter(({ task }) => !task.isDisabled)) {
    const { task, program, args, worker, envFile, logFile } = each;
    const missing = [program, worker ?? []].flat().filter((name) => !isOurs(name) && !isFound(name, each));
    if (envFile && !isThere(envFile)) missing.push(envFile);
    report.lookIfAny(
      'These tasks need a program or file that is missing:',
      missing.map((name) => `[${task.name}] ${name}`),
    );
    const paths = home.isDryRun
      ? []
      : [program, envFile ?? '', logFile ?? '', ...args.map((word) => word.replace(/^--[\w-]+=/, ''))];
    report.lookIfAny(
      'These tasks still use the source:',
      paths.filter((path) => path.startsWith('/') && home.sourceAt(path)).map((path) => `[${task.name}] ${path}`),
    );
  }
  const hasFping = isFound('fping', {
    env: { PATH: `${site.env.PATH ?? process.env.PATH ?? ''}:/usr/sbin:/usr/local/sbin` },
  });
  if (site.running('xymonnet').length && /(?:xymon|hobbit|f)ping$/.test(setting('FPING', site.env)) && !hasFping) {
    report.look('The ping test needs fping, which is not installed.');
  }
}

function access({ report }: Job, site: Installation): void {
  const guards = { maint: 'disable and acknowledge', admin: 'drop and rename', www: 'read the board' };
  for (const task of site.running('xymond')) {
    report.lookIfAny(
      `As in Xymon, [${task.task.name}] takes orders from anyone who can reach its port. To limit that, add to its CMD:`,
      Object.entries(guards).flatMap(([guard, right]) =>
        optionOf(task, `${guard}-senders`) ? [] : `--${guard}-senders=127.0.0.1, or anyone may ${right}`,
      ),
    );
  }
  const servers = `${setting('XYMSRV', site.env)} ${setting('XYMSERVERS', site.env)}`.split(' ');
  report.lookIfAny(
    "The server's own tests and workers report to these addresses (XYMSRV, XYMSERVERS). See that they lead to Bigboard:",
    servers.filter((address) => !/^(?:127\.|localhost|::1$|0\.0\.0\.0$|$)/.test(address)),
  );
  if (setting('BIGBOARD_WEB_LISTEN', site.env).startsWith('127.')) {
    report.look(
      `The pages are served at ${setting('BIGBOARD_WEB_LISTEN', site.env)}, to this machine only, and Apache's access rules no longer apply. ` +
        'Set BIGBOARD_WEB_LISTEN and XYMONWEBHOST in etc/xymonserver.d/zz-bigboard.cfg; see docs/logins.md.',
    );
  }
}

function users({ site, layout, report, home }: Job): void {
  const file = layout.usersFile ?? site.file('xymonpasswd');
  const entries = (file ? meaningfulLines(site.read(file)) : []).map(({ text }) => decodeText(text).split(':'));
  const refused = entries
    .filter(([, hash = '']) => !isPasswordHash(hash.trim()))
    .map(([name = '', hash]) => (hash === undefined ? 'a line with no name' : name));
  report.lookIfAny(
    'These web users have a kind of password that Bigboard cannot check. Give them a new one with "bigboard user add":',
    refused,
  );
  if (entries.length) report.facts.push(`Web users: ${entries.length - refused.length}, with their passwords.`);
  else
    report.look(
      `The source has no web users, and acks and disables need one: bigboard user add NAME --home ${home.path}`,
    );
  if (layout.groupsFile)
    report.look(
      `cgioptions.cfg has --access, so every page now needs a login and is limited by the groups in ${basename(layout.groupsFile)}.`,
    );
}

function ownership({ home, report }: Job): void {
  const { owner } = home;
  if (!owner) return;
  if (owner.uid === 0)
    return report.look('The new home belongs to root. To run it as another user, migrate again with --owner USER.');
  const name = new RegExp(`^([^:]+):[^:]*:${owner.uid}:`, 'm').exec(
    existsSync('/etc/passwd') ? readFileSync('/etc/passwd', 'utf8') : '',
  )?.[1];
  report.facts.push(`The new home belongs to ${name ?? `user ${owner.uid}`}. Start it as that user.`);
}

/** A dry run has no home to check. These are the includes of the source that cannot be read. */
function sourceProblems(site: Installation): string[] {
  const files = [
    site.settingsFile,
    site.tasksFile,
    site.folder('HOSTSCFG'),
    site.file('alerts.cfg'),
    site.file('analysis.cfg'),
  ];
  return files.flatMap((file) => (file ? site.read(file).diagnostics.map(formatDiagnostic) : []));
}

/** `result` is the new home as it now stands, or in a dry run the source. */
export async function findWhatNeedsALook(job: Job, result: Installation): Promise<void> {
  for (const find of [runningSource, ownership, users, access, programs, hosts, ownTemplates, ownCgis]) {
    attempt(job, job.site.etc, () => find(job, result));
  }
  const { home } = job;
  const problems = home.isDryRun
    ? sourceProblems(result)
    : (await checkHome(home.path, { PATH: process.env.PATH })).map(formatFinding);
  job.report.lookIfAny('Problems in the configuration:', problems);
}
