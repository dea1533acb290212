import { trimBbFiles, type Trimming, trimRecord } from '../../channels/history/trim.js';
import { formatDiagnostic } from '../../lib/config/diagnostics.js';
import { hostsFile, setting } from '../../lib/config/settings.js';
import { readSource } from '../../lib/config/source.js';
import { isFolder } from '../../lib/files/folders.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { UserError } from '../../lib/process/errors.js';
import { askBoard } from '../../lib/protocol/board.js';
import { statusKey, SUMMARY_HOST } from '../../lib/protocol/names.js';
import { defineCommand } from '../command.js';

/** Dropping by a list that is not whole would cost the history of all that it lacks. */
async function keptNames(dropsHosts: boolean, dropsColumns: boolean): Promise<Pick<Trimming, 'isKept' | 'hosts'>> {
  const source = readSource(hostsFile(), ['dispinclude', 'netinclude']);
  const { hosts } = parseHosts(source);
  if (dropsHosts && (!source.isComplete || hosts.size === 0)) {
    const reason = source.diagnostics.map(formatDiagnostic).join('; ') || 'it has no host';
    throw new UserError(`nothing is removed, since --drop needs the whole of hosts.cfg: ${reason}`);
  }
  const rows = dropsColumns ? await askBoard('', 'hostname,testname') : [];
  if (dropsColumns && !rows.some(([, column]) => !['info', 'trends'].includes(column ?? ''))) {
    throw new UserError('nothing is removed, since --dropsvcs needs the board, and the daemon gave no status');
  }
  const tracked = new Set(rows.map((row) => row.join('|').toLowerCase()));
  return {
    hosts: [...hosts.values()].map(({ name }) => name),
    isKept(host, column) {
      if (host !== SUMMARY_HOST && !hosts.has(host.toLowerCase())) return !dropsHosts;
      return !dropsColumns || column === undefined || tracked.has(statusKey({ host, column }));
    },
  };
}

export default defineCommand({
  usage: '--cutoff=TIME [options]',
  options: {
    cutoff: { type: 'number', describe: 'Remove what is older than this epoch time' },
    outdir: { type: 'string', describe: 'Write the results to this folder, and leave the originals alone' },
    drop: { type: 'boolean', describe: 'Remove all of the hosts that hosts.cfg lacks' },
    dropsvcs: { type: 'boolean', describe: 'Remove all of the columns that the board lacks' },
    droplogs: { type: 'boolean', describe: 'Trim histlogs/ too' },
    progress: { type: 'string', describe: 'Print a line for every so many steps (default: 100)' },
  },
  async run({ cutoff, outdir, drop = false, dropsvcs = false, droplogs = false, progress }): Promise<void> {
    if (cutoff === undefined) throw new UserError('--cutoff is needed, as in --cutoff=$(date +%s --date="1 year ago")');
    if (cutoff > Date.now() / 1000 + 86_400 * 366)
      throw new UserError(`--cutoff takes seconds since 1970, but ${cutoff} is far in the future`);
    if (outdir !== undefined && !isFolder(outdir)) {
      throw new UserError(`--outdir takes a folder, but there is none at "${outdir}"`);
    }
    if (!/^(?:[1-9]\d*)?$/.test(progress ?? ''))
      throw new UserError(`--progress takes a number of steps, but found "${progress ?? ''}"`);
    let steps = 0;
    const onStep = (): void => {
      if (++steps % (Number(progress) || 100) === 0 && progress !== undefined) console.log(`${steps} steps done`);
    };
    const trimming = {
      cutoffSec: cutoff,
      dropsLogs: droplogs,
      outFolder: outdir,
      onStep,
      ...(await keptNames(drop, dropsvcs)),
    };
    const [events, columns] = trimRecord(setting('BIGBOARD_HISTORY_DB'), trimming);
    trimBbFiles({ hist: setting('XYMONHISTDIR'), histlogs: setting('XYMONHISTLOGS') }, trimming);
    if (progress !== undefined) console.log(`Removed ${events} old events and ${columns} whole columns`);
  },
});
