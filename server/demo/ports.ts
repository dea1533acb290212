import { type AddressInfo, createServer, isIPv4 } from 'node:net';
import { listenError, UserError } from '../../lib/process/errors.js';
import { type Address, formatAddress } from '../../lib/protocol/address.js';

export const isLoopback = (host: string): boolean =>
  ['localhost', '::1'].includes(host) || (isIPv4(host) && host.startsWith('127.'));

/** Checks that an address is on loopback and free. For port 0 it finds one. */
export function freeLoopback(address: Address): Promise<Address> {
  const { host } = address;
  if (!isLoopback(host)) {
    throw new UserError(
      `the demo's password is no secret, so --listen takes a loopback address such as 127.0.0.1:8985, but found "${host}"`,
    );
  }
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy());
    server.on('error', (error) => reject(listenError(error, formatAddress(address))));
    server.listen(address, () => {
      const { port } = server.address() as AddressInfo;
      server.close(() => resolve({ host, port }));
    });
  });
}
