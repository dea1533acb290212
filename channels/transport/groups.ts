// The rules of --group and --shard, which are the same on either transport.
import { counted } from '../../lib/counted.js';
import { type Shard, shardOf } from '../../lib/hosts/shard.js';
import { UserError } from '../../lib/process/errors.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type ChannelName, CONTROL_KEY, keyOf } from './message.js';

export const MOST_SHARDS = 64;
/** Of the shards of all groups, and on NATS of the other readers' names too. */
export const MOST_TOPICS = 256;
export const NO_ROOM = `there is no room for more than ${MOST_TOPICS} shards and readers`;
export const GROUP_KEPT_SEC = 7 * 86_400;
/** The one shard of a group that is not split. */
export const WHOLE: Shard = { number: 1, count: 1 };

/** How a group is split on one channel. */
export interface Layout {
  readonly count: number;
  /** The count before a change, until those shards have been read to their end. They get nothing new. */
  readonly former?: number | undefined;
}

/** Splits a group anew, or with a count of 0 removes it. Without a channel it holds for all. */
export interface GroupOrder {
  readonly group: string;
  readonly channel?: ChannelName | undefined;
  readonly count: number;
  /** If readers without a group have that name and are away, a removal is of them instead. */
  readonly isName?: boolean | undefined;
}

/** The group has no such shard, or has it no longer. */
export class Dismissal extends UserError {}

export const isShardCount = (count: unknown): count is number =>
  Number.isInteger(count) && Number(count) >= 1 && Number(count) <= MOST_SHARDS;

export function isShard(value: unknown): value is Shard {
  const { number, count } = (value ?? {}) as Record<string, unknown>;
  return isShardCount(number) && isShardCount(count) && number <= count;
}

export const shardsOf = (count = 0): Shard[] => Array.from({ length: count }, (_, at) => ({ number: at + 1, count }));

export const shardText = ({ number, count }: Shard): string => `${number}/${count}`;

/** What the server's column and `bigboard status` call it. */
export function groupLabel(group: string, shard: Shard, isRetired = false): string {
  return `group ${group}${shard.count > 1 ? ` ${shardText(shard)}` : ''}${isRetired ? ' (retired)' : ''}`;
}

/** Why a reader of that many shards must wait, if it must. Throws if it is not wanted at all. */
export function admit(group: string, { count, former }: Layout, wanted: number): string | undefined {
  if (wanted === former) return undefined;
  if (wanted !== count) {
    throw new Dismissal(`the group "${group}" has ${counted(count, 'shard')}, not ${wanted}; --reshard changes that`);
  }
  // Or a host's newer messages would overtake its older ones.
  return former === undefined ? undefined : `the former shards of "${group}" have not been read to their end`;
}

export function resharded(group: string, layout: Layout, count: number): Layout {
  if (count === layout.count) return layout;
  if (layout.former === undefined) return { count, former: layout.count };
  throw new UserError(`the group "${group}" is still changing from ${layout.former} to ${layout.count} shards`);
}

export const unknownGroup = ({ group, channel, isName }: GroupOrder): UserError =>
  new UserError(
    `there is no ${isName ? 'group or absent reader' : 'group'} "${group}"${channel ? ` on the ${channel} channel` : ''}`,
  );

export const groupInUse = (group: string): UserError =>
  new UserError(`the group "${group}" still has a reader; stop that first`);

/** Each shard of a group asks about the same message in turn. */
let last = { key: '', count: 0, number: 0 };

export function isForShard(message: Bytes, shard: Shard | undefined): boolean {
  if (!shard || shard.count === 1) return true;
  const [key, { count }] = [keyOf(message), shard];
  if (key === CONTROL_KEY) return true;
  if (key !== last.key || count !== last.count) last = { key, count, number: shardOf(key, count) };
  return last.number === shard.number;
}
