import { setting } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { parseAddress } from '../../lib/protocol/address.js';
import { runProxy } from '../../server/proxy/run.js';
import { BACKGROUND_OPTIONS, handOver } from '../background.js';
import { defineCommand } from '../command.js';
import { readRelayOptions, RELAY_OPTIONS, tryPidFile } from '../relay-options.js';

function reportTarget(report: string): string {
  if (!/^(?:[\w,.:-]+\.)?[\w-]+$/.test(report)) {
    throw new UserError(`--report takes COLUMN or HOST.COLUMN, but found "${report}"`);
  }
  return report.includes('.') ? report : `${setting('MACHINE')}.${report}`;
}

export default defineCommand({
  usage:
    '--server=ADDRESS[,ADDRESS...] [options]\n\nOthers than this machine may only report, unless a --senders option lists them',
  options: {
    server: { type: 'list', describe: 'The servers, as [tls://]HOST[:PORT],... The last one answers' },
    bbdisplay: { type: 'list', describe: "The same, by Hobbit's name" },
    listen: { type: 'string', describe: 'IP[:PORT] (default: every address, or loopback with a certificate)' },
    lqueue: { type: 'number', describe: 'How many connections may wait to be accepted (default: 512)' },
    report: { type: 'string', describe: 'Send a status about the proxy as [HOST.]COLUMN' },
    'log-details': { type: 'boolean', describe: 'Log each message; SIGUSR1 switches this' },
    'query-senders': { type: 'string', describe: 'Who may use query, config and download' },
    'www-senders': { type: 'string', describe: 'Who may read the board' },
    ...RELAY_OPTIONS,
    ...BACKGROUND_OPTIONS,
    daemon: { type: 'boolean', describe: 'Run in the background (the default)' },
    'no-daemon': { type: 'boolean', describe: 'Stay in the foreground' },
  },
  meaningless: ['hobbitd'],
  unsupported: ['bbpager'],
  async run(flags): Promise<void> {
    const servers = [...(flags.bbdisplay ?? []), ...(flags.server ?? [])].join();
    const relay = readRelayOptions('xymonproxy', servers, flags, '127.0.0.1,::1');
    // Whoever reaches the proxy speaks with its certificate.
    const host = relay.credentials.cert && relay.servers.some(({ isTls }) => isTls) ? '127.0.0.1' : '0.0.0.0';
    const options = {
      ...relay,
      listen: parseAddress(flags.listen ?? '', { host, port: Number(setting('XYMONDPORT')) }),
      backlog: flags.lqueue ?? 512,
      report: flags.report === undefined ? undefined : reportTarget(flags.report),
      logsDetails: flags['log-details'] ?? false,
    };
    if (await handOver({ log: flags.logfile ?? '', ...flags, daemon: true })) return;
    await runProxy(options, () => tryPidFile('xymonproxy', flags.pidfile));
  },
});
