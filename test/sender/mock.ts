import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';

/** Records each message and answers it, unless it is "hang". */
export async function mockDaemon(port, host = '127.0.0.1') {
  const received = [];
  const server = net.createServer({ allowHalfOpen: true }, (socket) => {
    let message = '';
    socket.on('error', () => undefined).on('data', (chunk) => (message += chunk.toString('latin1')));
    socket.on('end', () => {
      received.push(message);
      if (message !== 'hang') socket.end('r\xe9ply', 'latin1');
    });
  });
  onTestFinished(() => void server.close());
  await once(server.listen(port, host), 'listening');
  return received;
}
