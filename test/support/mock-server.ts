import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';

/** Records each message. It never answers one for which `answer` gives nothing. */
export async function mockServer(port, answer: (message, socket) => unknown = () => '', host = '127.0.0.1') {
  const received = [];
  const server = net.createServer({ allowHalfOpen: true }, (socket) => {
    let message = '';
    socket.on('error', () => undefined).on('data', (chunk) => (message += chunk.toString('latin1')));
    socket.on('end', () => {
      received.push(message);
      const reply = answer(message, socket);
      if (typeof reply === 'string') socket.end(reply, 'latin1');
    });
  });
  onTestFinished(() => void server.close());
  await once(server.listen(port, host), 'listening');
  return received;
}

/** Answers every message but "hang", with a byte that is not UTF-8. */
export const mockDaemon = (port, host?) => mockServer(port, (message) => message !== 'hang' && 'r\xe9ply', host);
