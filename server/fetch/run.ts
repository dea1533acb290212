import { setTimeout as sleep } from 'node:timers/promises';
import { liveHosts } from '../../lib/hosts/live.js';
import type { Host } from '../../lib/hosts/model.js';
import { isInService } from '../../lib/hosts/periods.js';
import { announceReady, stopRequested } from '../../lib/process/lifecycle.js';
import { log, reopenLog } from '../../lib/process/log.js';
import { Relay, type RelayOptions } from '../proxy/relay.js';
import { Fetcher, type FetchOptions } from './fetcher.js';

const TICK_MS = 250;
const LAST_PULLS_MS = 2000;

/** Runs xymonfetch until it is told to stop. */
export async function runFetch(options: RelayOptions & FetchOptions, onStarted: () => void): Promise<void> {
  const stop = stopRequested();
  const config = liveHosts();
  process.on('SIGHUP', () => {
    reopenLog();
    config.markStale();
  });
  const relay = await Relay.open(options);
  const fetcher = new Fetcher(relay, options);
  const pulledHosts = (): Host[] =>
    [...config.current().hosts.values()].filter((host) => host.items.PULLDATA && isInService(host, Date.now() / 1000));
  const ticking = setInterval(() => fetcher.tick(pulledHosts(), performance.now()), TICK_MS);
  onStarted();
  log.info(`pulling from ${pulledHosts().length} host(s), for ${relay.lanes.map(({ name }) => name).join(' and ')}`);
  announceReady();

  await stop;
  clearInterval(ticking);
  await Promise.race([fetcher.settled(), sleep(LAST_PULLS_MS)]);
  await Promise.all([relay.close(), config.close()]);
}
