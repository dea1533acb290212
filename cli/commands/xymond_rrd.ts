import { Troubles } from '../../channels/rrd/troubles.js';
import { RrdWorker } from '../../channels/rrd/worker.js';
import { WHOLE } from '../../channels/transport/groups.js';
import { runWorkerOnStream } from '../../channels/transport/worker.js';
import { setting } from '../../lib/config/settings.js';
import { stopRequested } from '../../lib/process/lifecycle.js';
import { log } from '../../lib/process/log.js';
import { finishStopped } from '../../lib/rrd/cache/stopped.js';
import { RrdStore } from '../../lib/rrd/cache/store.js';
import { listItems } from '../../lib/rrd/column-map.js';
import { readShard } from '../channel-options.js';
import { defineCommand, type Values } from '../command.js';

/** A stopping server leaves the rest in the journal for its next start. */
const CLOSING_MS = 3000;

const OPTIONS = {
  rrddir: { type: 'string', describe: 'The folder of RRD files (default: $XYMONRRDS)' },
  'no-cache': { type: 'boolean', describe: 'Write each sample to its file at once' },
  'no-rrd': { type: 'boolean', describe: 'Write no files; of use with --processor' },
  finish: { type: 'boolean', describe: 'Write the samples that stopped workers left in their journals, and exit' },
  processor: { type: 'string', describe: 'A program that gets a line for every update' },
  'extra-script': { type: 'string', describe: 'A program that finds the numbers in the --extra-tests' },
  'extra-tests': { type: 'string', describe: 'The columns for the --extra-script, with commas between' },
} as const;

function createWorker(given: Values<typeof OPTIONS>, channel: string, closingMs = CLOSING_MS): Promise<RrdWorker> {
  const [script, names] = [given['extra-script'], listItems(given['extra-tests'] ?? '')];
  if (Boolean(script) !== names.length > 0)
    log.warn('--extra-script and --extra-tests have no effect without each other');
  return RrdWorker.create({
    folder: given.rrddir || setting('XYMONRRDS'),
    channel,
    shard: readShard({ shard: process.env.BIGBOARD_SHARD || undefined }) ?? WHOLE,
    group: process.env.BIGBOARD_GROUP || undefined,
    usesCache: !given['no-cache'],
    writesFiles: !given['no-rrd'],
    processor: given.processor || undefined,
    extra: script ? { script, names } : undefined,
    closingMs,
  });
}

export default defineCommand({
  usage: '[options] < MESSAGES',
  options: OPTIONS,
  meaningless: ['bfq', 'no-bfq'],
  createWorker,
  async run(given): Promise<void> {
    if (!given.finish)
      return runWorkerOnStream(await createWorker(given, 'stdin', Infinity), process.stdin, stopRequested());
    await finishStopped(new RrdStore(given.rrddir || setting('XYMONRRDS'), new Troubles()));
  },
});
