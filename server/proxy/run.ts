import { networkInterfaces } from 'node:os';
import { UserError } from '../../lib/process/errors.js';
import { announceReady, stopRequested } from '../../lib/process/lifecycle.js';
import { log, reopenLog } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Address, formatAddress } from '../../lib/protocol/address.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { isClientReport, withOrigin } from '../../lib/protocol/origin.js';
import type { Reply } from '../daemon/commands/request.js';
import { readLimits } from '../daemon/limits.js';
import { Listener } from '../daemon/network/listener.js';
import { excerpt } from '../daemon/observations.js';
import { type Intake, ProxyStatus } from './own-status.js';
import { Relay, type RelayOptions } from './relay.js';

const REPORT_CHECK_MS = 1000;
const LAST_CONNECTIONS_MS = 500;

export interface ProxyOptions extends RelayOptions {
  readonly listen: Address;
  readonly backlog: number;
  /** `HOST.COLUMN` of its own status. */
  readonly report: string | undefined;
  readonly logsDetails: boolean;
}

function leadsBack(server: Address, listen: Address): boolean {
  const host = server.host.replace(/^(?:localhost|0\.0\.0\.0)$/, '127.0.0.1');
  if (server.port !== listen.port) return false;
  if (!['0.0.0.0', '::'].includes(listen.host)) return [host, server.host].includes(listen.host);
  const own = Object.values(networkInterfaces()).flatMap((each) => each ?? []);
  return host.startsWith('127.') || own.some(({ address }) => address === host);
}

async function* later(reply: Promise<Bytes | undefined>): AsyncGenerator<Bytes> {
  yield (await reply) ?? '';
}

function pass(relay: Relay, message: Bytes, peer: string): Reply {
  const parts = relay.admit(message, peer);
  const [first] = parts;
  if (!first) return undefined;
  if (first.isQuestion) return later(relay.ask(first.text));
  relay.forward(parts.map(({ text }) => text));
  return isClientReport(message) ? later(relay.reply()) : undefined;
}

function startReporting(target: string, relay: Relay, intake: Intake): NodeJS.Timeout {
  const status = new ProxyStatus(target, relay, intake, Date.now());
  const report = (): void => {
    const message = status.messageIfDue(Date.now());
    // The mark ends the text where it ends here, be it merged or not.
    if (message) relay.forward([withOrigin(message, 'xymonproxy')]);
  };
  report();
  return setInterval(report, REPORT_CHECK_MS);
}

/** Runs the proxy until it is told to stop. `onListening` comes once it is certain to be the only one. */
export async function runProxy(options: ProxyOptions, onListening: () => void): Promise<void> {
  const { listen, servers, report } = options;
  const circle = servers.find(({ address }) => leadsBack(address, listen));
  if (circle) throw new UserError(`--server ${formatAddress(circle.address)} is this proxy; change it or --listen`);
  const stop = stopRequested();
  let { logsDetails } = options;
  process.on('SIGHUP', reopenLog);
  process.on('SIGUSR1', () => {
    logsDetails = !logsDetails;
    log.info(`each message is ${logsDetails ? 'now' : 'no longer'} logged`);
  });

  const relay = await Relay.open(options);
  const intake = { connections: 0, combos: 0, statuses: 0, others: 0, unread: 0, peakConnections: 0, peakBytes: 0 };
  const handle = (message: Bytes, peer: string): Reply => {
    // Port checks connect and say nothing.
    if (message === '') return undefined;
    log[logsDetails ? 'info' : 'debug'](`${peer} sent ${excerpt(message)}`);
    intake[message.startsWith('status') ? 'statuses' : /^(?:ext)?combo/.test(message) ? 'combos' : 'others']++;
    intake.peakBytes = Math.max(intake.peakBytes, listener.usage.heldBytes);
    return pass(relay, message, peer);
  };
  const observer = {
    countConnection(): void {
      intake.connections++;
      intake.peakConnections = Math.max(intake.peakConnections, listener.usage.connections);
    },
    reject(kind: string, why: string): void {
      intake.unread++;
      warnThrottled(kind, why);
    },
  };
  const listener: Listener = new Listener(handle, observer, readLimits(), options.timeoutMs);
  await listener.listen(listen, options.backlog);
  onListening();
  const reporting = report === undefined ? undefined : startReporting(report, relay, intake);
  log.info(`listening on ${formatAddress(listen)}, for ${relay.lanes.map(({ name }) => name).join(' and ')}`);
  announceReady();

  await stop;
  clearInterval(reporting);
  await listener.close(LAST_CONNECTIONS_MS);
  await relay.close();
}
