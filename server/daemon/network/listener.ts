import { once } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { setting } from '../../../lib/config/settings.js';
import { type Address, formatAddress } from '../../../lib/protocol/address.js';
import { errorText, listenError } from '../../../lib/process/errors.js';
import { giveWay } from '../../../lib/process/pace.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { canonicalAddress } from '../../../lib/protocol/sender-list.js';
import type { Reply } from '../commands/request.js';
import type { Limits } from '../limits.js';
import { excerpt, type Observations, type Rejection } from '../observations.js';
import { acceptBare } from './bare-wire.js';
import { SocketWire, type Wire } from './wire.js';

const DEADLINE_CHECK_MS = 250;
const REPLY_TURN_MS = 2;
/** A client that has reset the connection can no longer be asked for its address. */
const UNKNOWN_PEER = '0.0.0.0';

export interface Handshake {
  readonly socket: Socket;
  /** Goes before the reply. */
  readonly receipt: Bytes;
  /** Why the client may send nothing. */
  readonly refusal?: string;
  readonly certifiedNames?: readonly string[];
}

/** What a connection passes before its message is read. If it fails there, its socket closes. */
export interface Gate {
  enter(socket: Socket, onSecure: (handshake: Handshake) => void): void;
}

interface Connection {
  wire: Wire;
  handshake: Handshake | undefined;
  readonly peer: string;
  chunks: Bytes[];
  /** Of the message while it arrives, then of the part of the reply that waits to leave. */
  heldBytes: number;
  deadlineMs: number;
  isReplying: boolean;
}

