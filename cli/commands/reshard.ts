import { resolve } from 'node:path';
import { isShardCount, MOST_SHARDS } from '../../channels/transport/groups.js';
import { setting } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { defineCommand } from '../command.js';
import { reshard } from '../site/reshard.js';

export default defineCommand({
  usage: '--shards=N [options]',
  options: {
    shards: { type: 'number', describe: 'The number of shards that are running now' },
    group: { type: 'string', describe: 'Their group, if several keep RRD files' },
    rrddir: { type: 'string', describe: 'The folder to move files out of (default: $XYMONRRDS)' },
    'dry-run': { type: 'boolean', describe: 'Say what would move, and change nothing' },
  },
  async run({ shards, group, rrddir, 'dry-run': isDryRun = false }): Promise<number> {
    if (!isShardCount(shards))
      throw new UserError(`--shards takes the new number of shards, from 1 to ${MOST_SHARDS}, as in --shards=3`);
    const root = resolve(rrddir || setting('XYMONRRDS'));
    return (await reshard({ root, count: shards, group, isDryRun }, console.log)) ? 0 : 1;
  },
});
