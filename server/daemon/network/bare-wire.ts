// Most connections bring one message and get no reply. Node's stream objects are half of their cost, so this reads from
// the TCP handle beneath. That is internal to Node: where it is not as expected, plain sockets are used.
import { type Server, Socket } from 'node:net';
import { getSystemErrorName } from 'node:util';
import { errorText } from '../../../lib/process/errors.js';
import { SocketWire, type Wire, type WireEvents } from './wire.js';

interface Handle {
  onread: () => void;
  useUserBuffer(buffer: Buffer): void;
  readStart(): number;
  getpeername(into: { address?: string }): number;
  close(): void;
}

interface ServerHandle {
  onconnection: (status: number, client: Handle) => void;
}

interface StreamBinding {
  readonly streamBaseState: Int32Array;
  readonly kReadBytesOrError: number;
}

/** Those whose internals this has been tested on. */
const NODE_VERSIONS = [20];
const END_OF_FILE = -4095;
const SHARED = Buffer.allocUnsafeSlow(256 * 1024);

class BareWire implements Wire {
  readonly address: string | undefined;
  private events: WireEvents | undefined;
  private upgraded: SocketWire | undefined;

  constructor(
    private readonly handle: Handle,
    private readonly binding: StreamBinding,
  ) {
    this.address = this.peerAddress();
  }

  read(events: WireEvents): void {
    const { streamBaseState, kReadBytesOrError } = this.binding;
    this.events = events;
    this.handle.useUserBuffer(SHARED);
    this.handle.onread = () => {
      const count = streamBaseState[kReadBytesOrError] ?? 0;
      if (count > 0) events.data(SHARED.toString('latin1', 0, count));
      else if (count === END_OF_FILE) events.end();
      else if (count < 0) events.error(`read ${getSystemErrorName(count)}`);
    };
    const status = this.handle.readStart();
    if (status < 0) events.error(`read ${getSystemErrorName(status)}`);
  }

  wasReset(): boolean {
    // Without a peer, the reset may still have come after a proper end.
    return this.peerAddress() === undefined && this.upgrade().wasReset();
  }

  socket(): Socket {
    return this.upgrade().socket();
  }

  destroy(): void {
    if (this.upgraded) this.upgraded.destroy();
    else this.handle.close();
  }

  private peerAddress(): string | undefined {
    const peer: { address?: string } = {};
    this.handle.getpeername(peer);
    return peer.address;
  }

  private upgrade(): SocketWire {
    const options = { handle: this.handle, readable: false, writable: true, allowHalfOpen: true };
    return (this.upgraded ??= new SocketWire(
      new Socket(options).on('error', (error) => this.events?.error(errorText(error))),
    ));
  }
}

/** Has a listening server give its connections to `accept`. Where it cannot, the server goes on as usual. */
export function acceptBare(server: Server, accept: (wire: Wire) => void): void {
  if (!NODE_VERSIONS.includes(parseInt(process.versions.node))) return;
  const listening = (server as { _handle?: Partial<ServerHandle & Handle> })._handle;
  const binding = (process as { binding?: (name: string) => Partial<StreamBinding> }).binding?.('stream_wrap');
  const usual = listening?.onconnection?.bind(listening);
  if (!listening?.useUserBuffer || !usual || !binding?.streamBaseState || binding.kReadBytesOrError === undefined)
    return;
  listening.onconnection = (status, client) =>
    status ? usual(status, client) : accept(new BareWire(client, binding as StreamBinding));
}
