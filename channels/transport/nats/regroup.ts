import { setTimeout as sleep } from 'node:timers/promises';
import { Nats, RETRY_MS, unlessMissing } from '../../../lib/nats/connection.js';
import { errorText, UserError } from '../../../lib/process/errors.js';
import { groupInUse, type GroupOrder, MOST_TOPICS, NO_ROOM, resharded, unknownGroup } from '../groups.js';
import type { ChannelName } from '../message.js';
import type { GroupKeeper } from '../regroup.js';
import { GROUP_CONSUMER, topicsOf } from './registration.js';
import { type Entry, Registry } from './registry.js';

/** Longer than an election in NATS. */
const PATIENCE_MS = 15_000;

async function remove(nats: Nats, registry: Registry, entries: readonly Entry[]): Promise<void> {
  for (const { registration } of entries) {
    for (const topic of topicsOf(registration)) {
      const consumer = await unlessMissing(nats.session.manager.consumers.info(nats.fullName(topic), GROUP_CONSUMER));
      if (consumer?.num_waiting) throw groupInUse(registration.name);
    }
  }
  // The leader then deletes the streams, since only it knows when it has stopped writing to them.
  for (const { registration } of entries) await registry.remove(registration);
}

async function carryOut(nats: Nats, registry: Registry, order: GroupOrder): Promise<ChannelName[]> {
  const all = await registry.list();
  const entries = all.filter(
    ({ registration: { kind, name, channel } }) =>
      kind === 'group' && name === order.group && channel === (order.channel ?? channel),
  );
  if (entries.length === 0) throw unknownGroup(order);
  if (order.count === 0) return remove(nats, registry, entries).then(() => []);
  const changes = entries.map((entry) => ({ entry, layout: resharded(order.group, entry.registration, order.count) }));
  const due = changes.filter(({ entry, layout }) => layout !== entry.registration);
  const topics = new Set(all.flatMap(({ registration }) => topicsOf(registration)));
  if (due.length > 0 && topics.size + due.length * order.count > MOST_TOPICS) throw new UserError(NO_ROOM);
  for (const { entry, layout } of due) await registry.put({ ...entry.registration, ...layout }, entry);
  return changes.filter(({ layout }) => layout.former).map(({ entry }) => entry.registration.channel);
}

export function openGroupKeeper(): GroupKeeper {
  const nats = new Nats('xymond_channel');
  const registry = new Registry(nats);
  return {
    async carryOut(order) {
      for (const endMs = performance.now() + PATIENCE_MS; ; await sleep(RETRY_MS)) {
        try {
          return await carryOut(nats, registry, order);
        } catch (error) {
          if (error instanceof UserError) throw error;
          if (performance.now() > endMs) throw new UserError(`cannot use NATS: ${errorText(error)}`);
        }
      }
    },
    close: () => nats.close(),
  };
}
