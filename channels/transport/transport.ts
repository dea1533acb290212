import type { Bytes } from '../../lib/protocol/bytes.js';
import type { ChannelName } from './message.js';

/** How long a daemon that is stopping goes on handing over what waits. */
export const DRAIN_AT_EXIT_MS = 1000;

export interface ReaderState {
  readonly name: string;
  readonly channel: ChannelName;
  readonly isAttached: boolean;
  readonly backlogBytes: number;
  readonly lostMessages: number;
  /** It is attached, but has dealt with nothing for a minute while messages wait. Not known on NATS. */
  readonly isStuck?: boolean;
  /** Why its backlog cannot be copied to disk, while it cannot. */
  readonly diskFault?: string | undefined;
  /** For a reader on NATS, whose backlog is only what the daemon has yet to publish. */
  readonly nats?: StreamBacklog;
}

interface StreamBacklog {
  readonly waitingBatches: number;
  /** An estimate. */
  readonly waitingBytes: number;
  /** At the stream's bound. */
  readonly lostBatches: number;
  /** Why the stream cannot be written, while it cannot. */
  readonly fault?: string | undefined;
}

/** Carries the daemon's channel messages to their readers. No call ever waits for one. */
export interface Transport {
  /** Whether such a message would reach anyone, so that none is formatted in vain. */
  wants(channel: ChannelName, columnKey?: Bytes): boolean;
  publish(channel: ChannelName, message: Bytes, columnKey?: Bytes): void;
  readers(): ReaderState[];
  /** Waits until the attached readers have dealt with all that came before. Returns the names of those that have not. */
  catchUp(patienceMs: number): Promise<string[]>;
}
