import { HostdataWorker } from '../../channels/hostdata/worker.js';
import { setting } from '../../lib/config/settings.js';
import { defineWorker } from '../worker-command.js';

export default defineWorker({
  options: {
    logdir: { type: 'string', describe: 'Where the reports go (default: $CLIENTLOGS)' },
    'minimum-free': { type: 'number', describe: 'Keep none with less than this percentage free (default: 5)' },
    'recent-count': { type: 'number', describe: 'The most reports of one host in the --recent-period (default: 20)' },
    'recent-period': { type: 'number', describe: 'In minutes (default: 60)' },
  },
  createWorker: (given) =>
    new HostdataWorker({
      folder: given.logdir || setting('CLIENTLOGS'),
      leastFreePercent: given['minimum-free'] ?? 5,
      mostReports: given['recent-count'] ?? 20,
      periodSec: 60 * (given['recent-period'] ?? 60),
    }),
});
