import type { AddressInfo } from 'node:net';
import { describeRecipients } from '../../channels/alert/rules/describe.js';
import { LiveSite } from '../../channels/alert/rules/site.js';
import { setting } from '../../lib/config/settings.js';
import { listenError } from '../../lib/process/errors.js';
import { announceReady, stopRequested } from '../../lib/process/lifecycle.js';
import { log } from '../../lib/process/log.js';
import { formatAddress, parseAddress } from '../../lib/protocol/address.js';
import { createApp } from '../../web/http/app.js';
import { defineCommand } from '../command.js';

export default defineCommand({
  usage: '[--listen=IP:PORT] [--read-only --database=FILE]',
  options: {
    listen: { type: 'string', describe: 'Where to listen (default: $BIGBOARD_WEB_LISTEN, 127.0.0.1:8984)' },
    database: { type: 'string', describe: 'The event record (default: $BIGBOARD_HISTORY_DB)' },
    'read-only': { type: 'boolean', describe: 'Show only the event record, with no daemon, and write nothing' },
    alerts: { type: 'string', describe: 'The alert rules to show (default: etc/alerts.cfg)' },
  },
  async run({
    listen = setting('BIGBOARD_WEB_LISTEN'),
    database,
    alerts,
    'read-only': isReadOnly = false,
  }): Promise<void> {
    const address = parseAddress(listen, { host: '127.0.0.1', port: 8984 });
    const stop = stopRequested();
    const alerting = new LiveSite(alerts);
    const { app, isSecure } = await createApp({
      database,
      isReadOnly,
      recipientsOf: (facts) => describeRecipients(alerting.rules(), facts, alerting.alertColors),
    });
    await app.listen({ ...address }).catch((error: unknown) => {
      throw listenError(error, formatAddress(address));
    });
    const host = ['0.0.0.0', '::'].includes(address.host) ? 'localhost' : address.host;
    const { port } = app.server.address() as AddressInfo;
    const url = `${isSecure ? 'https' : 'http'}://${formatAddress({ host, port })}/`;
    log.info(`serving ${url}`);
    announceReady(url);
    await stop;
    await Promise.all([app.close(), alerting.close()]);
  },
});
