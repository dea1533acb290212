import { UserError } from '../../lib/process/errors.js';
import { defineCommand } from '../command.js';
import { enterHome, HOME_OPTION } from '../home.js';
import { formatStatus } from '../status/format.js';
import { gatherStatus } from '../status/gather.js';

/** 3 is what init scripts give for a stopped service. 1 is left for a failure of the command itself. */
const EXIT_CODES = { ok: 0, trouble: 2, stopped: 3 };

export default defineCommand({
  usage: '[--home DIR] [--json]',
  options: {
    ...HOME_OPTION,
    json: { type: 'boolean', describe: 'Print JSON' },
    timeout: { type: 'number', describe: 'Seconds to wait for the daemon (default: 3)' },
  },
  async run({ home, json, timeout = 3 }): Promise<number> {
    if (timeout === 0) throw new UserError('--timeout takes a number of seconds above 0');
    enterHome(home);
    const nowSec = Math.floor(Date.now() / 1000);
    const status = await gatherStatus(timeout * 1000, nowSec);
    console.log(json ? JSON.stringify(status, undefined, 2) : formatStatus(status, nowSec));
    return EXIT_CODES[status.state];
  },
});
