import type { Bytes } from '../../lib/protocol/bytes.js';
import type { ChannelName } from './message.js';

export interface ReaderState {
  readonly name: string;
  readonly channel: ChannelName;
  readonly isAttached: boolean;
  readonly backlogBytes: number;
  readonly lostMessages: number;
}

/** Carries the daemon's channel messages to their readers. No call ever waits for one. */
export interface Transport {
  /** Whether such a message would reach anyone, so that none is formatted in vain. */
  wants(channel: ChannelName, columnKey?: Bytes): boolean;
  publish(channel: ChannelName, message: Bytes, columnKey?: Bytes): void;
  readers(): ReaderState[];
}
