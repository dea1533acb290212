import { DistributeWorker } from '../../channels/distribute/worker.js';
import { UserError } from '../../lib/process/errors.js';
import { parseAddress } from '../../lib/protocol/address.js';
import { daemonAddress } from '../../lib/protocol/send.js';
import { defineWorker } from '../worker-command.js';

export default defineWorker({
  options: { peer: { type: 'list', describe: 'HOST[:PORT] of a server to tell; give it once for each' } },
  createWorker({ peer = [] }) {
    if (peer.length === 0 || peer.includes('')) throw new UserError('name a server with --peer');
    return new DistributeWorker(peer.map((text) => parseAddress(text, daemonAddress())));
  },
});
