// The options of xymond_channel that name a channel, place a reader in a group, or change a group. `bigboard check` reads them too.
import { type GroupOrder, isShard, isShardCount, MOST_SHARDS } from '../channels/transport/groups.js';
import { CHANNELS, type ChannelName, isChannelName } from '../channels/transport/message.js';
import { didYouMean } from '../lib/config/nearest.js';
import type { Shard } from '../lib/hosts/shard.js';
import { UserError } from '../lib/process/errors.js';
import type { Options, Values } from './command.js';

export const GROUP_OPTIONS = {
  group: { type: 'string', describe: 'Go on where the last reader of this group stopped, on whatever machine' },
  shard: { type: 'string', describe: "As I/N: take only the I-th of N parts of the group's hosts" },
  reshard: { type: 'number', describe: 'Run no worker: split the group into this many shards from now on' },
  remove: { type: 'boolean', describe: 'Run no worker: forget the --group, or the absent readers of the --name' },
} as const satisfies Options;

type GroupFlags = Values<typeof GROUP_OPTIONS> & { readonly name?: string };

/** Why these workers cannot do with a part of the hosts. */
const NEEDS_ALL_HOSTS: Readonly<Record<string, string>> = {
  xymond_alert: 'it keeps one list of open alerts, and one outbox',
  xymongen: 'its pages show all hosts',
};

export function readChannel(name = ''): ChannelName {
  if (isChannelName(name)) return name;
  throw new UserError(
    `--channel takes one of ${CHANNELS.join(', ')}, but found "${name}"${didYouMean(name, CHANNELS)}`,
  );
}

export function readGroup({ group }: GroupFlags): string | undefined {
  if (group === undefined || /^\w[\w.-]{0,63}$/.test(group)) return group;
  throw new UserError(`--group takes up to 64 letters, digits, dots, dashes and underscores, but found "${group}"`);
}

/** `worker` is its name, if it is one of ours. */
export function readShard({ shard: written }: GroupFlags, worker = ''): Shard | undefined {
  if (written === undefined) return undefined;
  const [number, count] = (/^(\d+)\/(\d+)$/.exec(written) ?? []).slice(1).map(Number);
  const shard = { number, count };
  if (!isShard(shard))
    throw new UserError(
      `--shard takes I/N, like 1/2, with I from 1 to N and N up to ${MOST_SHARDS}, but found "${written}"`,
    );
  if (Object.hasOwn(NEEDS_ALL_HOSTS, worker))
    throw new UserError(`--shard cannot be used with ${worker}: ${NEEDS_ALL_HOSTS[worker] ?? ''}`);
  return shard;
}

export function readGroupOrder(flags: GroupFlags, channel: ChannelName | undefined): GroupOrder | undefined {
  const { reshard, remove } = flags;
  if (reshard === undefined && !remove) return undefined;
  const group = readGroup(flags) ?? flags.name;
  if (reshard !== undefined && remove) throw new UserError('--reshard and --remove exclude each other');
  if (group === undefined) throw new UserError(`${remove ? '--remove' : '--reshard'} needs a --group or a --name`);
  if (flags.shard !== undefined) throw new UserError('--shard has no place here: a group changes as a whole');
  if (reshard !== undefined && !isShardCount(reshard))
    throw new UserError(`--reshard takes a count from 1 to ${MOST_SHARDS}, but found "${String(reshard)}"`);
  return { group, channel, count: reshard ?? 0, isName: remove && flags.group === undefined };
}
