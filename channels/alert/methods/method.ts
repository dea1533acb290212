import type { Host } from '../../../lib/hosts/model.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Destination, Message } from '../message.js';

export interface Delivery {
  readonly destination: Destination;
  /** Several only for a digest, or for a method that takes batches. */
  readonly messages: readonly [Message, ...Message[]];
  readonly timeoutMs: number;
  readonly showsLine: boolean;
  readonly hostOf: (name: Bytes) => Host | undefined;
}

/** A way to reach people. To add one, write such a file and list it in `index.ts`. */
export interface Method {
  /** Starts its recipients in alerts.cfg. */
  readonly keyword: string;
  /** What follows the keyword. */
  readonly takes: 'addresses' | 'script' | 'url' | 'key';
  /** It keeps alerts open until it is told, so it always hears of their ends, and does its own grouping. */
  readonly keepsState?: { readonly hearsAcks?: true; readonly refreshSec?: number; readonly batchSize?: number };
  /** The least time between two deliveries to one destination. */
  readonly paceMs?: number;
  /** Unless RETRIES= says otherwise. With none, it is tried for a day. */
  readonly retries?: number;
  /** Resolves once the message has been taken. A plain error leads to another try. */
  send(delivery: Delivery): Promise<void>;
}

/** Trying again would not help. */
export class Refused extends Error {}

/** The service is well, and wants to be left alone for a while. */
export class SlowDown extends Error {
  constructor(
    reason: string,
    readonly waitMs: number | undefined,
  ) {
    super(reason);
  }
}
