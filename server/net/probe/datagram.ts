import { createSocket } from 'node:dgram';
import { ProbeError } from '../../../lib/net/faults.js';
import { socketType } from '../../../lib/protocol/address.js';
import { sourceFor, type Target } from './connection.js';

const TRIES = 3;

/** Sends up to three times within the time limit. `read` gives nothing for a datagram that is not the answer. */
export async function askByDatagram<Answer>(
  target: Target,
  question: () => Buffer,
  read: (reply: Buffer) => Answer | undefined,
): Promise<Answer> {
  const socket = createSocket(socketType(target.ip));
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<Answer>((resolve, reject) => {
      const send = (tries: number): void => {
        if (tries === TRIES) return reject(new ProbeError('timeout', `No answer within ${target.timeoutMs / 1000} s`));
        socket.send(question(), (error) => error && reject(error));
        timer = setTimeout(send, target.timeoutMs / TRIES, tries + 1);
      };
      socket.on('error', reject).on('message', (reply) => {
        const answer = read(reply);
        if (answer !== undefined) resolve(answer);
      });
      socket
        .once('connect', () => send(0))
        .bind({ address: sourceFor(target) }, () => socket.connect(target.port, target.ip));
    });
  } finally {
    clearTimeout(timer);
    socket.close();
  }
}
