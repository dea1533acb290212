import dgram from 'node:dgram';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { PacketBuilder } from '../../server/collectd/network/builder.js';
import { seal, Secret } from '../../server/collectd/network/security.js';

/** A socket on loopback that gathers what it gets in `packets`, each with the address that it came `from`. */
export async function udpPeer(host = '127.0.0.1', port = 0) {
  const socket = dgram.createSocket(host.includes(':') ? 'udp6' : 'udp4').bind(port, host);
  await once(socket, 'listening');
  onTestFinished(() => void socket.close());
  const packets = [];
  socket.on('message', (packet, { address }) => packets.push(Object.assign(packet, { from: address })));
  const send = (packet, to) => new Promise((resolve) => socket.send(packet, to, host, resolve));
  return { port: socket.address().port, packets, send };
}

/** Samples in collectd's binary protocol. */
export function packetOf(samples, level, user, password) {
  const builder = new PacketBuilder(60_000);
  for (const each of [samples].flat()) builder.addSample(each);
  return seal(builder.take(), level && { level, user, secret: new Secret(password) });
}

/** Gives its port. `onMessage` gets a packet, a function that answers it, and its sender. */
export async function listenUdp(onMessage) {
  const socket = dgram.createSocket('udp4').bind(0, '127.0.0.1');
  socket.on('message', (packet, from) =>
    onMessage(packet, (reply) => socket.send(reply, from.port, from.address), from),
  );
  onTestFinished(() => void socket.close());
  await once(socket, 'listening');
  return socket.address().port;
}
