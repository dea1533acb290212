import { UserError } from '../../lib/process/errors.js';
import { isReadinessAwaited } from '../../lib/process/lifecycle.js';
import { reportFindings } from '../check/report.js';
import { formatFinding, isError, summaryOf } from '../check/wording.js';
import { defineCommand } from '../command.js';
import { enterHome, HOME_OPTION } from '../home.js';

export default defineCommand({
  usage: '[--home DIR] [--report[=COLUMN]]',
  options: {
    ...HOME_OPTION,
    report: { type: 'optional', describe: "Send the findings to this column of the server's (default: config)" },
  },
  operands: 'any',
  async run({ home, report }, [stray]): Promise<number> {
    // To pass another home than the one that was meant would be worse than to stop.
    if (stray !== undefined) throw new UserError(`expected --home DIR, but found "${stray}"`);
    if (report !== undefined) {
      if (!/^[\w-]*$/.test(report)) throw new UserError(`--report takes the name of a column, but found "${report}"`);
      // A task has the settings of the running server, and the file may have another port by now.
      if (home !== undefined || !isReadinessAwaited()) enterHome(home);
      await reportFindings(report || 'config');
      // Whatever it has found, or the launcher would pause it.
      return 0;
    }
    const findings = await (await import('../check/home.js')).checkHome(home);
    console.log([...findings.map(formatFinding), `${summaryOf(findings)}.`].join('\n'));
    return findings.some(isError) ? 1 : 0;
  },
});
