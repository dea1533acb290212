import { ownHostNames } from '../../lib/config/settings.js';
import { readOwnHostName } from '../../lib/hosts/own-name.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { hasFullClient, ownReport } from '../../server/localclient/report.js';
import { defineCommand } from '../command.js';

const send = (message: string): Promise<string> =>
  sendToDaemon(message).catch((error: unknown) => {
    throw new UserError(`cannot reach the daemon: ${errorText(error)}`);
  });

export default defineCommand({
  usage: '[options]',
  options: {
    hostname: { type: 'string', describe: "The name to report as (default: this server's in hosts.cfg)" },
    'no-update': { type: 'boolean', describe: 'Print the report, and do not send it' },
  },
  async run({ hostname = readOwnHostName(), 'no-update': isDryRun }): Promise<void> {
    if (hostname === undefined)
      return log.info(`nothing is reported, since hosts.cfg lacks ${ownHostNames().join(' and ')}`);
    const host = encodeText(hostname);
    if (isDryRun) process.stdout.write(await ownReport(host), 'latin1');
    else if (!hasFullClient(await send(`clientlog ${host}`), Date.now() / 1000)) await send(await ownReport(host));
  },
});
