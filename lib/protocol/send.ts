import { connect } from 'node:net';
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

/** Sends one message and resolves with the reply, which is empty for most commands and for every refusal. */
export function sendMessage(to: Address, message: Bytes, timeoutMs = 15_000): Promise<Bytes> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    const socket = connect({ host: to.host, port: to.port, timeout: timeoutMs });
    socket.on('timeout', () => socket.destroy(new Error(`no answer from ${formatAddress(to)} in ${timeoutMs} ms`)));
    socket.on('error', reject);
    socket.on('data', (chunk) => chunks.push(chunk));
    socket.on('end', () => resolve(Buffer.concat(chunks).toString('latin1')));
    socket.end(message, 'latin1');
  });
}
