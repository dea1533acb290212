import { setting } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { readLimits } from '../../server/daemon/limits.js';
import { runFetch } from '../../server/fetch/run.js';
import { BACKGROUND_OPTIONS, handOver } from '../background.js';
import { defineCommand } from '../command.js';
import { aboveZero, readRelayOptions, RELAY_OPTIONS, tryPidFile } from '../relay-options.js';

export default defineCommand({
  usage:
    '[options]\n\nPulls from each host with the tag pulldata. Only reports pass, unless a --senders option lists it',
  options: {
    server: { type: 'string', describe: 'The servers, as [tls://]HOST[:PORT],... (default: 127.0.0.1)' },
    interval: { type: 'number', describe: 'Seconds between two pulls from a host (default: 60)' },
    id: { type: 'number', describe: 'From 1 to 31, and different for each server that pulls (default: 1)' },
    'log-interval': { type: 'number', describe: 'Seconds between two complaints about a host (default: 900)' },
    ...RELAY_OPTIONS,
    ...BACKGROUND_OPTIONS,
  },
  async run(flags): Promise<void> {
    const { server = '127.0.0.1', id = 1, interval = 60 } = flags;
    if (!Number.isInteger(id) || id < 1 || id > 31) throw new UserError(`--id takes 1 to 31, but found "${id}"`);
    const options = {
      // Anyone can leave a message in a cache, so not even one on this machine is trusted.
      ...readRelayOptions(`xymonfetch-${id}`, server, flags, ''),
      id,
      port: Number(setting('XYMONDPORT')),
      intervalMs: aboveZero('interval', interval) * 1000,
      logIntervalMs: (flags['log-interval'] ?? 900) * 1000,
      mostBytes: readLimits().messageBytes,
    };
    if (await handOver({ log: flags.logfile ?? '', ...flags })) return;
    await runFetch(options, () => tryPidFile('xymonfetch', flags.pidfile));
  },
});
