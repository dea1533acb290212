// What a person or a token can have the daemon do.
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { UNTIL_OK } from '../../lib/protocol/duration.js';
import { unescapeField } from '../../lib/protocol/escape.js';
import { statusKey, withDots } from '../../lib/protocol/names.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { type Act, signed, splitSignature } from '../../lib/protocol/signature.js';
import { forbidden, invalid, Refusal } from '../http/refusal.js';
import { PATIENCE_MS } from '../model/cells.js';
import type { Status } from '../model/statuses.js';
import { localTime, span } from '../words.js';
import { carryOut, notTaken, type Order, type Outcome, send, statusesOf } from './carry-out.js';
import { type Actor, recordDeeds } from './deeds.js';
import { onceSettled } from './settled.js';
import { type Target, targetText } from './targets.js';

export interface Scheduled extends Target {
  readonly id: number;
  readonly startSec: number;
  /** -1 for "until OK". */
  readonly minutes: string;
  readonly who: Bytes | undefined;
  readonly note: Bytes;
}

const LONGEST_MINUTES = 10 * 366 * 1440;
const LONGEST_NOTE = 500;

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

function byStatuses(actor: Actor, isDone: (statuses: readonly Status[]) => boolean): Order['confirm'] {
  return async (targets) => {
    const now = new Map(
      [...(await statusesOf(actor, targets))].map(([target, statuses]) => [statusKey(target), statuses]),
    );
    return (target) => isDone(now.get(statusKey(target)) ?? []);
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
      const keys = new Set(
        (await fetchSchedule()).filter((each) => each.startSec === Math.floor(startSec)).map(statusKey),
      );
      return (target) => keys.has(statusKey(target));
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
      return host ? [{ ...times, host: withDots(host), column, ...splitSignature('disable', text) }] : [];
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
