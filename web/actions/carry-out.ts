// The daemon's protocol has no error replies, so each order is checked afterwards.
import type { Bytes } from '../../lib/protocol/bytes.js';
import { sendInCombos } from '../../lib/protocol/combo-sender.js';
import { statusKey, withDots } from '../../lib/protocol/names.js';
import { isOneWord } from '../http/query.js';
import { forbidden, invalid, Refusal } from '../http/refusal.js';
import { fetchStatusesOf, type Status } from '../model/statuses.js';
import { type Actor, recordDeeds } from './deeds.js';
import { onceSettled } from './settled.js';
import { type Target, targetText } from './targets.js';

export interface Outcome {
  readonly done: readonly Target[];
  /** Those that did not exist, or had no need of it. */
  readonly skipped: readonly Target[];
}

const MOST_TARGETS = 10_000;

/** The statuses that each target stands for. */
export async function statusesOf({ viewer }: Actor, given: readonly Target[]): Promise<Map<Target, Status[]>> {
  if (given.length === 0) throw invalid('Nothing is selected.');
  if (given.length > MOST_TARGETS) throw invalid(`At most ${MOST_TARGETS} can be changed at once.`);
  if (!given.every(({ host, column }) => isOneWord(host) && isOneWord(column)))
    throw invalid('Each target needs a host and a test.');
  const named = given.map(({ host, column }) => ({ host: withDots(host), column }));
  const targets = [...new Map(named.map((target) => [statusKey(target), target])).values()];
  const refused = targets.find(({ host, column }) => !viewer.maySee(host, column === '*' ? undefined : column));
  if (refused) throw forbidden(`Your groups do not give you ${targetText(refused)}. Nothing was done.`);
  const found = new Map<Bytes, Status[]>();
  for (const status of await fetchStatusesOf([...new Set(targets.map(({ host }) => host))])) {
    for (const key of [statusKey(status), statusKey({ ...status, column: '*' })])
      if (!found.get(key)?.push(status)) found.set(key, [status]);
  }
  return new Map(targets.map((target) => [target, found.get(statusKey(target)) ?? []]));
}

export const send = (messages: readonly Bytes[]): Promise<void> => sendInCombos(messages, 0);

export const notTaken = (): Refusal =>
  new Refusal(
    502,
    'The daemon did not take it',
    "Is the web server's address among its --maint-senders? Its log says more.",
  );

export interface Order {
  readonly action: string;
  readonly detail: string;
  /** Why a status that exists is passed over. */
  readonly needless?: string;
  isFor?(status: Status): boolean;
  messages(target: Target, statuses: readonly Status[]): Bytes[];
  /** Makes the test of whether a target has been dealt with. */
  confirm(targets: readonly Target[]): Promise<(target: Target) => boolean>;
}

export async function carryOut(actor: Actor, given: readonly Target[], order: Order): Promise<Outcome> {
  const all = await statusesOf(actor, given);
  const plan = [...all].flatMap(([target, statuses]) => {
    const chosen = statuses.filter((status) => order.isFor?.(status) ?? true);
    return chosen[0]
      ? { target, chosen, spelt: { host: chosen[0].host, column: target.column === '*' ? '*' : chosen[0].column } }
      : [];
  });
  if (plan.length === 0) {
    const names = given.slice(0, 3).map(targetText).join(', ');
    if ([...all.values()].flat().length) throw new Refusal(409, 'Nothing to do', `${names}: ${order.needless ?? ''}.`);
    throw new Refusal(404, 'No such status', `${names}: the daemon has no such status.`);
  }
  await send(plan.flatMap(({ spelt, chosen }) => order.messages(spelt, chosen)));
  const targets = plan.map(({ spelt }) => spelt);
  const isDone = await onceSettled(
    () => order.confirm(targets),
    (test) => targets.every(test),
  );
  actor.services.live.touch(targets.map(({ host }) => host));
  const done = plan.filter(({ spelt }) => isDone(spelt));
  if (done.length === 0) throw notTaken();
  recordDeeds(
    actor,
    order.action,
    done.map(({ spelt }) => targetText(spelt)),
    order.detail,
  );
  const doneTargets = new Set(done.map(({ target }) => target));
  return {
    done: done.map(({ spelt }) => spelt),
    skipped: [...all.keys()].filter((target) => !doneTargets.has(target)),
  };
}
