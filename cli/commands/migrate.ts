import { join } from 'node:path';
import { UserError } from '../../lib/process/errors.js';
import { defineCommand } from '../command.js';
import { migrate, REPORT_NAME } from '../migrate/migrate.js';

export default defineCommand({
  usage: 'SOURCE --home DIR [--dry-run] [--root DIR] [--owner USER]',
  operands: 'any',
  options: {
    home: {
      type: 'string',
      describe: 'The home to make, or to catch up. SOURCE is the XYMONHOME, its parent, its etc or its xymonserver.cfg',
    },
    'dry-run': { type: 'boolean', describe: 'Write nothing, and report what would come over' },
    root: { type: 'string', describe: "For a copy of another machine's files: the folder that stands for its /" },
    owner: {
      type: 'string',
      describe: "As root: who gets the home (default: its owner, or that of the source's data)",
    },
  },
  async run({ home, root, owner, 'dry-run': isDryRun = false }, [source, ...rest]): Promise<number> {
    if (!source || !home || rest.length) {
      throw new UserError(
        'name one source and the new home, as in: bigboard migrate /usr/lib/xymon --home /srv/bigboard',
      );
    }
    const report = await migrate({ source, home, root, owner, isDryRun });
    console.log(report.text(isDryRun, isDryRun));
    if (isDryRun) console.log('This was a dry run: nothing was written.');
    else
      console.log(
        `The whole report is in ${join(home, REPORT_NAME)}.\nOnce Xymon is stopped: bigboard start --home ${home}`,
      );
    return report.isIncomplete ? 1 : 0;
  },
});
