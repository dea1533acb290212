import { type Bytes, indexOfMark } from '../../lib/protocol/bytes.js';

/** Xymon's nine, and `board`, which names each cell whose look has changed. docs/channels.md has the formats. */
export const CHANNELS = [
  'status',
  'stachg',
  'page',
  'data',
  'notes',
  'enadis',
  'client',
  'clichg',
  'user',
  'board',
] as const;
export type ChannelName = (typeof CHANNELS)[number];

export function isChannelName(name: unknown): name is ChannelName {
  return (CHANNELS as readonly unknown[]).includes(name);
}

/**
 * Messages that Xymon's channels lack go only to a reader that lists this among its columns: `@@ack` and `@@enadis`
 * on stachg, and `@@marks` on page. No column can have the name.
 */
export const EXTRAS = '|extras';

export const TERMINATOR = '\n@@\n';
/** The key of control messages, which every channel carries. */
export const CONTROL_KEY = '*';

export interface ChannelMessage {
  /** `status`, `drophost` and so on. */
  readonly marker: string;
  /** The host that it is about, or CONTROL_KEY. */
  readonly key: Bytes;
  /** The header, split at `|`: 0 is the marker with its number, 1 the time, 2 the sender. */
  readonly fields: readonly Bytes[];
  readonly body: Bytes;
}

/** Reads one message, given with its terminator. */
export function parseMessage(raw: Bytes): ChannelMessage | undefined {
  const headerEnd = raw.indexOf('\n');
  const fields = raw.slice(0, headerEnd).split('|');
  const [, marker, key = ''] = /^@@([a-z]+)[^/]*(?:\/(.*))?$/s.exec(fields[0] ?? '') ?? [];
  if (marker === undefined) return undefined;
  return { marker, key, fields, body: raw.slice(headerEnd + 1, -TERMINATOR.length) };
}

/** The `key` of a message as the daemon words it, without the cost of reading the rest. */
export const keyOf = (raw: Bytes): Bytes => raw.slice(raw.indexOf('/') + 1, raw.indexOf('|'));

/** Delivered after the daemon's next start, its `@@shutdown` would make a worker leave for no reason. */
export const withoutFarewell = (messages: Bytes): Bytes =>
  messages.replace(/(?<=^|\n@@\n)@@shutdown#[^\n]*\n@@\n$/, '');

/** Cuts text into whole messages, each with its terminator, and what is left of an unfinished one. */
export function splitMessages(text: Bytes): { messages: Bytes[]; rest: Bytes } {
  const messages: Bytes[] = [];
  let start = 0;
  for (let end; (end = indexOfMark(text, TERMINATOR, start)) >= 0; start = end + TERMINATOR.length) {
    messages.push(text.slice(start, end + TERMINATOR.length));
  }
  return { messages, rest: text.slice(start) };
}
