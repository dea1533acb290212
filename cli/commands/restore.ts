import { resolve } from 'node:path';
import { hostsFile } from '../../lib/config/settings.js';
import { readSource } from '../../lib/config/source.js';
import { isInside } from '../../lib/files/paths.js';
import { UserError } from '../../lib/process/errors.js';
import { shellQuoted } from '../../lib/process/home-tools.js';
import { log } from '../../lib/process/log.js';
import { verifyBackup } from '../backup/manifest.js';
import { moverTo, scriptsNamingOldHome } from '../backup/relocate.js';
import { restoreBackup } from '../backup/restore.js';
import { defineCommand } from '../command.js';
import { enterHome } from '../home.js';
import { newOwner } from '../site/account.js';
import { refuseInPackage } from '../site/package.js';
import { configPaths, pathSettings, taskPaths } from '../site/places.js';

/** Such as a path that is put together from a variable of the site's own, or an include that starts with `../`. */
function warnOfStrays(home: string): void {
  for (const name of Object.keys(pathSettings())) Reflect.deleteProperty(process.env, name);
  enterHome(home);
  const tasks = taskPaths();
  const includes = readSource(hostsFile(), ['dispinclude', 'netinclude']).paths;
  for (const path of new Set([...configPaths(tasks), ...includes, ...tasks.map((each) => each.path)])) {
    if (!isInside(path, home)) log.warn(`the restored site still uses ${path}, which is outside its home`);
  }
}

export default defineCommand({
  usage: 'BACKUP [--home DIR] [--user=NAME] [--verify]',
  operands: 'any',
  options: {
    home: { type: 'string', describe: 'A new or empty folder for the whole site (default: each file where it was)' },
    user: { type: 'string', describe: 'For root: who gets the files (default: those who had them)' },
    verify: { type: 'boolean', describe: 'Only check that the backup is whole' },
  },
  run(options, [backup, ...surplus]): Promise<void> {
    if (!backup || surplus.length)
      throw new UserError('expected the folder of one backup, as in: bigboard restore monday');
    if (options.home === '') throw new UserError('--home takes a folder');
    const owner = newOwner(options.user);
    const manifest = verifyBackup(backup);
    for (const warning of manifest.warnings) log.warn(`when it was made: ${warning}`);
    console.log(`${backup} is a whole backup of ${manifest.home}, made at ${manifest.madeAt}.`);
    if (options.verify) return Promise.resolve();
    const home = resolve(options.home ?? manifest.home);
    refuseInPackage(home);
    for (const file of restoreBackup(backup, manifest, home, owner)) console.log(`Changed the paths in ${file}`);
    console.log(`Restored. Start it with: bigboard start --home ${shellQuoted(home)}`);
    if (home !== manifest.home) {
      console.log('It has the ports, and the alert recipients, of the original.');
      warnOfStrays(home);
      for (const script of scriptsNamingOldHome(manifest, moverTo(home, manifest)))
        log.warn(`the script ${script} still names ${manifest.home}`);
    }
    return Promise.resolve();
  },
});
