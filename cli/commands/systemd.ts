import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { setting } from '../../lib/config/settings.js';
import { isFolder } from '../../lib/files/folders.js';
import { isInside, outermost, realPath } from '../../lib/files/paths.js';
import { UserError } from '../../lib/process/errors.js';
import { bigboardScript, packageRoot } from '../../lib/process/installation.js';
import { log } from '../../lib/process/log.js';
import { defineCommand } from '../command.js';
import { enterHome, HOME_OPTION } from '../home.js';
import { siteAccount } from '../site/account.js';
import { homeFolder, isConfig, isLog, pathSettings, taskPaths } from '../site/places.js';
import { systemdUnit } from '../site/unit.js';

/** In a longer XYMONTMP the sockets may not fit, and then go to /tmp. */
const LONGEST_TMP = 70;
const WRITTEN_SETTING = /^(?:XYMON|CLIENTLOGS)|_(?:DB|DIR|SPOOL)$/;

function writableFolders(): string[] {
  const settings = Object.entries(pathSettings()).filter(([name]) => WRITTEN_SETTING.test(name));
  const options = taskPaths().filter(
    (each) => isLog(each) || (!isConfig(each) && /file$|dir$|^database|spool/.test(each.option)),
  );
  return outermost(
    [
      homeFolder(),
      join(homeFolder(), 'etc'),
      ...settings.map(([name, path]) => (name.endsWith('_DB') ? dirname(path) : path)),
      ...options.map(({ option, path }) => (isFolder(path) || option.endsWith('dir') ? path : dirname(path))),
    ].map(realPath),
  );
}

export default defineCommand({
  usage: '[--home DIR] [--user=NAME] [--allow-setuid]',
  options: {
    ...HOME_OPTION,
    user: { type: 'string', describe: 'Who runs the site (default: the owner of the home)' },
    'allow-setuid': {
      type: 'boolean',
      describe: 'Let sudo and the mail command work (default: if there is a sendmail, and no BIGBOARD_SMTP_URL)',
    },
  },
  run(options): Promise<void> {
    enterHome(options.home);
    const home = realPath(homeFolder());
    const account = siteAccount(home, options.user);
    if (account.uid === 0 && options.user === undefined) {
      throw new UserError(`${home} belongs to root; hand it to a user with chown -R, or name one with --user`);
    }
    const writable = writableFolders();
    for (const folder of writable.filter((each) => !existsSync(each))) {
      log.warn(`make ${folder} for ${account.name} first, since the service may not`);
    }
    const ports = [setting('XYMONDPORT'), setting('BIGBOARD_LISTEN'), setting('BIGBOARD_WEB_LISTEN')];
    const isTemporary = (path: string): boolean => isInside(path, '/tmp') || isInside(path, '/var/tmp');
    process.stdout.write(
      systemdUnit({
        command: [process.execPath, bigboardScript, 'start', '--home', homeFolder()],
        manual: pathToFileURL(join(packageRoot, 'docs', 'operations.md')).href,
        home,
        account,
        writable,
        sharesTmp: [...writable, packageRoot].some(isTemporary) || Buffer.byteLength(setting('XYMONTMP')) > LONGEST_TMP,
        hasLowPort: ports.some((each) => Number(/(?:^|:)(\d+)$/.exec(each)?.[1]) < 1024),
        allowsSetuid: options['allow-setuid'] ?? (!setting('BIGBOARD_SMTP_URL') && existsSync('/usr/sbin/sendmail')),
      }),
    );
    return Promise.resolve();
  },
});
