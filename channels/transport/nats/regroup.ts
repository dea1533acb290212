import { setTimeout as sleep } from 'node:timers/promises';
import { Nats, RETRY_MS, unlessMissing } from '../../../lib/nats/connection.js';
import { errorText, UserError } from '../../../lib/process/errors.js';
import { groupInUse, type GroupOrder, MOST_TOPICS, NO_ROOM, resharded, unknownGroup } from '../groups.js';
import type { ChannelName } from '../message.js';
import type { GroupKeeper } from '../regroup.js';
import { topicsOf } from './registration.js';
import { type Entry, Registry } from './registry.js';

/** Longer than an election in NATS. */
const PATIENCE_MS = 15_000;

async function isBeingRead(nats: Nats, { registration }: Entry): Promise<boolean> {
  const { consumers } = nats.session.manager;
  for (const topic of topicsOf(registration))
    if ((await unlessMissing(consumers.info(nats.fullName(topic), registration.consumer)))?.num_waiting) return true;
  return false;
}

const isGroup = ({ registration }: Entry): boolean => registration.kind === 'group';

async function remove(nats: Nats, registry: Registry, order: GroupOrder, named: readonly Entry[]): Promise<void> {
  const idle: Entry[] = [];
  for (const entry of named) if (!(await isBeingRead(nats, entry))) idle.push(entry);
  const absent = order.isName ? idle.filter((entry) => !isGroup(entry)) : [];
  const doomed = absent.length > 0 ? absent : named.filter(isGroup);
  if (doomed.length === 0) throw unknownGroup(order);
  if (doomed.some((entry) => !idle.includes(entry))) throw groupInUse(order.group);
  // The leader then deletes the streams, since only it knows when it has stopped writing to them.
  for (const { registration } of doomed) await registry.remove(registration);
}

async function carryOut(nats: Nats, registry: Registry, order: GroupOrder): Promise<ChannelName[]> {
  const all = await registry.list();
  const named = all.filter(
    ({ registration: { name, channel } }) => name === order.group && channel === (order.channel ?? channel),
  );
  if (order.count === 0) return remove(nats, registry, order, named).then(() => []);
  const entries = named.filter(isGroup);
  if (entries.length === 0) throw unknownGroup(order);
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
