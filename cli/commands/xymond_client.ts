import type { Options } from '../../channels/client/checks/check.js';
import { dumpRules, runTrial } from '../../channels/client/trial.js';
import { ClientWorker, type Outlet } from '../../channels/client/worker.js';
import { runWorkerOnStream } from '../../channels/transport/worker.js';
import { Rulebook } from '../../lib/analysis/rulebook.js';
import { setting } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { stopRequested } from '../../lib/process/lifecycle.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import { parseColor } from '../../lib/protocol/colors.js';
import { ComboSender } from '../../lib/protocol/combo-sender.js';
import { extendedCombo } from '../../lib/protocol/extcombo.js';
import { defineCommand, type Values } from '../command.js';

const OPTIONS = {
  config: { type: 'string', describe: 'The rules (default: etc/analysis.cfg)' },
  'no-update': { type: 'boolean', describe: 'Print the statuses, and send none' },
  'dump-config': { type: 'boolean', describe: 'Print the rules as they were understood' },
  test: { type: 'boolean', describe: 'Try the rules out, by question and answer' },
  'clear-color': { type: 'string', describe: 'The colour of a column with nothing to check (default: clear)' },
  'no-clear-msgs': { type: 'boolean', describe: 'Send no msgs status for a client that reports no logs' },
  'no-clear-files': { type: 'boolean', describe: 'Send no files status for a client that reports no files' },
  'no-clear-ports': { type: 'boolean', describe: 'Send no ports status for a host with no PORT rule' },
  'no-ps-listing': { type: 'boolean', describe: 'Leave the list of processes out of procs' },
  'no-port-listing': { type: 'boolean', describe: 'Leave the list of sockets out of ports' },
  'no-cpu-listing': { type: 'boolean', describe: 'Leave the output of top out of cpu' },
  'uptime-status': { type: 'boolean', describe: 'Judge the uptime in a column of its own' },
  unknownclientosok: { type: 'boolean', describe: 'Check the logs and files of systems that are not supported' },
  collectors: { type: 'string', describe: 'Take only the reports of these collectors; "default" is the client itself' },
} as const;
type Given = Values<typeof OPTIONS>;

const PRINTER: Outlet = {
  add: (messages) => messages.length && process.stdout.write(`${extendedCombo(messages)}\n`, 'latin1'),
  flush: () => undefined,
};

function readOptions(given: Given): Options {
  const clearColor = parseColor(given['clear-color'] ?? 'clear');
  if (!clearColor) throw new UserError(`--clear-color takes a colour, but found "${given['clear-color'] ?? ''}"`);
  const listings = { procs: given['no-ps-listing'], ports: given['no-port-listing'], cpu: given['no-cpu-listing'] };
  return {
    clearColor,
    omittedWhenClear: (['msgs', 'files', 'ports'] as const).filter((column) => given[`no-clear-${column}`]),
    withoutListing: Object.entries(listings).flatMap(([column, isOff]) => (isOff ? column : [])),
    hasUptimeColumn: given['uptime-status'] === true,
    acceptsUnknownSystems: given.unknownclientosok === true,
    cgiUrl: encodeText(setting('CGIBINURL')),
  };
}

function createWorker(given: Given): ClientWorker {
  const rulebook = new Rulebook(given.config);
  process.on('SIGHUP', () => rulebook.reload());
  const collectors = given.collectors?.split(',').map((name) => (name === 'default' ? '' : name));
  return new ClientWorker(rulebook, readOptions(given), given['no-update'] ? PRINTER : new ComboSender(), collectors);
}

export default defineCommand({
  usage: '[options] < MESSAGES',
  options: OPTIONS,
  meaningless: ['bfq', 'no-bfq'],
  unsupported: ['local'],
  createWorker,
  async run(given): Promise<void> {
    if (given['dump-config']) dumpRules(new Rulebook(given.config));
    else if (given.test) await runTrial(new Rulebook(given.config), readOptions(given));
    else await runWorkerOnStream(createWorker(given), process.stdin, stopRequested());
  },
});
