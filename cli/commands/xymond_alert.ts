import { createHash } from 'node:crypto';
import { basename, join, relative, resolve } from 'node:path';
import { factsAbout } from '../../channels/alert/alert.js';
import type { Message } from '../../channels/alert/message.js';
import { dumpRules, explain } from '../../channels/alert/rules/explain.js';
import { LiveSite } from '../../channels/alert/rules/site.js';
import { AlertWorker } from '../../channels/alert/worker.js';
import { runWorkerOnStream } from '../../channels/transport/worker.js';
import { configFile, setting, siteEtc } from '../../lib/config/settings.js';
import { usesNats } from '../../lib/nats/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { stopRequested } from '../../lib/process/lifecycle.js';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { parseColor } from '../../lib/protocol/colors.js';
import { parseDurationSec } from '../../lib/protocol/duration.js';
import { clockSec } from '../../lib/time/clock.js';
import { defineCommand, type Values } from '../command.js';

const CLOSING_MS = 3000;

const OPTIONS = {
  config: { type: 'string', describe: 'The rules (default: etc/alerts.cfg)' },
  'checkpoint-file': {
    type: 'string',
    describe: "Take over this checkpoint of Xymon's, and keep the state in FILE.db (default: $XYMONTMP/alerts.db)",
  },
  cfid: { type: 'boolean', describe: "Add the recipient's line number to each subject" },
  trace: { type: 'string', describe: 'Write the reasons for each alert to this file' },
  'dump-config': { type: 'boolean', describe: 'Print the rules as they were understood' },
  test: { type: 'string', describe: 'With HOST COLUMN: say who would be told, and why' },
  color: { type: 'string', describe: 'For --test (default: red)' },
  duration: { type: 'string', describe: 'For --test: how long it has lasted, in minutes (default: 0)' },
  group: { type: 'string', describe: 'For --test: its groups, from analysis.cfg' },
  class: { type: 'string', describe: "For --test: the host's class, where hosts.cfg gives none" },
  time: { type: 'number', describe: 'For --test: an epoch time (default: now)' },
} as const;
type Given = Values<typeof OPTIONS>;

const isStandard = (config: string): boolean =>
  [configFile('alerts.cfg'), join(siteEtc(), 'alerts.cfg')].some((file) => resolve(file) === resolve(config));
const suffixFor = (name: string): string => `-${createHash('sha256').update(name).digest('hex').slice(0, 8)}`;

/** Workers with different rules each have a state of their own. */
function stateFile({ config, 'checkpoint-file': checkpoint }: Given): string {
  if (checkpoint) return `${checkpoint}.db`;
  const suffix = config === undefined || isStandard(config) ? '' : suffixFor(resolve(config));
  return join(setting('XYMONTMP'), `alerts${suffix}.db`);
}

/** The same for the same task in another home, wherever that lies. */
function streamSuffix({ config, 'checkpoint-file': checkpoint }: Given): string {
  const inHome = config === undefined || isStandard(config) ? '' : relative(setting('XYMONHOME'), config);
  const rules = config && inHome.startsWith('..') ? resolve(config) : inHome;
  return rules || checkpoint ? suffixFor(`${rules}\n${basename(checkpoint ?? '')}`) : '';
}

async function createWorker(given: Given, closingMs: number): Promise<AlertWorker> {
  const { Exchange } = usesNats() ? await import('../../channels/alert/sharing/exchange.js') : {};
  const site = new LiveSite(given.config);
  process.on('SIGHUP', () => site.reload());
  return new AlertWorker(site, {
    stateFile: stateFile(given),
    checkpoint: given['checkpoint-file'],
    showsLine: given.cfid === true,
    traceFile: given.trace,
    closingMs,
    openExchange: Exchange && ((ledger, party) => new Exchange(streamSuffix(given), ledger, party)),
  });
}

function trial(given: Given, [columnWord]: readonly string[]): Bytes[] {
  const { test: hostWord, duration = '0', time: nowSec = clockSec() } = given;
  const color = parseColor(given.color ?? 'red');
  if (!hostWord || !columnWord) throw new UserError('--test takes a host and a column');
  if (!color) throw new UserError(`--color takes a colour, but found "${given.color ?? ''}"`);
  if (!/^\d[\dmhdw]*$/.test(duration))
    throw new UserError(`--duration takes minutes, or a time like 2h, but found "${duration}"`);
  const site = new LiveSite(given.config);
  const listed = site.host(encodeText(hostWord));
  const [host, column, seconds] = [
    listed?.name ?? encodeText(hostWord),
    encodeText(columnWord),
    parseDurationSec(duration),
  ];
  if (!site.alertColors.has(color)) return [`Nobody is told: ${color} is not among the ALERTCOLORS.`];
  const facts = factsAbout(
    { host, column, className: encodeText(given.class ?? ''), groups: encodeText(given.group ?? '') },
    listed,
  );
  const situation = {
    isNotice: false,
    color,
    troubleSec: seconds,
    colorSec: seconds,
    nowSec,
    weekday: site.weekday(host, nowSec),
  };
  const message: Message = {
    kind: 'alert',
    host,
    column,
    ip: '',
    color,
    colors: [],
    cookie: 12_345,
    startSec: 0,
    timeSec: 0,
    text: '',
  };
  const warning = listed ? [] : [`${host} is not in hosts.cfg, so it is taken to be on the top page.`];
  return [...warning, ...explain(site.rules(), facts, situation, message)];
}

export default defineCommand({
  usage: '[options] < MESSAGES, or --test HOST COLUMN [options]',
  options: OPTIONS,
  operands: 'any',
  // The state is saved with every change.
  meaningless: ['checkpoint-interval'],
  createWorker: (given) => createWorker(given, CLOSING_MS),
  async run(given, operands): Promise<void> {
    if (given.test === undefined && !given['dump-config']) {
      const stop = stopRequested();
      return runWorkerOnStream(await createWorker(given, Infinity), process.stdin, stop);
    }
    const lines = given.test === undefined ? dumpRules(new LiveSite(given.config).rules()) : trial(given, operands);
    for (const line of lines) console.log(decodeText(line));
  },
});
