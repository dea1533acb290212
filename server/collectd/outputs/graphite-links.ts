import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect } from 'node:net';
import { type Address, socketType } from '../../../lib/protocol/address.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { firstFault } from '../../../lib/protocol/send.js';

/** A way to a Carbon server. */
export interface Link {
  send(lines: Bytes): Promise<void>;
  /** What has been sent still arrives. */
  close(): void;
}

/** `onEnd` hears of a link that broke, or that the server closed. */
type OpenLink = (address: Address, signal: AbortSignal, onEnd: (error?: Error) => void) => Promise<Link>;

const SILENCE_MS = 30_000;
const LONGEST_DATAGRAM = 1428;

const openTcp: OpenLink = async ({ host, port }, signal, onEnd) => {
  const socket = connect({ host, port, keepAlive: true, keepAliveInitialDelay: SILENCE_MS, timeout: SILENCE_MS });
  const abort = (): unknown => socket.destroy(new Error('the receiver is stopping'));
  signal.addEventListener('abort', abort);
  socket.on('close', () => signal.removeEventListener('abort', abort));
  socket.on('timeout', () => {
    if (socket.connecting || socket.writableLength > 0) socket.destroy(new Error('the server does not answer'));
  });
  await once(socket, 'connect').catch((error: unknown) => {
    throw firstFault(error as Error);
  });
  socket.on('error', onEnd).on('end', onEnd).resume();
  return {
    send: (lines) =>
      new Promise((resolve, reject) => {
        // A write that is cut short by `destroy` may report no error.
        socket.write(lines, 'latin1', (error) => {
          const failure = socket.errored ?? error;
          if (failure) reject(failure);
          else resolve();
        });
      }),
    close: () => socket.destroy(),
  };
};

/** Whole lines only, since a datagram stands alone. */
function* datagramsOf(lines: Bytes): Generator<Buffer> {
  for (let start = 0; start < lines.length;) {
    let end = lines.lastIndexOf('\n', start + LONGEST_DATAGRAM - 1) + 1;
    if (end <= start) end = lines.indexOf('\n', start) + 1;
    yield Buffer.from(lines.slice(start, end), 'latin1');
    start = end;
  }
}

const openUdp: OpenLink = async ({ host, port }, _, onEnd) => {
  // Nothing would tell us that Carbon listens on IPv4 only, as it does by default.
  const found = await lookup(host, { all: true });
  const { address } = found.find((each) => each.family === 4) ?? found[0] ?? { address: host };
  const socket = createSocket(socketType(address));
  socket.connect(port, address);
  try {
    await once(socket, 'connect');
  } catch (error) {
    socket.close();
    throw error;
  }
  socket.on('error', onEnd);
  const sendOne = (datagram: Buffer): Promise<void> =>
    new Promise((resolve, reject) => socket.send(datagram, (error) => (error ? reject(error) : resolve())));
  return {
    async send(lines) {
      await Promise.all([...datagramsOf(lines)].map(sendOne));
    },
    close: () => socket.close(),
  };
};

export const LINKS = { tcp: openTcp, udp: openUdp };
