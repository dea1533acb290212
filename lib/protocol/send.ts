import { connect, type Socket } from 'node:net';
import { setting } from '../config/settings.js';
import { type Address, formatAddress, parseAddress } from './address.js';
import type { Bytes } from './bytes.js';

/** Where this site's own programs find the daemons. The first is the one to ask. */
export function daemonAddresses(): [Address, ...Address[]] {
  const fallback = { host: '127.0.0.1', port: Number(setting('XYMONDPORT')) };
  const server = setting('XYMSRV');
  const [first = '', ...others] = server === '0.0.0.0' ? setting('XYMSERVERS').trim().split(/\s+/) : [server];
  return [parseAddress(first, fallback), ...others.map((each) => parseAddress(each, fallback))];
}

export const daemonAddress = (): Address => daemonAddresses()[0];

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
    socket.on('error', reject);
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
  timeoutMs = 15_000,
  bounds?: ReplyBounds,
): Promise<Bytes> {
  return exchange(connect({ host: to.host, port: to.port }), to, message, timeoutMs, bounds);
}
