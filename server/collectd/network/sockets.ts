import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { errorCode, listenError } from '../../../lib/process/errors.js';
import { formatAddress, socketType } from '../../../lib/protocol/address.js';
import type { Binding, Route } from './addresses.js';

const WANTED_BUFFER_BYTES = 16 << 20;

/** Linux grants what it may of the size. Others refuse a size that is too large. */
function enlargeBuffer(socket: Socket): void {
  for (let bytes = WANTED_BUFFER_BYTES; bytes > socket.getRecvBufferSize(); bytes /= 2) {
    try {
      return socket.setRecvBufferSize(bytes);
    } catch {
      // Half of it, then.
    }
  }
}

async function bind({ host, port, membership, sharesPort, isIPv6Only }: Binding): Promise<Socket> {
  const socket = createSocket({ type: socketType(host), reuseAddr: sharesPort, ipv6Only: isIPv6Only });
  try {
    await once(socket.bind(port, host), 'listening');
    enlargeBuffer(socket);
    if (membership) socket.addMembership(membership.group, membership.through);
    return socket;
  } catch (error) {
    socket.close();
    throw error;
  }
}

/** Hands over each socket as soon as it is bound. A name such as `localhost` may have addresses that the machine lacks. */
export async function bindAll(
  bindings: readonly Binding[],
  adopt: (socket: Socket, binding: Binding) => void,
): Promise<void> {
  const bound = new Set<number>();
  for (const [index, binding] of bindings.entries()) {
    try {
      adopt(await bind(binding), binding);
      bound.add(binding.listener);
    } catch (error) {
      const isAbsent = ['EADDRNOTAVAIL', 'EAFNOSUPPORT'].includes(errorCode(error) ?? '');
      const hasOther = bound.has(binding.listener) || bindings[index + 1]?.listener === binding.listener;
      if (!isAbsent || !hasOther) throw listenError(error, `UDP ${formatAddress(binding)}`);
    }
  }
}

/** It is connected, so that a refusal is heard. */
export async function connect(route: Route, port: number, timeToLive: number | undefined): Promise<Socket> {
  const socket = createSocket(socketType(route.to));
  try {
    await once(socket.bind(0, route.from), 'listening');
    if (route.multicastThrough !== undefined) socket.setMulticastInterface(route.multicastThrough);
    if (timeToLive !== undefined) {
      socket.setTTL(timeToLive);
      socket.setMulticastTTL(timeToLive);
    }
    socket.connect(port, route.to);
    await once(socket, 'connect');
    return socket;
  } catch (error) {
    socket.close();
    throw error;
  }
}
