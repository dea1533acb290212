import { RrdWorker } from '../../channels/rrd/worker.js';
import { runWorkerOnStream } from '../../channels/transport/worker.js';
import { setting } from '../../lib/config/settings.js';
import { stopRequested } from '../../lib/process/lifecycle.js';
import { defineCommand } from '../command.js';

const createWorker = ({ rrddir }: { rrddir?: string }): RrdWorker => new RrdWorker(rrddir ?? setting('XYMONRRDS'));

export default defineCommand({
  usage: '[options] < MESSAGES',
  options: { rrddir: { type: 'string', describe: 'The folder of RRD files (default: $XYMONRRDS)' } },
  meaningless: ['no-cache'],
  unsupported: ['extra-script', 'extra-tests', 'processor', 'no-rrd'],
  createWorker,
  run: (options) => runWorkerOnStream(createWorker(options), process.stdin, stopRequested()),
});
