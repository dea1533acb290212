// What a person or a token can have the daemon do. Its protocol has no error replies, so each order is checked afterwards.
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { unescapeField } from '../../lib/protocol/escape.js';
import { Outbox } from '../../lib/protocol/outbox.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { type Act, signed, splitSignature } from '../../lib/protocol/signature.js';
import { PATIENCE_MS } from '../model/cells.js';
import { fetchStatusesOf, type Status } from '../model/statuses.js';
import { isOneWord } from '../http/query.js';
import { forbidden, invalid, Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { localTime, span } from '../words.js';
import { onceSettled } from './settled.js';

export type Actor = Pick<Visit, 'services' | 'viewer' | 'address' | 'nowSec'>;

export interface Target {
  readonly host: Bytes;
  /** `*` for all that the host has. */
  readonly column: Bytes;
}

export interface Outcome {
  readonly done: readonly Target[];
  /** Those that did not exist, or had no need of it. */
  readonly skipped: readonly Target[];
}

export interface Scheduled extends Target {
  readonly id: number;
  readonly startSec: number;
  /** -1 for "until OK". */
  readonly minutes: string;
  readonly who: Bytes | undefined;
  readonly note: Bytes;
}

export const UNTIL_OK = -1;
const LONGEST_MINUTES = 10 * 366 * 1440;
const LONGEST_NOTE = 500;
const MOST_TARGETS = 10_000;

export const targetText = ({ host, column }: Target): string =>
  decodeText(`${host} / ${column === '*' ? 'all tests' : column}`);
export const keyOf = ({ host, column }: Target): Bytes => `${host}|${column}`.toLowerCase();
export const lengthWords = (minutes: number): string =>
  minutes === UNTIL_OK ? 'until OK' : `for ${span(minutes * 60, 2)}`;

export function checkMinutes(minutes: number): void {
  if (!(Number.isInteger(minutes) && minutes >= 1 && minutes <= LONGEST_MINUTES)) {
    throw invalid('The time must be a whole number of minutes, from one minute to ten years.');
  }
}

/** One line, so that it cannot add a signature of its own. */
export function oneLine(note: string): string {
  if (note.length > LONGEST_NOTE) throw invalid(`A note may have ${LONGEST_NOTE} characters.`);
  return note.replace(/[\p{Cc}\s]+/gu, ' ').trim();
}

const signature = ({ viewer, address }: Actor, act: Act, note: string): Bytes =>
  signed(act, encodeText(viewer.name ?? ''), address, encodeText(note));

/** The statuses that each target stands for. */
async function statusesOf({ viewer }: Actor, given: readonly Target[]): Promise<Map<Target, Status[]>> {
  if (given.length === 0) throw invalid('Nothing is selected.');
  if (given.length > MOST_TARGETS) throw invalid(`At most ${MOST_TARGETS} can be changed at once.`);
  if (!given.every(({ host, column }) => isOneWord(host) && isOneWord(column)))
    throw invalid('Each target needs a host and a test.');
  const named = given.map(({ host, column }) => ({ host: host.replaceAll(',', '.'), column }));
  const targets = [...new Map(named.map((target) => [keyOf(target), target])).values()];
  const refused = targets.find(({ host, column }) => !viewer.maySee(host, column === '*' ? undefined : column));
  if (refused) throw forbidden(`Your groups do not give you ${targetText(refused)}. Nothing was done.`);
  const found = new Map<Bytes, Status[]>();
  for (const status of await fetchStatusesOf([...new Set(targets.map(({ host }) => host))])) {
    for (const key of [keyOf(status), keyOf({ ...status, column: '*' })])
      if (!found.get(key)?.push(status)) found.set(key, [status]);
  }
  return new Map(targets.map((target) => [target, found.get(keyOf(target)) ?? []]));
}

async function send(messages: readonly Bytes[]): Promise<void> {
  const outbox = new Outbox();
  outbox.add(messages);
  await outbox.flush(0);
}

const notTaken = (): Refusal =>
  new Refusal(
    502,
    'The daemon did not take it',
    "Is the web server's address among its --maint-senders? Its log says more.",
  );

export function recordDeeds(
  { services, viewer, address, nowSec }: Actor,
  action: string,
  subjects: readonly string[],
  detail = '',
): void {
  const user = `${viewer.name ?? ''}${viewer.proof === 'token' ? ' (token)' : ''}`;
  services.store.record(subjects.map((subject) => ({ timeSec: nowSec, user, address, action, subject, detail })));
}

interface Order {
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

function byStatuses(actor: Actor, isDone: (statuses: readonly Status[]) => boolean): Order['confirm'] {
  return async (targets) => {
    const now = new Map([...(await statusesOf(actor, targets))].map(([target, statuses]) => [keyOf(target), statuses]));
    return (target) => isDone(now.get(keyOf(target)) ?? []);
  };
}

/** Tells the recipients that have NOTICE, in the words that their filters know from Xymon. */
const notice = ({ viewer }: Actor, { host, column }: Target, verb: string, rest = ''): Bytes =>
  `notify ${host}.${column} Monitoring of ${host}:${column} has been ${verb} by ${encodeText(`${viewer.name ?? ''}${rest}`)}`;

export function acknowledge(
  actor: Actor,
  targets: readonly Target[],
  minutes: number,
  given: string,
): Promise<Outcome> {
  checkMinutes(minutes);
  const note = oneLine(given);
  const text = signature(actor, 'ack', note || 'No note');
  return carryOut(actor, targets, {
    action: 'acknowledged',
    detail: [lengthWords(minutes), note].filter(Boolean).join(': '),
    needless: 'there is no alert to acknowledge',
    isFor: ({ cookie }) => Number(cookie) > 0,
    messages: (_, statuses) => statuses.map(({ cookie }) => `xymondack ${cookie} ${minutes} ${text}`),
    confirm: byStatuses(actor, (statuses) =>
      statuses.some(
        ({ ackText, ackEndSec }) => ackText === text && Math.abs(ackEndSec - actor.nowSec - minutes * 60) < 300,
      ),
    ),
  });
}

/** `minutes` may be UNTIL_OK. With `startSec`, the daemon does it then. */
export function disable(
  actor: Actor,
  targets: readonly Target[],
  minutes: number,
  given: string,
  startSec?: number,
): Promise<Outcome> {
  if (minutes !== UNTIL_OK) checkMinutes(minutes);
  if (startSec !== undefined && startSec <= actor.nowSec) throw invalid(`The start, ${localTime(startSec)}, is past.`);
  const note = oneLine(given);
  const text = signature(actor, 'disable', note);
  const command = ({ host, column }: Target): Bytes => `disable ${host}.${column} ${minutes} ${text}`;
  const detail = [lengthWords(minutes), note].filter(Boolean).join(': ');
  if (startSec === undefined) {
    const length = minutes === UNTIL_OK ? ' until it is OK' : ` for ${minutes} minutes`;
    return carryOut(actor, targets, {
      ...{ action: 'disabled', detail },
      messages: (target) => [command(target), notice(actor, target, 'DISABLED', `${length}\n${note}`)],
      confirm: byStatuses(actor, (statuses) =>
        statuses.some(({ disableText }) => disableText.includes(text.slice(1, -1))),
      ),
    });
  }
  return carryOut(actor, targets, {
    ...{ action: 'scheduled a disable', detail: `from ${localTime(startSec)} ${detail}` },
    messages: (target) => [`schedule ${Math.floor(startSec)} ${command(target)}`],
    async confirm() {
      const keys = new Set((await fetchSchedule()).filter((each) => each.startSec === Math.floor(startSec)).map(keyOf));
      return (target) => keys.has(keyOf(target));
    },
  });
}

export function enable(actor: Actor, targets: readonly Target[]): Promise<Outcome> {
  return carryOut(actor, targets, {
    ...{ action: 'enabled', detail: '', needless: 'it is not disabled' },
    isFor: ({ disableEndSec }) => disableEndSec !== 0,
    messages: (target, statuses) => [
      ...statuses.map(({ host, column }) => `enable ${host}.${column} ${signature(actor, 'enable', '')}`),
      notice(actor, target, 'ENABLED'),
    ],
    confirm: byStatuses(actor, (statuses) => statuses.every(({ disableEndSec }) => disableEndSec === 0)),
  });
}

/** The disables that wait for their time, soonest first. */
export async function fetchSchedule(): Promise<Scheduled[]> {
  const lines = (await sendToDaemon('schedule', PATIENCE_MS)).split('\n');
  return lines
    .flatMap((line): Scheduled[] => {
      const [id, start, , command = ''] = line.split('|').map(unescapeField);
      const [, host, column = '', minutes = '', text = ''] =
        /^disable +([^ ]+)\.([^. ]+) +([^ \n]+) ?(.*)$/s.exec(command) ?? [];
      const times = { id: Number(id), startSec: Number(start), minutes };
      return host ? [{ ...times, host: host.replaceAll(',', '.'), column, ...splitSignature('disable', text) }] : [];
    })
    .sort((a, b) => a.startSec - b.startSec);
}

export async function cancel(actor: Actor, ids: readonly number[]): Promise<Outcome> {
  const done = (await fetchSchedule()).filter(({ id }) => ids.includes(id));
  if (done.length === 0) throw new Refusal(404, 'Not scheduled', 'It has started, or someone has cancelled it.');
  if (!done.every(({ host, column }) => actor.viewer.maySee(host, column === '*' ? undefined : column)))
    throw forbidden();
  await send(done.map(({ id }) => `schedule cancel ${id}`));
  const isGone = async (): Promise<boolean> => !(await fetchSchedule()).some(({ id }) => ids.includes(id));
  if (!(await onceSettled(isGone, Boolean))) throw notTaken();
  actor.services.live.touch(done.map(({ host }) => host));
  recordDeeds(actor, 'cancelled a disable', done.map(targetText));
  return { done, skipped: [] };
}
