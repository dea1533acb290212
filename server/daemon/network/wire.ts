import type { Socket } from 'node:net';
import { errorCode, errorText } from '../../../lib/process/errors.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';

export interface WireEvents {
  data(chunk: Bytes): void;
  end(): void;
  error(why: string): void;
}

/** A connection while its message is read. */
export interface Wire {
  /** Nothing if the client has reset it already. */
  readonly address: string | undefined;
  read(events: WireEvents): void;
  /** After its end: Node reports a reset that follows data as a plain end. */
  wasReset(): boolean;
  /** To reply on, or to shake hands. */
  socket(): Socket;
  destroy(): void;
}

const NOTHING = Buffer.alloc(0);

export class SocketWire implements Wire {
  constructor(private readonly stream: Socket) {}

  get address(): string | undefined {
    return this.stream.remoteAddress;
  }

  read(events: WireEvents): void {
    this.stream.on('data', (chunk) => events.data(chunk.toString('latin1'))).on('end', () => events.end());
    this.stream.on('error', (error) => events.error(errorText(error)));
  }

  wasReset(): boolean {
    this.stream.write(NOTHING);
    return errorCode(this.stream.errored) === 'ECONNRESET';
  }

  socket(): Socket {
    return this.stream;
  }

  destroy(): void {
    this.stream.destroy();
  }
}