/** Takes one message from each TCP connection. The end of the client's stream is the end of the message. */
export class Listener {
  private readonly servers: Server[] = [];
  /** Oldest first. */
  private readonly connections = new Set<Connection>();
  private heldBytes = 0;
  /** Only while connections are open. */
  private deadlineTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly handle: (message: Bytes, peer: string, certifiedNames?: readonly string[]) => Reply,
    private readonly observations: Pick<Observations, 'reject' | 'countConnection'>,
    private readonly limits: Limits,
    private readonly timeoutMs: number,
  ) {}

  /** Each call opens one more port. They share the limits. */
  async listen(address: Address, backlog: number, gate?: Gate): Promise<void> {
    const server = createServer({ allowHalfOpen: true }, (socket) => this.accept(new SocketWire(socket), gate));
    try {
      await once(server.listen({ ...address, backlog }), 'listening');
    } catch (error) {
      throw listenError(error, formatAddress(address));
    }
    if (!gate && setting('BIGBOARD_PLAIN_SOCKETS') !== 'TRUE')
      acceptBare(server, (wire) => this.accept(wire, undefined));
    server.on('error', (error) => this.observations.reject('connections', `cannot accept: ${errorText(error)}`));
    this.servers.push(server);
  }

  get usage(): { connections: number; heldBytes: number } {
    return { connections: this.connections.size, heldBytes: this.heldBytes };
  }

  /** Takes no more connections, and gives those that are open a moment to finish. */
  async close(graceMs: number): Promise<void> {
    for (const server of this.servers) server.close();
    for (const endMs = performance.now() + graceMs; this.connections.size > 0 && performance.now() < endMs;)
      await sleep(2);
    for (const connection of this.connections) this.forget(connection);
  }

  private accept(wire: Wire, gate: Gate | undefined): void {
    const connection: Connection = {
      wire,
      handshake: undefined,
      peer: canonicalAddress(wire.address ?? UNKNOWN_PEER),
      chunks: [],
      heldBytes: 0,
      deadlineMs: performance.now() + this.timeoutMs,
      isReplying: false,
    };
    // Refusing the newcomer would let idle connections lock every client out.
    if (this.connections.size >= this.limits.connections) {
      const [oldest = connection] = this.connections;
      this.drop(oldest, 'connections', 'too many connections are open, and this was the oldest');
    }
    this.connections.add(connection);
    // After a long stall, what has arrived meanwhile is read before anyone is blamed for it.
    this.deadlineTimer ??= setInterval(() => setImmediate(() => this.enforceDeadlines()), DEADLINE_CHECK_MS).unref();
    this.observations.countConnection(connection.peer);
    if (gate) this.secure(connection, gate);
    else this.read(connection);
  }

  private secure(connection: Connection, gate: Gate): void {
    const plain = connection.wire.socket();
    plain.on('error', () => undefined);
    plain.on('close', () => {
      if (connection.handshake) this.forget(connection);
      else this.drop(connection, 'handshake', 'the TLS handshake failed');
    });
    gate.enter(plain, (handshake) => {
      const { socket, refusal, receipt } = handshake;
      [connection.wire, connection.handshake] = [new SocketWire(socket), handshake];
      if (refusal === undefined) return this.read(connection);
      this.observations.reject('handshake', `refused a connection from ${connection.peer}: ${refusal}`);
      socket.on('error', () => this.forget(connection));
      socket.resume().end(receipt);
    });
  }

  private read(connection: Connection): void {
    connection.wire.read({
      data: (chunk) => this.receive(connection, chunk),
      end: () => this.finish(connection),
      error: (why) => (connection.isReplying ? this.forget(connection) : this.drop(connection, 'reset', why)),
    });
  }

  private receive(connection: Connection, chunk: Bytes): void {
    connection.chunks.push(chunk);
    if (connection.heldBytes + chunk.length <= this.limits.messageBytes) {
      this.hold(connection, connection.heldBytes + chunk.length);
    } else this.drop(connection, 'too-large', `it is longer than ${this.limits.messageBytes} bytes`);
  }

  private hold(connection: Connection, bytes: number): void {
    if (!this.connections.has(connection)) return;
    this.heldBytes += bytes - connection.heldBytes;
    connection.heldBytes = bytes;
    while (this.heldBytes > this.limits.bufferedBytes) {
      const largest = [...this.connections].reduce((a, b) => (b.heldBytes > a.heldBytes ? b : a));
      this.drop(largest, 'buffered', 'too much is buffered, and this held the most');
    }
  }

  private finish(connection: Connection): void {
    const { wire, chunks, peer, handshake } = connection;
    if (!this.connections.has(connection)) return;
    if (wire.wasReset()) return this.drop(connection, 'reset', 'the client reset it');
    const message = chunks.join('');
    connection.chunks = [];
    connection.isReplying = true;
    connection.deadlineMs = performance.now() + this.timeoutMs;
    const reply = this.handle(message, peer, handshake?.certifiedNames) ?? '';
    // TLS has a closing message of its own, which clients wait for.
    const socket = reply === '' && !handshake ? undefined : wire.socket();
    if (!socket || socket.destroyed) return this.forget(connection);
    if (handshake?.receipt) socket.write(handshake.receipt);
    socket.on('close', () => this.forget(connection));
    this.sendReply(connection, typeof reply === 'string' ? [reply] : reply).catch((error: unknown) => {
      this.drop(connection, 'fault', `the reply to ${excerpt(message)} failed: ${errorText(error)}`);
    });
  }

  /** A long reply goes a piece at a time, so that it neither holds up intake nor fills the memory. */
  private async sendReply(connection: Connection, pieces: Exclude<Reply, undefined>): Promise<void> {
    const socket = connection.wire.socket();
    let turnEndMs: number | undefined;
    for await (const piece of pieces) {
      this.hold(connection, piece.length);
      // Only between pieces: a short reply must not queue behind others, nor the end behind them.
      if (performance.now() >= (turnEndMs ?? Infinity)) {
        await giveWay();
        turnEndMs = undefined;
      }
      turnEndMs ??= performance.now() + REPLY_TURN_MS;
      connection.deadlineMs = performance.now() + this.timeoutMs;
      if (piece.length > 0) await new Promise((resolve) => socket.write(piece, 'latin1', resolve));
      if (socket.destroyed) return;
    }
    socket.end();
  }

  private enforceDeadlines(): void {
    const nowMs = performance.now();
    for (const connection of this.connections) {
      if (connection.deadlineMs < nowMs) this.drop(connection, 'timeout', `it stalled for ${this.timeoutMs / 1000} s`);
    }
    if (this.connections.size > 0) return;
    clearInterval(this.deadlineTimer);
    this.deadlineTimer = undefined;
  }

  private drop(connection: Connection, kind: Rejection, why: string): void {
    if (!this.connections.has(connection)) return;
    const start = connection.chunks[0] ?? '';
    this.observations.reject(kind, `dropped a connection from ${connection.peer} (${excerpt(start)}): ${why}`);
    this.forget(connection);
  }

  private forget(connection: Connection): void {
    if (!this.connections.delete(connection)) return;
    this.heldBytes -= connection.heldBytes;
    connection.chunks = [];
    connection.wire.destroy();
  }
}
