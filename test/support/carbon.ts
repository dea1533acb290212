import dgram from 'node:dgram';
import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';

/** A stand-in for Graphite on loopback. `pieces` has the text of each connection, or each datagram. */
export async function carbonServer(protocol = 'tcp', port = 0) {
  const [pieces, sockets] = [[], []];
  const keep = (socket) => {
    const index = pieces.push('') - 1;
    sockets.push(socket.on('data', (data) => (pieces[index] += data.toString('latin1'))).on('error', () => undefined));
  };
  const server =
    protocol === 'tcp'
      ? net.createServer(keep).listen(port, '127.0.0.1')
      : dgram.createSocket('udp4', (data) => pieces.push(data.toString('latin1'))).bind(port, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return {
    pieces,
    sockets,
    options: ['Host "127.0.0.1"', `Port "${server.address().port}"`, `Protocol "${protocol}"`],
    lines: () => pieces.join('').split('\r\n').slice(0, -1),
  };
}
