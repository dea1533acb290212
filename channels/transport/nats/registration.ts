// What readers and daemons tell each other. docs/channels.md has the formats.
import { createHash } from 'node:crypto';
import { positiveSetting } from '../../../lib/config/settings.js';
import type { Shard } from '../../../lib/hosts/shard.js';
import type { StreamSpec } from '../../../lib/nats/batch-writer.js';
import { GROUP_KEPT_SEC, isShardCount, type Layout, shardsOf } from '../groups.js';
import { type ChannelName, isChannelName } from '../message.js';

export const FORMAT = 1;
export const STREAM_PREFIX = 'channel_';
/** The name of the one consumer on a group's stream. */
export const GROUP_CONSUMER = 'group';
export const HELLO_SUBJECT = 'readers';
export const HELLO_EVERY_MS = 1000;
/** A reader, or a leader, that has been silent for this long is away. */
export const SILENCE_MS = 4000;
export const KEPT_SEC = { group: GROUP_KEPT_SEC, node: 86_400, fleeting: 30 };

type Columns = readonly string[] | undefined;

/** A group on a channel, or one node's reader of a name. */
export interface Registration extends Layout {
  readonly format: number;
  readonly kind: keyof typeof KEPT_SEC;
  readonly channel: ChannelName;
  readonly name: string;
  readonly consumer: string;
  readonly columns?: Columns;
}

/** A reader says this every second, outside JetStream. */
export interface Hello {
  readonly topic: string;
  readonly consumer: string;
  readonly columns?: Columns;
  /** Each is two sequence numbers: what lay after the first, up to the second, left the stream unread. */
  readonly gaps: readonly (readonly [number, number])[];
  readonly isLeaving: boolean;
}

/** The leader's answer, if it publishes what the reader asks for. */
export interface Welcome {
  /** Tells one daemon, and one run of it, from another. */
  readonly run: string;
  readonly lostMessages: number;
}

export function toRegistration(value: unknown): Registration {
  const { format, kind, channel, name, consumer, columns, count, former } = value as Record<string, unknown>;
  if (format !== FORMAT) throw new Error(`expected format ${FORMAT}, but found ${String(format)}`);
  if (
    (kind !== 'group' && kind !== 'node' && kind !== 'fleeting') ||
    !isChannelName(channel) ||
    typeof name !== 'string' ||
    typeof consumer !== 'string' ||
    !/^[\w-]+$/.test(consumer) ||
    !isShardCount(count) ||
    (former !== undefined && !isShardCount(former))
  )
    throw new Error('expected a kind, a channel, a name, a consumer and a count of shards');
  const listed = Array.isArray(columns) ? columns.map(String) : undefined;
  return { format, kind, channel, name, consumer, columns: listed, count, former };
}

/** A name may be any command line, so only a hint of it goes into subjects. */
function stemOf({ kind, channel, name }: Registration): string {
  const hash = createHash('sha256').update(`${kind} ${name}`).digest('hex').slice(0, 12);
  return `${channel}_${name.replace(/[^A-Za-z\d]+/g, '-').slice(0, 24)}_${hash}`;
}

export const keyOf = (registration: Registration): string => `${stemOf(registration)}.${registration.consumer}`;

/** It is also the name of the topic's stream. */
export const topicOf = (registration: Registration, { number, count }: Shard): string =>
  `${STREAM_PREFIX}${stemOf(registration)}_${number}of${count}`;

export const allShardsOf = ({ count, former }: Layout): Shard[] => [...shardsOf(former), ...shardsOf(count)];

export const topicsOf = (registration: Registration): string[] =>
  allShardsOf(registration).map((shard) => topicOf(registration, shard));

export const streamOf = (topic: string): StreamSpec => ({
  name: topic,
  mostBytes: Math.ceil(positiveSetting('BIGBOARD_NATS_STREAM_MB') * 2 ** 20),
});

/** What serves them all. No list means every column, which only the status channel tells apart, and no EXTRAS. */
export function unionOf(channel: ChannelName, lists: readonly Columns[]): Columns {
  if (channel === 'status' && lists.includes(undefined)) return undefined;
  return [...new Set(lists.flatMap((list) => list ?? []))];
}

export const covers = (channel: ChannelName, served: Columns, wanted: Columns): boolean =>
  unionOf(channel, [served, wanted])?.length === unionOf(channel, [served])?.length;
