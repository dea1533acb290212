import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Rulebook } from '../../lib/analysis/rulebook.js';
import { configFile, setting } from '../../lib/config/settings.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { stopRequested } from '../../lib/process/lifecycle.js';
import { log } from '../../lib/process/log.js';
import { formatAddress, parseAddress } from '../../lib/protocol/address.js';
import { daemonAddress } from '../../lib/protocol/send.js';
import { clockSec } from '../../lib/time/clock.js';
import { isolate, LOGIN, writeHome } from '../../server/demo/home.js';
import { inventPast } from '../../server/demo/incidents.js';
import { keepReporting, sendReports } from '../../server/demo/live.js';
import { freeLoopback } from '../../server/demo/ports.js';
import { loadSite, type Site } from '../../server/demo/site.js';
import { Launcher } from '../../server/launcher/launcher.js';
import { spawnTask } from '../../server/launcher/spawn.js';
import { watchStartup } from '../../server/launcher/startup.js';
import { supervise } from '../../server/launcher/supervise.js';
import { CATALOG } from '../catalog.js';
import { defineCommand } from '../command.js';
import { analystOf } from '../demo/analysed.js';
import { writeHistory } from '../demo/history.js';
import { writeTrends } from '../demo/trends.js';

function makeHome(): string {
  try {
    return mkdtempSync(join(resolve(tmpdir()), 'bigboard-demo-'));
  } catch (error) {
    throw new UserError(`cannot make the demo's folder: ${errorText(error)}; TMPDIR says where it goes`);
  }
}

async function invent(): Promise<Site> {
  writeHome();
  const site = await loadSite(clockSec());
  inventPast(site);
  const rulebook = new Rulebook();
  const analyst = analystOf(site, rulebook);
  writeHistory(site, analyst);
  writeTrends(site, analyst);
  await rulebook.close();
  return site;
}

async function play(site: Site, launcher: Launcher, stop: AbortSignal): Promise<void> {
  const addresses = await watchStartup(launcher);
  await sendReports(site, site.hosts, clockSec());
  console.log(`Bigboard's demo is running, with ${site.hosts.length} invented hosts. Ctrl-C stops it, and removes its files.
  Open ${addresses.get('web') ?? ''}
  Log in as ${LOGIN.user}, password ${LOGIN.password}
  Its daemon is at ${formatAddress(daemonAddress())}, and its files are in ${setting('XYMONHOME')}`);
  await keepReporting(site, stop);
}

export default defineCommand({
  usage: '[--listen=IP:PORT]',
  options: { listen: { type: 'string', describe: 'Where to serve the pages, on loopback (default: 127.0.0.1:8985)' } },
  async run(options): Promise<void> {
    if ('env' in options || 'home' in options)
      log.warn('--env and --home have no effect: the demo has its own settings');
    const web = await freeLoopback(parseAddress(options.listen ?? '', { host: '127.0.0.1', port: 8985 }));
    const daemon = await freeLoopback({ host: '127.0.0.1', port: 0 });
    const reporting = new AbortController();
    const hangUp = new Promise<void>((end) => process.on('SIGHUP', () => end()));
    const stop = Promise.race([stopRequested(), hangUp]).then(() => reporting.abort());
    const home = makeHome();
    try {
      isolate(process.env, home, daemon.port, web);
      const site = await invent();
      const builtIns = new Set(CATALOG.keys());
      const launcher = new Launcher((task) => spawnTask(task, builtIns, true), false);
      await supervise(configFile('tasks.cfg'), launcher, () =>
        Promise.race([stop, play(site, launcher, reporting.signal)]),
      );
    } finally {
      rmSync(home, { recursive: true, force: true });
    }
  },
});
