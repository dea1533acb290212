// Critical acks: each has a level, and takes a status off that level's view. Alerts go on.
import { askBoard } from '../../lib/protocol/board.js';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { type Color, isTrouble } from '../../lib/protocol/colors.js';
import { UNTIL_OK } from '../../lib/protocol/duration.js';
import { statusKey } from '../../lib/protocol/names.js';
import { carryOut } from '../actions/carry-out.js';
import { actionsView, outcomeWords } from '../actions/form.js';
import { checkMinutes, lengthWords, oneLine } from '../actions/orders.js';
import type { Query } from '../http/query.js';
import { invalid } from '../http/refusal.js';
import { type Answer, localPath, type Visit } from '../http/route.js';
import { cgiUrl } from '../links.js';
import { PATIENCE_MS } from '../model/cells.js';
import { TROUBLE_COLORS } from '../model/trouble.js';
import { untilWords } from '../words.js';

export interface CriticalAck {
  readonly receivedSec: number;
  readonly endSec: number;
  readonly level: number;
  readonly user: Bytes;
  readonly note: Bytes;
}

const OPERATOR_LEVEL = 1;
const HIGHEST_LEVEL = 99;
const USUAL_MINUTES = 60;
/** How far the daemon's clock may be from ours. */
const SKEW_SEC = 300;

export function parseAcks(lines: Bytes): CriticalAck[] {
  return [...lines.matchAll(/^(\d+):(\d+):(-?\d+):([^:\n]*):(.*)$/gm)].map(
    ([, received, end, level, user = '', note = '']) => ({
      ...{ receivedSec: Number(received), endSec: Number(end), level: Number(level) },
      ...{ user, note },
    }),
  );
}

/** Those of all statuses that have these colours, by `statusKey`. */
export async function fetchAcks(colors: readonly Color[]): Promise<Map<Bytes, CriticalAck[]>> {
  const rows = await askBoard(`color=${colors.join()}`, 'hostname,testname,acklist', PATIENCE_MS);
  return new Map(
    rows.flatMap(([host = '', column = '', acks]) => (acks ? [[statusKey({ host, column }), parseAcks(acks)]] : [])),
  );
}

export const ackWords = ({ level, user, endSec, note }: CriticalAck): string =>
  `Level ${level} ack by ${decodeText(user)} ${untilWords(endSec)}: ${decodeText(note)}`;

export function levelIn(query: Query, name: string): number {
  const level = query.number(name) ?? OPERATOR_LEVEL;
  if (!Number.isInteger(level) || level < 0 || level > HIGHEST_LEVEL)
    throw invalid(`${name} takes a whole number from 0 to ${HIGHEST_LEVEL}.`);
  return level;
}

/** The view of `parts/critical-ack`. */
export const ackForm = (visit: Visit, isForMany: boolean): object => ({
  ...actionsView(visit, { isForMany }),
  level: levelIn(visit.query, 'ACKLEVEL'),
});

/** ackinfo.sh: for the ticked rows, or for HOST and SERVICE. */
export async function acknowledgeCritical(visit: Visit): Promise<Answer> {
  const { query, viewer, nowSec } = visit;
  const [level, minutes] = [levelIn(query, 'LEVEL'), query.number('VALIDITY') ?? USUAL_MINUTES];
  if (minutes !== UNTIL_OK) checkMinutes(minutes);
  const note = oneLine(query.get('NOTE') ?? '');
  const [user, text] = [encodeText(viewer.name ?? ''), encodeText(note || 'No note')];
  const host = query.bytes('HOST');
  const named = [
    ...query.all('target').map((target) => encodeText(target).split('|')),
    ...(host ? [[host, query.bytes('SERVICE')]] : []),
  ].map(([name = '', column = '']) => ({ host: name, column }));
  const isForHosts = query.get('ALLTESTS')?.toLowerCase() === 'on';
  const seconds = minutes === UNTIL_OK ? UNTIL_OK : minutes * 60;
  const isOurs = (ack: CriticalAck): boolean =>
    ack.level === level &&
    `${ack.user}:${ack.note}` === `${user}:${text}` &&
    Math.abs(ack.receivedSec - nowSec) < SKEW_SEC &&
    (minutes === UNTIL_OK || ack.endSec - ack.receivedSec === seconds);
  const outcome = await carryOut(visit, isForHosts ? named.map((each) => ({ ...each, column: '*' })) : named, {
    action: `acknowledged at level ${level}`,
    detail: [lengthWords(minutes), note].filter(Boolean).join(': '),
    needless: 'there is no alert to acknowledge',
    isFor: ({ color }) => isTrouble(color),
    // One by one, since Xymon's daemon crashes on HOST.*.
    messages: (_, statuses) =>
      statuses.map((status) => `ackinfo ${status.host}.${status.column}\n${level}\n${seconds}\n${user}\n${text}`),
    async confirm() {
      const acked = [...(await fetchAcks(TROUBLE_COLORS))].filter(([, acks]) => acks.some(isOurs));
      const keys = new Set(acked.flatMap(([key]) => [key, key.replace(/\|.*/s, '|*')]));
      return (target) => keys.has(statusKey(target));
    },
  });
  return {
    flash: `${outcomeWords('Acknowledged', outcome)} Alerts are still sent.`,
    redirect: localPath(query.get('back')) ?? cgiUrl('criticalview.sh'),
  };
}
