import type { Shard } from '../../lib/hosts/shard.js';
import { unixSocketPath } from '../../lib/process/unix-socket.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type GroupOrder, isShard, isShardCount } from './groups.js';
import { type ChannelName, isChannelName } from './message.js';

// What the daemon and a reader say on the Unix socket. The reader sends one line of JSON, a Subscription, and then
// a line with the id of each batch that it has dealt with. The daemon sends frames: length, batch id, messages.
// A first line of `{ order }` gets an OrderAnswer instead.

export interface Subscription {
  /** The same name after a restart gets what was missed. */
  readonly name: string;
  readonly channel: ChannelName;
  readonly columns?: readonly string[] | undefined;
  /** The last batch dealt with, in case the daemon never heard of it. */
  readonly after?: number | undefined;
  /** Nothing is kept for it while it is away. */
  readonly isFleeting?: boolean | undefined;
  /** It takes the place of the name. Its readers share what is kept for it. */
  readonly group?: string | undefined;
  readonly shard?: Shard | undefined;
  /** On a node that is new to the site, it begins with all that NATS still has. */
  readonly wantsPast?: boolean | undefined;
}

export type OrderAnswer = { readonly draining: ChannelName[] } | { readonly fault: string };

export const FRAME_HEADER_BYTES = 12;
/** The id of the empty frame that tells a reader that it is attached. */
export const WELCOME_ID = 0;
/** The ids of frames whose text says why a reader must try again later, or is not wanted at all. */
export const WAIT_ID = -1;
export const DISMISSAL_ID = -2;

/** Ids count up by one. A daemon that takes up a killed one's batches leaves out at least so many after them. */
export const IDS_SKIPPED = 2 ** 24;

export function encodeFrame(id: number, messages: Bytes): Buffer {
  const frame = Buffer.allocUnsafe(FRAME_HEADER_BYTES + messages.length);
  frame.writeUInt32LE(messages.length, 0);
  frame.writeDoubleLE(id, 4);
  frame.write(messages, FRAME_HEADER_BYTES, 'latin1');
  return frame;
}

export const frameId = (frame: Buffer): number => frame.readDoubleLE(4);
export const frameText = (frame: Buffer): Bytes => frame.toString('latin1', FRAME_HEADER_BYTES);

/** A frame is valid until the next is asked for. */
export async function* readFrames(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held = Buffer.alloc(0);
  let end = 0;
  for await (const chunk of chunks) {
    if (end + chunk.length > held.length) held = Buffer.concat([held.subarray(0, end)], 2 * (end + chunk.length));
    end += chunk.copy(held, end);
    let start = 0;
    for (
      let size;
      end - start >= 4 && end - start >= (size = FRAME_HEADER_BYTES + held.readUInt32LE(start));
      start += size
    )
      yield held.subarray(start, start + size);
    if (start > 0) end = held.copy(held, 0, start, end);
  }
}

export function toSubscription(value: unknown): Subscription {
  const { name, channel, columns, after, isFleeting, group, shard } = value as Record<string, unknown>;
  if (typeof name !== 'string' || !isChannelName(channel)) throw new Error('expected a name and a channel');
  return {
    name,
    channel,
    columns: Array.isArray(columns) ? columns.map(String) : undefined,
    after: typeof after === 'number' ? after : undefined,
    isFleeting: isFleeting === true || undefined,
    group: typeof group === 'string' ? group : undefined,
    shard: typeof group === 'string' && isShard(shard) ? shard : undefined,
  };
}

export function toGroupOrder(value: unknown): GroupOrder {
  const { group, channel, count, isName } = value as Record<string, unknown>;
  if (typeof group !== 'string' || !(count === 0 || isShardCount(count)))
    throw new Error('expected a group and a count');
  return { group, channel: isChannelName(channel) ? channel : undefined, count, isName: isName === true };
}

export const socketPath = (folder: string): string => unixSocketPath(folder, 'xymond.sock');
