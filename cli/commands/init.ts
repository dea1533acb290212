import { chownSync, existsSync, lstatSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { setting, SHIPPED_ETC, siteFile } from '../../lib/config/settings.js';
import { namesIn } from '../../lib/files/folders.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { shellQuoted, writeHomeTools } from '../../lib/process/home-tools.js';
import { packageRoot } from '../../lib/process/installation.js';
import { defineCommand } from '../command.js';
import { type Account, findAccount, isRoot, newOwner } from '../site/account.js';
import { refuseInPackage } from '../site/package.js';

/** The others stay in the package, so that they follow upgrades. A site adds to them in the folders below. */
const EDITED_FILES = ['xymonserver.cfg', 'alerts.cfg', 'analysis.cfg'];
const FOLDERS = ['etc', 'etc/tasks.d', 'etc/graphs.d', 'etc/protocols.d', 'ext', 'bin', 'var'];

const forShell = (word: string): string => (/^[\w./-]+$/.test(word) ? word : shellQuoted(word));

/** Returns a line for each file. Only what is new gets the owner. */
function fill(home: string, owner: Account | undefined): string[] {
  const give = (path: string): void => owner && chownSync(path, owner.uid, owner.gid);
  if (!existsSync(home)) mkdirSync(resolve(home, '..'), { recursive: true });
  for (const folder of [home, ...FOLDERS.map((name) => join(home, name))]) {
    if (!existsSync(folder)) mkdirSync(folder, 0o750);
    else if (folder !== home || namesIn(home).some((name) => name !== 'lost+found')) continue;
    give(folder);
  }
  const env = { XYMONHOME: home };
  const copies = [
    [join(packageRoot, 'hosts.cfg'), setting('HOSTSCFG', env)] as const,
    ...EDITED_FILES.map((name) => [join(SHIPPED_ETC, name), siteFile(name, env)] as const),
  ];
  const lines = copies.map(([from, to]) => {
    if (lstatSync(to, { throwIfNoEntry: false })) return `  kept   ${relative(home, to)}`;
    // They will hold passwords and keys.
    writeFileSync(to, readFileSync(from), { flag: 'wx', mode: 0o640 });
    give(to);
    return `  wrote  ${relative(home, to)}`;
  });
  const bin = join(home, 'bin');
  const earlier = namesIn(bin);
  writeHomeTools(home);
  for (const name of namesIn(bin)) if (!earlier.includes(name)) give(join(bin, name));
  return lines;
}

export default defineCommand({
  usage: 'DIR [--user=NAME]',
  operands: 'any',
  options: {
    home: { type: 'string', describe: 'Another way to give DIR' },
    user: { type: 'string', describe: 'For root: who will run the site (default: the owner of DIR)' },
  },
  run({ user, home: given }, operands): Promise<void> {
    const [folder, ...surplus] = given === undefined ? operands : [given, ...operands];
    if (!folder || surplus.length) throw new UserError('expected one folder, as in: bigboard init /srv/bigboard');
    const home = resolve(folder);
    refuseInPackage(home);
    let owner = newOwner(user);
    let lines: string[];
    try {
      const found = statSync(home, { throwIfNoEntry: false });
      if (found && !found.isDirectory()) throw new Error('it is a file');
      if (isRoot() && found?.uid) owner ??= findAccount(String(found.uid));
      lines = fill(home, owner);
    } catch (error) {
      throw new UserError(`cannot make a home in ${home}: ${errorText(error)}`);
    }
    const asOwner = owner && isRoot() ? `sudo -u ${owner.name} ` : '';
    const option = `--home ${forShell(home)}`;
    console.log(`The home is ${home}
${lines.join('\n')}

Next:
  1. Start it:     ${asOwner}bigboard start ${option}
  2. Add a login:  ${asOwner}bigboard user add NAME ${option}
  3. List your machines in ${setting('HOSTSCFG', { XYMONHOME: home })}
To run it as a service, see ${join(packageRoot, 'docs', 'install.md')}`);
    const { uid } = statSync(home);
    if (owner && uid !== owner.uid)
      console.log(
        `\nThe folder was in use, so it keeps its owner. To hand it over: chown -R ${owner.name}: ${forShell(home)}`,
      );
    else if (uid === 0)
      console.log(
        `\nIt belongs to root, and Bigboard needs no privileges. To hand it over: chown -R USER: ${forShell(home)}`,
      );
    return Promise.resolve();
  },
});
