import { appendFileSync } from 'node:fs';
import { logDiagnostics } from '../../lib/config/diagnostics.js';
import { ownColumn } from '../../lib/config/old-names.js';
import { ownHostNames, setting } from '../../lib/config/settings.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { withCommas } from '../../lib/protocol/names.js';
import { clockSec } from '../../lib/time/clock.js';
import { ctime } from '../../lib/time/ctime.js';
import { deliver, print } from '../../server/net/deliver.js';
import { Failures } from '../../server/net/failures.js';
import { readNetOptions } from '../../server/net/options.js';
import { failedLookups, hugeReplies, runStatus, Timing } from '../../server/net/report.js';
import { planTests, readProtocols } from '../../server/net/site.js';
import { surveyHosts } from '../../server/net/survey.js';
import { messagesFor } from '../../server/net/verdict/messages.js';
import { defineCommand, type Values } from '../command.js';

const OPTIONS = {
  'no-update': { type: 'boolean', describe: 'Print the statuses, and send none' },
  report: { type: 'optional', describe: 'Report on the run, in this column (default: xymonnet)' },
  timeout: { type: 'number', describe: 'Seconds that one test may take (default: 10)' },
  cmdtimeout: { type: 'number', describe: 'Seconds that a traceroute may take (default: 30)' },
  concurrency: { type: 'number', describe: 'How many tests run at once (default: 256)' },
  shuffle: { type: 'boolean', describe: 'Run the tests in random order' },
  'source-ip': { type: 'string', describe: 'Test from this address' },
  'test-untagged': { type: 'boolean', describe: 'With XYMONNETWORK, also test the hosts with no NET: tag' },
  loadhostsfromxymond: { type: 'boolean', describe: 'Ask the daemon for hosts.cfg' },
  validity: { type: 'number', describe: 'Minutes until a result goes purple (default: 30)' },
  frequenttestlimit: { type: 'number', describe: 'Seconds for which a failed host is retested (default: 1800)' },
  timelimit: { type: 'number', describe: 'Warn of a run that takes more seconds (default: $TASKSLEEP)' },
  huge: { type: 'number', describe: 'Warn of a reply that has more bytes' },
  dns: { type: 'string', describe: 'standard: look names up, else use the listed address; or ip; or only' },
  'dns-timeout': { type: 'number', describe: 'Seconds for all lookups together (default: 30)' },
  'dns-max-all': { type: 'number', describe: 'The older name of --dns-timeout' },
  'no-ares': { type: 'boolean', describe: "Look names up with the system's resolver" },
  dnslog: { type: 'string', describe: 'Add failed lookups to this file' },
  ping: { type: 'optional', describe: 'Ping whatever CONNTEST says, for this column (default: $PINGCOLUMN)' },
  noping: { type: 'boolean', describe: 'Do not ping' },
  'ping-tasks': { type: 'number', describe: 'How many ping programs run (default: one for each 1,000 hosts, up to 8)' },
  trace: { type: 'boolean', describe: 'Trace the route to each host that does not answer' },
  notrace: { type: 'boolean', describe: 'Do so only for hosts with the tag trace (the default)' },
  checkresponse: { type: 'optional', describe: 'Give a wrong reply this colour (default: yellow)' },
  'no-flags': { type: 'boolean', describe: 'Leave the flags out of the first line' },
  content: { type: 'string', describe: 'The column of content tests (default: content)' },
  'bb-proxy-syntax': { type: 'boolean', describe: 'Take http://PROXY/URL for a URL behind a proxy' },
  ssl: { type: 'string', describe: 'The column of certificates (default: sslcert)' },
  'no-ssl': { type: 'boolean', describe: 'Send no such column' },
  sslwarn: { type: 'number', describe: 'Days left at which a certificate is yellow (default: 30)' },
  sslalarm: { type: 'number', describe: 'Days left at which it is red (default: 10)' },
  sslbits: { type: 'number', describe: 'A cipher with fewer bits is red' },
  sslkeysize: { type: 'number', describe: 'An RSA key with fewer bits is yellow' },
  'no-cipherlist': { type: 'boolean', describe: 'Do not show the cipher' },
  showallciphers: { type: 'boolean', describe: 'Show all that this machine has, too' },
  sni: { type: 'optional', describe: 'on (the default) or off: whether TLS names the host' },
  timing: { type: 'boolean', describe: 'Print the time that each part took' },
  dump: { type: 'optional', describe: 'Print the tests: before, after or both (the default)' },
  services: { type: 'boolean', describe: 'List the services of protocols.cfg, and test nothing' },
} as const;
type Given = Values<typeof OPTIONS>;

const ONLY_ONCE = ['no-update', 'report', 'timing', 'dump', 'timelimit'];
const SECRET_FIELDS = ['login', 'client', 'data', 'authority'];

