import { isInCharge, readRole } from '../../lib/nats/role.js';
import { usesNats } from '../../lib/nats/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { clockSec } from '../../lib/time/clock.js';
import { askDaemon } from '../../server/daemon/inquiries.js';
import { defineCommand } from '../command.js';
import { enterHome, HOME_OPTION } from '../home.js';
import { formatStatus } from '../status/format.js';

/** 3 is what init scripts give for a stopped service. 1 is left for a failure of the command itself. */
const EXIT_CODES = { ok: 0, trouble: 2, stopped: 3 };
const DOES_NOT_LEAD = 4;

/** The role file outlives its daemon, so that must answer too. */
async function leadOf(patienceMs: number): Promise<{ role: string; leads: boolean }> {
  const answer = await askDaemon('readers', patienceMs).catch(() => null);
  if (!answer) return { role: answer === null ? 'silent' : 'absent', leads: false };
  return usesNats() ? { role: readRole() ?? 'leader', leads: isInCharge() } : { role: 'leader', leads: true };
}

export default defineCommand({
  usage: '[--home DIR] [--json] [--leads]',
  options: {
    ...HOME_OPTION,
    json: { type: 'boolean', describe: 'Print JSON' },
    leads: { type: 'boolean', describe: "Print only the daemon's role, and exit 0 if it is in charge, else 4" },
    timeout: { type: 'number', describe: 'Seconds to wait for the daemon (default: 3)' },
  },
  async run({ home, json, leads, timeout = 3 }): Promise<number> {
    if (timeout === 0) throw new UserError('--timeout takes a number of seconds above 0');
    enterHome(home);
    if (leads) {
      const lead = await leadOf(timeout * 1000);
      console.log(json ? JSON.stringify(lead) : lead.role);
      return lead.leads ? 0 : DOES_NOT_LEAD;
    }
    // It loads all of alerting, which --leads must not wait for.
    const { gatherStatus } = await import('../status/gather.js');
    const nowSec = clockSec();
    const status = await gatherStatus(timeout * 1000, nowSec);
    console.log(json ? JSON.stringify(status, undefined, 2) : formatStatus(status, nowSec));
    return EXIT_CODES[status.state];
  },
});
