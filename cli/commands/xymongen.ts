import { runWorkerOnStream } from '../../channels/transport/worker.js';
import { setting } from '../../lib/config/settings.js';
import { stopRequested } from '../../lib/process/lifecycle.js';
import { generateOnce, PageWorker } from '../../web/generator/generator.js';
import { defineCommand } from '../command.js';

export default defineCommand({
  usage: '[options] [FOLDER]',
  operands: 'any',
  options: {
    worker: { type: 'boolean', describe: 'Follow a channel on standard input, rather than run once' },
    nopropred: { type: 'string', describe: 'Columns whose red and yellow colour no page' },
    nopropyellow: { type: 'string', describe: 'Columns whose yellow colours no page' },
    noproppurple: { type: 'string', describe: 'Columns whose purple colours no page' },
    nopropack: { type: 'string', describe: 'Columns that colour no page while acknowledged' },
  },
  meaningless: ['recentgifs', 'subpagecolumns', 'pagetitle-links', 'maxrows', 'no-eventlog', 'no-acklog'],
  unsupported: [
    'pageset',
    'template',
    'rss',
    'wml',
    'report',
    'reportopts',
    'snapshot',
    'ignorecolumns',
    'includecolumns',
    'nongreen-colors',
    'nongreen-ignorecolumns',
    'no-nongreen',
    'doccgi',
    'docurl',
    'tooltips',
  ],
  createWorker: (options) => new PageWorker(setting('XYMONWWWDIR'), options),
  run: (options, [folder = setting('XYMONWWWDIR')]) =>
    options.worker
      ? runWorkerOnStream(new PageWorker(folder, options), process.stdin, stopRequested())
      : generateOnce(folder, options),
});
