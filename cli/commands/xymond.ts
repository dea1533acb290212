import { join } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { writePidFile } from '../../lib/process/detach.js';
import { runDaemon } from '../../server/daemon/run.js';
import { BACKGROUND_OPTIONS, handOver } from '../background.js';
import { defineCommand } from '../command.js';

export default defineCommand({
  usage: '[options]',
  options: {
    hosts: { type: 'string', describe: 'The hosts.cfg file (default: $HOSTSCFG)' },
    listen: { type: 'string', describe: 'IP[:PORT] or [IPV6]:PORT (default: $BIGBOARD_LISTEN and $XYMONDPORT)' },
    lqueue: { type: 'number', describe: 'How many connections may wait to be accepted (default: 4096)' },
    timeout: { type: 'number', describe: 'Seconds that a client gets to finish its message (default: 10)' },
    'checkpoint-file': { type: 'string', describe: 'Save the state here, with a journal beside it' },
    'checkpoint-interval': { type: 'number', describe: 'Seconds between checkpoints (default: 900)' },
    restart: { type: 'string', describe: 'Load the state from this checkpoint and its journal' },
    ghosts: { type: 'string', describe: 'For hosts not in hosts.cfg: log (the default), drop, match or allow' },
    'no-purple': { type: 'boolean', describe: 'Never let a status go stale' },
    'flap-count': { type: 'number', describe: 'Colour changes that count as flapping; 0 for never (default: 5)' },
    'flap-seconds': { type: 'number', describe: 'The time within which they count (default: 1800)' },
    'delay-red': { type: 'number', describe: 'Minutes before red shows, where nothing else sets a delay' },
    'delay-yellow': { type: 'number', describe: 'The same for yellow' },
    'ack-each-color': { type: 'boolean', describe: 'An acknowledgement ends when the colour gets worse' },
    'ack-log': { type: 'string', describe: 'Log ackinfo commands to this file' },
    'merge-clientlocal': { type: 'boolean', describe: 'Send a client all sections of client-local.cfg that match' },
    'merge-clientconfig': { type: 'boolean', describe: 'The same' },
    'store-clientlogs': {
      type: 'string',
      describe: 'Post client data on clichg for all, these, or not !these columns',
    },
    'status-senders': { type: 'string', describe: 'Who may report for any host, as IP[/BITS],...' },
    'maint-senders': { type: 'string', describe: 'Who may disable, enable, acknowledge and schedule' },
    'admin-senders': { type: 'string', describe: 'Who may drop and rename' },
    'www-senders': { type: 'string', describe: 'Who may read the board' },
    'data-network': { type: 'string', describe: 'Know senders of --control-network by their address in this NET/BITS' },
    'control-network': { type: 'string', describe: 'The senders that --data-network maps, as NET/BITS,...' },
    'tls-listen': { type: 'string', describe: 'Also listen for TLS on IP[:PORT] (default port: 1985)' },
    'tls-cert': { type: 'string', describe: "The server's certificate and its chain, in PEM form" },
    'tls-key': { type: 'string', describe: 'Its key, if that is in another file' },
    'tls-ca': { type: 'string', describe: 'Ask clients for a certificate from this authority' },
    'tls-crl': { type: 'string', describe: 'Refuse the certificates on this revocation list' },
    'tls-clients': { type: 'string', describe: 'With --tls-ca, a certificate is required (the default) or optional' },
    'no-download': { type: 'boolean', describe: 'Refuse the download command' },
    dbghost: { type: 'string', describe: 'Copy all messages about this host to xymond.dbg in the temporary folder' },
    ...BACKGROUND_OPTIONS,
  },
  meaningless: ['bfq', 'no-bfq'],
  async run(options): Promise<number> {
    if (await handOver(options)) return 0;
    return runDaemon(options, () => writePidFile(options.pidfile ?? join(setting('XYMONSERVERLOGS'), 'xymond.pid')));
  },
});
