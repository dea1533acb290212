import { unixSocketPath } from '../../lib/process/unix-socket.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type ChannelName, isChannelName } from './message.js';

// What the daemon and a reader say on the Unix socket. The reader sends one line of JSON, a Subscription, and then
// a line with the id of each batch that it has dealt with. The daemon sends frames: length, batch id, messages.

export interface Subscription {
  /** The same name after a restart gets what was missed. */
  readonly name: string;
  readonly channel: ChannelName;
  readonly columns?: readonly string[] | undefined;
  /** The last batch dealt with, in case the daemon never heard of it. */
  readonly after?: number | undefined;
  /** Nothing is kept for it while it is away. */
  readonly isFleeting?: boolean | undefined;
}

export const FRAME_HEADER_BYTES = 12;
/** The id of the empty frame that tells a reader that it is attached. */
export const WELCOME_ID = 0;

export function encodeFrame(id: number, messages: Bytes): Buffer {
  const frame = Buffer.allocUnsafe(FRAME_HEADER_BYTES + messages.length);
  frame.writeUInt32LE(messages.length, 0);
  frame.writeDoubleLE(id, 4);
  frame.write(messages, FRAME_HEADER_BYTES, 'latin1');
  return frame;
}

export const frameId = (frame: Buffer): number => frame.readDoubleLE(4);
export const frameText = (frame: Buffer): Bytes => frame.toString('latin1', FRAME_HEADER_BYTES);

export async function* readFrames(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let heldBytes = 0;
  let needed = FRAME_HEADER_BYTES;
  for await (const chunk of chunks) {
    held.push(chunk);
    heldBytes += chunk.length;
    if (heldBytes < needed) continue;
    let rest = Buffer.concat(held);
    while (rest.length >= (needed = FRAME_HEADER_BYTES + (rest.length < 4 ? 0 : rest.readUInt32LE(0)))) {
      yield rest.subarray(0, needed);
      rest = rest.subarray(needed);
    }
    [held, heldBytes] = [[rest], rest.length];
  }
}

export function toSubscription(value: unknown): Subscription {
  const { name, channel, columns, after, isFleeting } = value as Record<string, unknown>;
  if (typeof name !== 'string' || !isChannelName(channel)) throw new Error('expected a name and a channel');
  return {
    name,
    channel,
    columns: Array.isArray(columns) ? columns.map(String) : undefined,
    after: typeof after === 'number' ? after : undefined,
    isFleeting: isFleeting === true || undefined,
  };
}

export const socketPath = (folder: string): string => unixSocketPath(folder, 'xymond.sock');