function listServices(): void {
  const { services, diagnostics } = readProtocols();
  logDiagnostics(diagnostics);
  for (const [name, { port, steps, farewell, isTls }] of services) {
    const said = [
      ...steps.map((step) => ('text' in step ? `${step.verb} ${JSON.stringify(step.text)}` : step.verb)),
      ...farewell.map((line) => `send ${JSON.stringify(line)}`),
    ];
    console.log(
      `${decodeText(name).padEnd(20)} ${String(port ?? '-').padStart(5)} ${isTls ? 'TLS' : '   '} ${said.join(', ')}`.trimEnd(),
    );
  }
}

function dump(host: string, value: unknown): void {
  const plain = (key: string, part: unknown): unknown => (part && SECRET_FIELDS.includes(key) ? '***' : part);
  console.log(`${decodeText(host)}: ${JSON.stringify(value, plain)}`);
}

function optionWords(given: Given): string[] {
  return Object.entries(given)
    .filter(([name]) => Object.hasOwn(OPTIONS, name) && !ONLY_ONCE.includes(name))
    .flatMap(([name, value]) =>
      value === false ? [] : `--${name}${value === true || value === '' ? '' : `=${String(value)}`}`,
    );
}

/** The results matter more than a file that cannot be written. Gives the trouble. */
function attempt(what: string, write: () => void): string[] {
  try {
    write();
    return [];
  } catch (error) {
    return [`Cannot write ${what}: ${errorText(error)}`];
  }
}

export default defineCommand({
  usage: '[options] [HOST...]',
  options: OPTIONS,
  operands: 'any',
  meaningless: ['conntimeout'],
  async run(given, names): Promise<void> {
    if (given.services) return listServices();
    const dumps =
      given.dump === undefined
        ? []
        : { '': ['before', 'after'], both: ['before', 'after'], before: ['before'], after: ['after'] }[given.dump];
    if (!dumps) throw new UserError(`--dump takes before, after or both, but found "${given.dump ?? ''}"`);
    const [options, timing, nowSec] = [readNetOptions(given), new Timing(), clockSec()];
    const failures = new Failures(nowSec);
    const plans = await planTests(names, given.loadhostsfromxymond === true, options, nowSec);
    logDiagnostics(plans.diagnostics);
    if (names.length && plans.reported.length === 0) throw new UserError('there is no host to test');
    for (const { host, ping, tests } of plans.reported) {
      if (dumps.includes('before')) dump(host.name, { ping, tests });
      if (names.length && !ping && tests.length === 0) log.warn(`${decodeText(host.name)} has no network test`);
    }
    timing.mark('Tests loaded');

    const survey = await surveyHosts([...plans.reported, ...plans.consulted], options, (phase) => timing.mark(phase));
    const reported = [...survey.hosts.values()].slice(0, plans.reported.length);
    const messages = reported.flatMap((findings) => messagesFor(findings, survey, { options, failures, nowSec }));
    for (const { plan, ip, echoes, outcomes } of dumps.includes('after') ? reported : [])
      dump(plan.host.name, { ip, echoes, outcomes: [...outcomes.values()] });
    const { dnslog, huge, timelimit = Number(setting('TASKSLEEP')) } = given;
    const [unresolved, oversized] = [failedLookups(survey), huge ? hugeReplies(survey, huge) : []];
    const hasUnpinged = reported.some(
      ({ plan, ip, echoes }) => ip && plan.ping?.isOff === false && echoes.length === 0,
    );
    const troubles = [
      ...oversized,
      ...(hasUnpinged ? survey.pingFaults : []),
      ...(timing.seconds > timelimit
        ? [`The run took ${timing.seconds.toFixed(0)} s, which is over the --timelimit`]
        : []),
      ...attempt(
        'the counts of failures',
        () => names.length === 0 && failures.save(optionWords(given).map(encodeText), given.frequenttestlimit ?? 1800),
      ),
      ...attempt(
        'the --dnslog',
        () => dnslog && appendFileSync(dnslog, unresolved.map((line) => `${ctime(nowSec)} ${line}\n`).join('')),
      ),
    ];
    for (const trouble of troubles) log.warn(trouble);
    timing.mark('Test results judged');

    if (given.report !== undefined) {
      const own = ownHostNames().find((name) => plans.listed.has(name.toLowerCase())) ?? setting('MACHINE');
      const text = runStatus(
        plans,
        survey,
        messages.length,
        troubles,
        [...(hasUnpinged ? [] : survey.pingFaults), ...unresolved],
        timing,
      );
      messages.push(
        `status+${options.validityMinutes} ${withCommas(own)}.${given.report || ownColumn('xymonnet')} ${text}`,
      );
    }
    if (given['no-update']) print(messages);
    else await deliver(messages);
    timing.mark('Test results transmitted');
    if (given.timing) console.log(timing.table());
  },
});
