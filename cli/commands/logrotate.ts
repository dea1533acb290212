import { dirname, resolve } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { defineCommand } from '../command.js';
import { enterHome, HOME_OPTION } from '../home.js';
import { siteAccount } from '../site/account.js';
import { homeFolder, isLog, taskPaths } from '../site/places.js';

function pattern(path: string, tail = ''): string {
  if (/["\\\p{Cc}]/u.test(path)) throw new UserError(`logrotate cannot take the path ${JSON.stringify(path)}`);
  return `"${path.replace(/[*?[]/g, '[$&]')}${tail}"`;
}

export default defineCommand({
  usage: '[--home DIR] [--user=NAME]',
  options: { ...HOME_OPTION, user: { type: 'string', describe: 'Who runs the site (default: the owner of the home)' } },
  run({ home, user }): Promise<void> {
    enterHome(home);
    const { name, group } = siteAccount(homeFolder(), user);
    const folder = resolve(setting('XYMONSERVERLOGS'));
    // logrotate refuses a file that is named twice.
    const others = taskPaths()
      .filter(isLog)
      .map(({ path }) => path)
      .filter((path) => dirname(path) !== folder || !path.endsWith('.log'));
    console.log(`# Printed by "bigboard logrotate". Print it again when a task gets a log that is not listed here.
${[pattern(folder, '/*.log'), ...[...new Set(others)].map((path) => pattern(path))].join('\n')}
{
    su ${name} ${group}
    weekly
    maxsize 100M
    rotate 8
    compress
    missingok
    notifempty
    # An extension or an external worker keeps its log open, and cannot be told of a new one.
    copytruncate
}`);
    return Promise.resolve();
  },
});
