// Polls share sockets, so one that waits for a dead device holds nothing that another needs.
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { type Address, socketType } from '../../../lib/protocol/address.js';

/** So few that their answers fit into a socket's buffer when all come at once. */
const LINES_A_SOCKET = 32;
/** For each family of addresses. Beyond that, each socket takes more lines. */
const MOST_SOCKETS = 128;

/** What ties an answer to its request: the message id in version 3, else the request id. */
export function exchangeId(packet: Buffer): number | undefined {
  let at = 0;
  /** Steps over a tag and its length, and gives the length. */
  const enter = (): number => {
    const first = packet.readUInt8(at + 1);
    const lengthBytes = first > 0x80 ? first - 0x80 : 0;
    at += 2 + lengthBytes;
    return lengthBytes > 0 ? packet.readUIntBE(at - lengthBytes, lengthBytes) : first;
  };
  const take = (): Buffer => {
    const length = enter();
    return packet.subarray(at, (at += length));
  };
  try {
    enter();
    if (take().at(-1) !== 3) take();
    enter();
    const id = take();
    return id.readIntBE(0, id.length);
  } catch {
    return undefined;
  }
}

export interface Listener {
  onPacket(packet: Buffer): void;
  onError(error: Error): void;
}

/** One poll's way to its device, with one request under way at a time. */
export interface Line {
  send(packet: Buffer): void;
  close(): void;
}

interface Caller {
  readonly peer: Address;
  readonly listener: Listener;
  awaitedId?: number | undefined;
}

interface Shared {
  readonly socket: Socket;
  readonly callers: Set<Caller>;
}

/** A device with several addresses may answer from another, but none may answer for a device that is also asked. */
function findCaller(callers: readonly Caller[], id: number, from: RemoteInfo): Caller | undefined {
  const there = callers.filter(({ peer }) => peer.host === from.address && peer.port === from.port);
  return (there.length > 0 ? there : callers).find(({ awaitedId }) => awaitedId === id);
}

export class Sockets {
  private readonly byType = { udp4: new Set<Shared>(), udp6: new Set<Shared>() };

  get count(): number {
    return this.byType.udp4.size + this.byType.udp6.size;
  }

  open(peer: Address, listener: Listener): Line {
    const type = socketType(peer.host);
    const pool = this.byType[type];
    const [emptiest] = [...pool].sort((a, b) => a.callers.size - b.callers.size);
    const fits = emptiest && (emptiest.callers.size < LINES_A_SOCKET || pool.size >= MOST_SOCKETS);
    const shared = fits ? emptiest : this.add(type);
    const caller: Caller = { peer, listener };
    shared.callers.add(caller);
    return {
      send(packet) {
        caller.awaitedId = exchangeId(packet);
        shared.socket.send(packet, peer.port, peer.host, (error) => {
          if (error) listener.onError(error);
        });
      },
      close() {
        if (!shared.callers.delete(caller) || shared.callers.size > 0) return;
        pool.delete(shared);
        shared.socket.close();
      },
    };
  }

  private add(type: 'udp4' | 'udp6'): Shared {
    const shared: Shared = { socket: createSocket(type), callers: new Set() };
    shared.socket.on('message', (packet, from) => {
      const id = exchangeId(packet);
      if (id !== undefined) findCaller([...shared.callers], id, from)?.listener.onPacket(packet);
    });
    shared.socket.on('error', (error) => {
      for (const { listener } of [...shared.callers]) listener.onError(error);
    });
    this.byType[type].add(shared);
    return shared;
  }
}
