// Decides what belongs to the source, and where in the new home it goes.
import { readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { hostsFile, type SettingName } from '../../lib/config/settings.js';
import { type Installation, isOurs, optionOf } from './installation.js';
import { PathMap } from './path-map.js';

const FOLDERS: readonly [SettingName, string][] = [
  ['XYMONVAR', 'var'],
  ['XYMONTMP', 'var/tmp'],
  ['XYMONSERVERLOGS', 'var/log'],
  ['XYMONWWWDIR', 'var/www'],
  ['XYMONRRDS', 'var/rrd'],
  ['XYMONHISTDIR', 'var/hist'],
  ['XYMONHISTLOGS', 'var/histlogs'],
  ['CLIENTLOGS', 'var/hostdata'],
  ['XYMONRAWSTATUSDIR', 'var/logs'],
  ['XYMONDATADIR', 'var/data'],
  ['XYMONDISABLEDDIR', 'var/disabled'],
  ['XYMONNOTESDIR', 'var/www/notes'],
  ['XYMONHTMLSTATUSDIR', 'var/www/html'],
];
const SCRIPT_FOLDERS = ['XYMONACKDIR', 'XYMONREPDIR', 'XYMONSNAPDIR', 'XYMONCLIENTLOGS', 'BBACKS', 'BBREP', 'BBSNAP'];
const WRITTEN_OPTIONS =
  'pidfile log checkpoint-file restart ack-log trace rrddir histdir histlogdir logdir dir htmldir'.split(' ');
const RUN_FOLDERS = ['xymon', 'hobbit'].flatMap((name) => [`/var/run/${name}`, `/run/${name}`]);
/** The paths in these are on other machines, or in addresses. */
const ABOUT_CLIENTS = ['hosts.cfg', 'analysis.cfg', 'client-local.cfg', 'localclient.cfg'];
const ABOUT_SERVER = 'alerts graphs protocols combo critical holidays rrddefinitions xymonclient clientlaunch'.split(
  ' ',
);
const APACHE_FILES = ['/etc/apache2/conf-available', '/etc/apache2/conf.d', '/etc/httpd/conf.d'].flatMap((folder) =>
  ['xymon.conf', 'xymon', 'hobbit'].map((name) => join(folder, name)),
);

export interface Layout {
  readonly map: PathMap;
  readonly clientHome: string | undefined;
  /** Configuration that may lie outside the site's folders. */
  readonly included: ReadonlySet<string>;
  /** The real paths of the files in which only includes are changed. */
  readonly aboutClients: ReadonlySet<string>;
  /** In the home, the folders that the site's programs expect to be there. */
  readonly folders: readonly string[];
  readonly usersFile: string | undefined;
  readonly groupsFile: string | undefined;
}

/** The first file that is there, of those that such lines name. */
function namedIn(site: Installation, files: readonly string[], pattern: RegExp): string | undefined {
  const texts = files.flatMap((file) => {
    try {
      return readFileSync(site.tree.local(file), 'utf8').match(/^[^#\n]+/gm) ?? [];
    } catch {
      return [];
    }
  });
  return texts
    .flatMap(
      (line) => pattern.exec(line)?.[1]?.replace(/^\$\{?(\w+)\}?/, (_, name: string) => site.env[name] ?? '') ?? [],
    )
    .find((path) => site.tree.stat(path)?.isFile());
}

export function planLayout(site: Installation, home: string): Layout {
  const { tree, env } = site;
  const map = new PathMap(tree);
  const folders: string[] = [];
  const claimFolder = (path: string | undefined, fallback: string): void => {
    if (!path?.startsWith('/')) return;
    map.claim(path, join(home, fallback));
    folders.push(map.targetOfOwn(resolve(path)) ?? home);
  };
  const xymonHome = site.folder('XYMONHOME');
  const clientHome = [env.XYMONCLIENTHOME, env.HOBBITCLIENTHOME, join(xymonHome, '../client')].find(
    (path) => path && tree.stat(join(path, 'bin')),
  );
  claimFolder(xymonHome, '');
  claimFolder(site.etc, 'etc');
  map.claim(join(xymonHome, 'etc'), join(home, 'etc'));
  for (const [name, fallback] of FOLDERS) claimFolder(site.folder(name), fallback);
  claimFolder(clientHome, 'client');
  for (const folder of RUN_FOLDERS) map.claim(folder, join(home, 'var/run', basename(folder)));
  for (const { env: own } of [site, ...site.tasks]) {
    for (const name of [...SCRIPT_FOLDERS, 'XYMONTMP']) claimFolder(own[name], `var/${name.toLowerCase()}`);
  }
  for (const task of site.tasks) {
    // Another program's --log or --dir may well be what it watches.
    const options = isOurs(task.worker ?? task.program)
      ? WRITTEN_OPTIONS
      : task.worker
        ? ['pidfile', 'log']
        : ['pidfile'];
    for (const path of [task.logFile, ...options.map((name) => optionOf(task, name))]) {
      if (!path?.startsWith('/') || path.startsWith('/dev/')) continue;
      const folder = map.targetOfOwn(dirname(path)) ?? join(home, 'var/other', dirname(path));
      map.claim(path, join(folder, basename(path)));
      folders.push(dirname(map.target(resolve(path)) ?? join(folder, basename(path))));
    }
  }

  const cgiFiles = ['cgioptions.cfg', 'hobbitcgi.cfg'].map((name) => join(site.etc, name));
  const apacheFiles = [...APACHE_FILES, ...['xymon', 'hobbit'].map((name) => join(site.etc, `${name}-apache.conf`))];
  const usersFile = namedIn(site, [...cgiFiles, ...apacheFiles], /(?:--passwdfile=|AuthUserFile\s+"?)([^\s"]+)/);
  const groupsFile = namedIn(site, cgiFiles, /--access=([^\s"]+)/);
  const [included, aboutClients] = [new Set<string>(), new Set<string>()];
  const include = (path: string): void => {
    if (RUN_FOLDERS.some((folder) => path.startsWith(`${folder}/`)) || !tree.stat(path)) return;
    if (!map.target(path)) map.claim(path, join(home, 'etc/included', path));
    included.add(path);
  };
  const follow = (file: string | undefined): string[] => {
    if (!file?.startsWith('/')) return [];
    include(file);
    return site.read(file, include).paths.map((path) => tree.real(tree.own(path)));
  };
  const clientFiles = [
    ...ABOUT_CLIENTS.map((name) => site.file(name)),
    ...[site.folder('HOSTSCFG'), ...site.running('xymond').map((task) => hostsFile(optionOf(task, 'hosts') ?? ''))],
    ...site.options('xymond_client', 'config'),
  ];
  for (const path of clientFiles.flatMap(follow)) aboutClients.add(path);
  const serverFiles = [
    ...[site.settingsFile, site.tasksFile, usersFile, groupsFile],
    ...ABOUT_SERVER.map((name) => site.file(`${name}.cfg`)),
    ...site.tasks.flatMap((task) => [task.envFile, optionOf(task, 'env')]),
    ...site.options('xymond_alert', 'config'),
  ];
  for (const file of new Set(serverFiles)) follow(file);
  return { map, clientHome, included, aboutClients, folders, usersFile, groupsFile };
}
