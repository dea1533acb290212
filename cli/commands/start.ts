import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { configFile } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { Launcher } from '../../server/launcher/launcher.js';
import { spawnTask } from '../../server/launcher/spawn.js';
import { watchStartup } from '../../server/launcher/startup.js';
import { supervise } from '../../server/launcher/supervise.js';
import { CATALOG } from '../catalog.js';
import { applyCommonOptions, defineCommand } from '../command.js';

function greet(addresses: ReadonlyMap<string, string>): void {
  const [web, daemon] = [addresses.get('web'), addresses.get('xymond')];
  console.log('Bigboard is running. Ctrl-C stops it.');
  if (web) console.log(`  Open ${web}`);
  if (daemon) console.log(`  Send statuses to ${daemon.replace(/^(?:0\.0\.0\.0|\[::\]):/, 'this machine, port ')}`);
}

export default defineCommand({
  usage: '[--home DIR]',
  options: { home: { type: 'string', describe: 'The folder that holds etc/ and var/ (default: $XYMONHOME)' } },
  async run({ home }): Promise<void> {
    if (home !== undefined) {
      if (!statSync(home, { throwIfNoEntry: false })?.isDirectory()) {
        throw new UserError(`--home takes a folder, but there is none at "${home}"`);
      }
      process.env.XYMONHOME = resolve(home);
    }
    applyCommonOptions({ env: configFile('xymonserver.cfg') });
    const builtIns = new Set(CATALOG.keys());
    const launcher = new Launcher((task) => spawnTask(task, builtIns, true), false);
    await supervise(
      configFile('tasks.cfg'),
      launcher,
      () =>
        new Promise((end, fail) => {
          // A closed terminal sends SIGHUP, and nobody would be left to press Ctrl-C.
          if (process.stdout.isTTY) process.on('SIGHUP', () => end());
          watchStartup(launcher).then(greet, fail);
        }),
    );
  },
});
