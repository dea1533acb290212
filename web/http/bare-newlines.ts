// Xymon's sender ends the lines of its POST with a bare LF, and closes its side before the answer. Node refuses the
// first and gives up at the second. A lenient parser for all requests would be unsafe behind a reverse proxy.
import type { Server } from 'node:http';
import type { Socket } from 'node:net';

const OLD_REQUEST_LINE = /^POST [!-~]+ HTTP\/1\.0\n/;
const LONGEST_HEAD_BYTES = 8192;
const HEAD_MS = 30_000;

function isUndecided(start: string): boolean {
  if (start.length > LONGEST_HEAD_BYTES || !'POST '.startsWith(start.slice(0, 5))) return false;
  return !start.includes('\n') || (OLD_REQUEST_LINE.test(start) && !start.includes('\n\n'));
}

/** Mends the head of such a request, if it is the first of its connection. Returns what ends undecided connections. */
export function acceptBareNewlines(server: Server): () => void {
  const listeners = server.listeners('connection') as ((socket: Socket) => void)[];
  const undecided = new Set<Socket>();
  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    let start = '';
    const giveUp = (): void => {
      stopLooking();
      socket.destroy();
    };
    const timer = setTimeout(giveUp, HEAD_MS);
    const stopLooking = (): void => {
      clearTimeout(timer);
      undecided.delete(socket);
      socket.pause().off('data', look).off('end', giveUp).off('close', giveUp);
    };
    const look = (chunk: Buffer): void => {
      start += chunk.toString('latin1');
      if (isUndecided(start)) return;
      stopLooking();
      const isOld = OLD_REQUEST_LINE.test(start);
      if (isOld) start = start.replace(/^[^\r]*?\n\n/, (head) => head.replaceAll('\n', '\r\n'));
      socket.unshift(Buffer.from(start, 'latin1'));
      for (const listener of listeners) listener.call(server, socket);
      if (isOld) socket.removeAllListeners('end');
      socket.resume();
    };
    undecided.add(socket);
    socket
      .on('data', look)
      .on('end', giveUp)
      .on('close', giveUp)
      .on('error', () => undefined);
  });
  return () => undecided.forEach((socket) => socket.destroy());
}
