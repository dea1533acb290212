import type { Shard } from '../../lib/hosts/shard.js';
import { UserError } from '../../lib/process/errors.js';
import type { Backlog } from './backlog.js';
import {
  admit,
  GROUP_KEPT_SEC,
  groupInUse,
  type GroupOrder,
  type Layout,
  MOST_TOPICS,
  NO_ROOM,
  resharded,
  shardsOf,
  unknownGroup,
  WHOLE,
} from './groups.js';
import type { Subscription } from './link.js';
import type { ChannelName } from './message.js';

interface BacklogTable {
  all(): Backlog[];
  /** With `isNew`, it begins with the messages that were held for readers not met before. */
  add(subscription: Subscription, isNew: boolean): void;
  remove(backlogs: readonly Backlog[]): void;
}

const shardIn = ({ subscription }: Backlog): Shard => subscription.shard ?? WHOLE;

function layoutOf(members: readonly Backlog[]): Layout {
  const [count = 1, former] = [false, true].map(
    (isRetired) =>
      members
        .filter((each) => each.isRetired === isRetired)
        .map(shardIn)
        .at(0)?.count,
  );
  return { count, former };
}

/** The groups of the local transport: a backlog for each shard, from the moment that the first reader comes. */
export class LocalGroups {
  constructor(private readonly table: BacklogTable) {}

  /** The reader's backlog, or why it must wait. Throws if it is not wanted. */
  place(group: string, subscription: Subscription): Backlog | string {
    const { channel, shard = WHOLE } = subscription;
    if (this.members(group, channel).length === 0) this.addShards(subscription, shard.count, true);
    const members = this.members(group, channel);
    const delay = admit(group, layoutOf(members), shard.count);
    const own = members.find((each) => shardIn(each).count === shard.count && shardIn(each).number === shard.number);
    return delay ?? (own?.isAttached === false ? own : `"${group}" has another reader`);
  }

  /** Returns the channels on which former shards are still being read. */
  carryOut(order: GroupOrder): ChannelName[] {
    const { group, count } = order;
    const absent = count === 0 && order.isName ? this.absentReaders(group, order.channel) : [];
    const all = absent.length > 0 ? absent : this.members(group, order.channel);
    if (all.length === 0) throw unknownGroup(order);
    if (count === 0) {
      if (all.some(({ isAttached }) => isAttached)) throw groupInUse(group);
      this.table.remove(all);
      return [];
    }
    for (const { channel } of new Map(all.map(({ subscription }) => [subscription.channel, subscription])).values()) {
      const members = this.members(group, channel);
      const layout = layoutOf(members);
      if (!members[0] || resharded(group, layout, count) === layout) continue;
      const columns = (members.find(({ isAttached }) => isAttached) ?? members[0]).subscription.columns;
      this.addShards({ name: group, channel, group, columns }, count, false);
      for (const member of members) member.retire();
    }
    this.removeDrained();
    const retired = this.members(group, order.channel).filter(({ isRetired }) => isRetired);
    return [...new Set(retired.map(({ subscription }) => subscription.channel))];
  }

  removeDrained(): void {
    this.removeWhere((members) => {
      const retired = members.filter(({ isRetired }) => isRetired);
      return retired.every(({ bytes }) => bytes === 0) ? retired : [];
    });
  }

  forgetAbsent(nowSec: number): void {
    this.removeWhere((members) =>
      members.every((each) => !each.isAttached && nowSec - each.awaySinceSec > GROUP_KEPT_SEC) ? members : [],
    );
  }

  private removeWhere(choose: (members: Backlog[]) => Backlog[]): void {
    const groups = new Map<string, Backlog[]>();
    for (const backlog of this.grouped()) {
      const { channel, group = '' } = backlog.subscription;
      groups.set(`${channel} ${group}`, [...(groups.get(`${channel} ${group}`) ?? []), backlog]);
    }
    this.table.remove([...groups.values()].flatMap(choose));
  }

  private grouped(): Backlog[] {
    return this.table.all().filter(({ subscription }) => subscription.group !== undefined);
  }

  private members(group: string, channel: ChannelName | undefined): Backlog[] {
    return this.grouped().filter(
      ({ subscription }) => subscription.group === group && subscription.channel === (channel ?? subscription.channel),
    );
  }

  private absentReaders(name: string, channel: ChannelName | undefined): Backlog[] {
    return this.table
      .all()
      .filter(
        ({ subscription: each, isAttached }) =>
          !isAttached && each.group === undefined && each.name === name && each.channel === (channel ?? each.channel),
      );
  }

  private addShards(subscription: Subscription, count: number, isNew: boolean): void {
    if (this.grouped().length + count > MOST_TOPICS) throw new UserError(NO_ROOM);
    for (const shard of shardsOf(count)) this.table.add({ ...subscription, shard }, isNew);
  }
}
