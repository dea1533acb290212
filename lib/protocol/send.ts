import { connect, type Socket } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import { setting } from '../config/settings.js';
import { readRole } from '../nats/role.js';
import { usesNats } from '../nats/settings.js';
import { errorText } from '../process/errors.js';
import { warnThrottled } from '../process/throttled-log.js';
import { type Address, formatAddress, parseAddress } from './address.js';
import type { Bytes } from './bytes.js';

const SILENCE_MS = 15_000;

/** For what an address leaves out. */
export const usualAddress = (): Address => ({ host: '127.0.0.1', port: Number(setting('XYMONDPORT')) });

/** What the address 0.0.0.0 stands for. */
export const listedServers = (): string[] => setting('XYMSERVERS').match(/\S+/g) ?? [];

/** Where this site's own programs find the daemons. The first is the one to ask. */
export function daemonAddresses(): [Address, ...Address[]] {
  const fallback = usualAddress();
  const server = setting('XYMSRV');
  const [first = '', ...others] = server === '0.0.0.0' ? listedServers() : [server];
  return [parseAddress(first, fallback), ...others.map((each) => parseAddress(each, fallback))];
}

export const daemonAddress = (): Address => daemonAddresses()[0];

/** For a name with several addresses Node gives one error that holds the others, and has no message itself. */
export const firstFault = (error: Error): Error =>
  error instanceof AggregateError ? (error.errors[0] as Error) : error;

/** For a peer that is not trusted to end its reply. */
export interface ReplyBounds {
  readonly mostBytes?: number;
  readonly totalMs?: number;
}

/** One message and its reply, on a socket that is connecting. `timeoutMs` is the longest silence. */
export function exchange(
  socket: Socket,
  to: Address,
  message: Bytes,
  timeoutMs: number,
  { mostBytes = Infinity, totalMs = Infinity }: ReplyBounds = {},
): Promise<Bytes> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    const endMs = performance.now() + totalMs;
    const giveUp = (why: string): void => void socket.destroy(new Error(why));
    socket.setTimeout(timeoutMs, () => giveUp(`no answer from ${formatAddress(to)} in ${timeoutMs} ms`));
    socket.on('error', (error) => reject(firstFault(error)));
    socket.on('data', (chunk) => {
      chunks.push(chunk);
      if (socket.bytesRead > mostBytes) giveUp(`the reply is longer than ${mostBytes} bytes`);
      else if (performance.now() > endMs) giveUp(`the reply takes longer than ${totalMs} ms`);
    });
    socket.on('end', () => resolve(Buffer.concat(chunks).toString('latin1')));
    socket.end(message, 'latin1');
  });
}

/** Sends one message and resolves with the reply, which is empty for most commands and for every refusal. */
export async function sendMessage(
  to: Address,
  message: Bytes,
  timeoutMs = SILENCE_MS,
  bounds?: ReplyBounds,
): Promise<Bytes> {
  return exchange(connect({ host: to.host, port: to.port }), to, message, timeoutMs, bounds);
}

/** The longest silence of a daemon while there is another to try. */
const BEFORE_NEXT_MS = 4000;
const PROBE_EVERY_MS = 30_000;

/** Set while the best daemon does not answer. */
let detour: { readonly to: string; probedMs: number } | undefined;

function isOwnDaemon({ host, port }: Address): boolean {
  const own = Object.values(networkInterfaces()).flatMap((list = []) => list.map(({ address }) => address));
  return port === Number(setting('XYMONDPORT')) && [...own, 'localhost', hostname()].includes(host);
}

/** Where two daemons disagree, as while NATS is away, a home must go by its own. */
function bestFirst(addresses: readonly Address[]): Address[] {
  const own = readRole() === undefined ? undefined : addresses.find(isOwnDaemon);
  return own ? [own, ...addresses.filter((each) => each !== own)] : [...addresses];
}

/** In the background, so that no message waits for a daemon that is still frozen. */
function probe(best: Address): void {
  if (!detour || performance.now() - detour.probedMs < PROBE_EVERY_MS) return;
  detour.probedMs = performance.now();
  sendMessage(best, 'ping', 1000).then(
    () => (detour = undefined),
    () => undefined,
  );
}

/** Like `sendMessage`, to the site's daemon. With NATS, any of XYMSERVERS will do, since they share one state. */
export async function sendToDaemon(message: Bytes, timeoutMs = SILENCE_MS): Promise<Bytes> {
  const addresses = daemonAddresses();
  if (addresses.length === 1 || !usesNats()) return sendMessage(addresses[0], message, timeoutMs);
  const untried = bestFirst(addresses);
  const [best = addresses[0]] = untried;
  const faults: unknown[] = [];
  probe(best);
  while (untried.length > 0) {
    const known = untried.findIndex((each) => formatAddress(each) === detour?.to);
    const [address = best] = untried.splice(Math.max(0, known), 1);
    try {
      const reply = await sendMessage(
        address,
        message,
        Math.min(timeoutMs, untried.length ? BEFORE_NEXT_MS : Infinity),
      );
      if (faults.length === 0) return reply;
      warnThrottled('daemon-detour', `going on with the daemon at ${formatAddress(address)}: ${errorText(faults[0])}`);
      detour = address === best ? undefined : { to: formatAddress(address), probedMs: performance.now() };
      return reply;
    } catch (error) {
      faults.push(error);
    }
  }
  throw faults[0];
}
