import { configFile } from '../../lib/config/settings.js';
import { Launcher } from '../../server/launcher/launcher.js';
import { spawnTask } from '../../server/launcher/spawn.js';
import { watchStartup } from '../../server/launcher/startup.js';
import { supervise } from '../../server/launcher/supervise.js';
import { CATALOG } from '../catalog.js';
import { defineCommand } from '../command.js';
import { enterHome, HOME_OPTION } from '../home.js';

function greet(addresses: ReadonlyMap<string, string>): void {
  const [web, daemon] = [addresses.get('web'), addresses.get('xymond')];
  console.log('Bigboard is running. Ctrl-C stops it.');
  if (web) console.log(`  Open ${web}`);
  if (daemon) console.log(`  Send statuses to ${daemon.replace(/^(?:0\.0\.0\.0|\[::\]):/, 'this machine, port ')}`);
}

export default defineCommand({
  usage: '[--home DIR]',
  options: HOME_OPTION,
  async run({ home }): Promise<void> {
    enterHome(home);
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
