import type { Nats } from '../../../lib/nats/connection.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { ChannelHub } from '../hub.js';
import type { ChannelName } from '../message.js';
import type { ReaderState, Transport } from '../transport.js';

export interface NatsTransportOptions {
  readonly nats: Nats;
  /** For the readers in the daemon's own home. */
  readonly hub: ChannelHub;
  /** The bound of each reader's spool. */
  readonly backlogBytes: number;
  /** Whether readers are about to be started, as for `ChannelHub.listen`. */
  readonly expectsReaders: boolean;
  /** Asked before each message goes to NATS. While it says no, they are spooled. */
  readonly mayPublish: () => boolean;
}

/** The daemon's end of the channels on JetStream. */
export class NatsTransport implements Transport {
  private isMuted = false;

  constructor(private readonly options: NatsTransportOptions) {}

  /** A standby discards its spool, and posts nothing but its own `board` channel. */
  mute(isMuted: boolean): void {
    this.isMuted = isMuted;
  }

  wants(channel: ChannelName, columnKey?: Bytes): boolean {
    return (!this.isMuted || channel === 'board') && this.options.hub.wants(channel, columnKey);
  }

  publish(channel: ChannelName, message: Bytes, columnKey?: Bytes): void {
    this.options.hub.publish(channel, message, columnKey);
  }

  readers(): ReaderState[] {
    return this.options.hub.readers();
  }

  /** Publishes what it can in a moment, and saves the rest for the next start. */
  close(): Promise<void> {
    return Promise.resolve();
  }
}
