import type { AddressInfo } from 'node:net';
import { setting } from '../../lib/config/settings.js';
import { listenError } from '../../lib/process/errors.js';
import { announceReady, stopRequested } from '../../lib/process/lifecycle.js';
import { log } from '../../lib/process/log.js';
import { formatAddress, parseAddress } from '../../lib/protocol/address.js';
import { createApp } from '../../web/server/app.js';
import { defineCommand } from '../command.js';

export default defineCommand({
  usage: '[--listen=IP:PORT]',
  options: { listen: { type: 'string', describe: 'Where to listen (default: $BIGBOARD_WEB_LISTEN, 127.0.0.1:8984)' } },
  async run({ listen = setting('BIGBOARD_WEB_LISTEN') }): Promise<void> {
    const address = parseAddress(listen, { host: '127.0.0.1', port: 8984 });
    const stop = stopRequested();
    const app = await createApp();
    await app.listen({ ...address }).catch((error: unknown) => {
      throw listenError(error, formatAddress(address));
    });
    const host = ['0.0.0.0', '::'].includes(address.host) ? 'localhost' : address.host;
    const url = `http://${formatAddress({ host, port: (app.server.address() as AddressInfo).port })}/`;
    log.info(`serving ${url}`);
    announceReady(url);
    await stop;
    await app.close();
  },
});
