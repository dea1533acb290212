// What Bigboard needs and Xymon's files lack. It goes in drop-in files, so that the site's own stay as they are.
import { basename, join } from 'node:path';
import { folderListedBy } from '../../lib/config/debian.js';
import { setting } from '../../lib/config/settings.js';
import type { Job } from './job.js';

const HEAD = '# Added by "bigboard migrate". Your changes to this file are kept.\n';
/** Late in the alphabet, since the last setting counts. */
const NAME = 'zz-bigboard.cfg';

export interface Addition {
  readonly target: string;
  readonly text: string;
  /** The real path of the source's file that needs a line to include it, if it does not read that folder. */
  readonly includedBy: string | undefined;
}

function dropIn({ site, layout, home }: Job, file: string, folder: string, lines: readonly string[]): Addition {
  const includes: string[] = [];
  site.read(file, (path) => includes.push(path));
  const real = site.tree.real(join(site.etc, folder));
  // A list that is copied along stays as it was, and would never name the new file.
  const listsFolder = (path: string): boolean => folderListedBy(path) === folder && !layout.included.has(path);
  const isRead = includes.some((path) => listsFolder(path) || site.tree.real(path) === real);
  return {
    target: join(home.path, 'etc', folder, NAME),
    text: `${HEAD}${lines.join('\n')}\n`,
    includedBy: isRead ? undefined : site.tree.real(file),
  };
}

export function additionsFor(job: Job): Addition[] {
  const { site, layout, home } = job;
  if (site.running('web').length) return [];
  const listen = setting('BIGBOARD_WEB_LISTEN', {});
  const host = URL.parse(setting('XYMONWEBHOST', site.env))?.hostname ?? 'localhost';
  const files = { BIGBOARD_WEB_USERS: layout.usersFile, BIGBOARD_WEB_GROUPS: layout.groupsFile };
  const name = site.tasks.some(({ task }) => task.name === 'web') ? 'bigboard-web' : 'web';
  const envFile = `    ENVFILE ${join(home.path, 'etc', basename(site.settingsFile))}`;
  return [
    dropIn(job, site.tasksFile, 'tasks.d', [
      `[${name}]`,
      envFile,
      '    CMD web',
      ...(site.tasks.some(({ task }) => task.name === 'check')
        ? []
        : ['', '[check]', envFile, `    AFTER ${name}`, '    CMD check --report', '    INTERVAL 30s']),
    ]),
    dropIn(job, site.settingsFile, 'xymonserver.d', [
      '# Where the pages are served, and their address in alerts. See docs/logins.md.',
      `BIGBOARD_WEB_LISTEN="${listen}"`,
      `XYMONWEBHOST="http://${host}:${listen.split(':').at(-1) ?? ''}"`,
      'XYMONWEBHOSTURL="$XYMONWEBHOST$XYMONWEB"',
      'BBWEBHOST="$XYMONWEBHOST"',
      'BBWEBHOSTURL="$XYMONWEBHOSTURL"',
      ...Object.entries(files).flatMap(([variable, file]) =>
        file ? `${variable}="${layout.map.target(file) ?? file}"` : [],
      ),
    ]),
  ];
}
