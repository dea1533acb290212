import type { Bytes } from '../../../lib/protocol/bytes.js';
import { escapeField } from '../../../lib/protocol/escape.js';
import { reasonIn } from '../../../lib/protocol/reason.js';
import type { Policy } from '../rules/policy.js';
import { oldestChangeSec } from '../rules/transition.js';
import type { Status } from '../state/status.js';
import { hostItem } from './host-items.js';
import { BAR, NEWLINE, NUMBER_BYTES, type Piece, putBytes, putField, putNumberField, putText } from '../piece.js';

interface Context {
  readonly policy: Policy;
  readonly ackLevel: number | undefined;
  readonly nowSec: number;
}

type Field = (status: Status, context: Context) => Bytes | number;

export const TIME_FIELDS = {
  lastchange: (status) => status.changedAtSec,
  logtime: (status) => status.loggedAtSec,
  validtime: (status) => status.validUntilSec,
  acktime: (status) => status.ack?.untilSec ?? 0,
  disabletime: (status) => status.disable?.untilSec ?? 0,
} satisfies Record<string, (status: Status) => number>;

function flapInfo(status: Status, { policy }: Context): Bytes {
  const { isFlapping, previous, latest } = status.flap ?? { isFlapping: false, previous: 'green', latest: 'green' };
  return `${Number(isFlapping)}/${status.changedAtSec}/${oldestChangeSec(status, policy)}/${previous}/${latest}`;
}

function ackList({ criticalAcks }: Status, { ackLevel, nowSec }: Context): Bytes {
  const lines = criticalAcks
    .filter((ack) => ack.level === (ackLevel ?? ack.level) && Math.min(ack.validUntilSec, ack.removeAtSec) >= nowSec)
    .map((ack) => `${ack.receivedSec}:${ack.validUntilSec}:${ack.level}:${ack.user}:${ack.text}\n`);
  return escapeField(lines.join(''));
}

const FIELDS = new Map<string, Field>(
  Object.entries({
    hostname: (status) => status.host.name,
    testname: (status) => status.column.name,
    color: (status) => status.color,
    flags: (status) => status.flags,
    ...TIME_FIELDS,
    sender: (status) => status.sender,
    cookie: (status) => status.cookie?.value ?? '',
    line1: (status) => status.line1(),
    ackmsg: (status) => escapeField(status.ack?.text ?? ''),
    dismsg: (status) => escapeField(status.disableText()),
    msg: (status) => escapeField(status.text()),
    client: (status) => (status.host.clientReports.length ? 'Y' : 'N'),
    clntstamp: (status) => status.host.clientSec,
    acklist: ackList,
    flapinfo: flapInfo,
    stats: (status) => `statuschanges=${status.changeCount}`,
    modifiers: (status) => escapeField(status.modifierText()),
    reason: (status) => escapeField(reasonIn(status.text(status.colorOffset), status.modifierText())),
    groups: (status) => status.groups,
    ip: (status) => status.host.firstIp,
    matchedtag: () => '',
  } satisfies Record<string, Field>),
);

const COMMON = 'hostname,testname,color,flags,lastchange,logtime,validtime,acktime,disabletime,sender,cookie';
export const BOARD_FIELDS = `${COMMON},line1`;
export const LOG_FIELDS = `${COMMON},ackmsg,dismsg,client,modifiers`;

export function isStatusField(name: string): boolean {
  return FIELDS.has(name);
}

export type RowWriter = (status: Status, piece: Piece) => void;

/** BOARD_FIELDS, which nearly every large query has, without a call for each field. */
function writeUsualLine(status: Status, piece: Piece): void {
  const { host, column, color, flags, sender, slab, textStart, colorOffset, line1End } = status;
  const cookie = status.cookie?.value ?? '';
  const textBytes = host.name.length + column.name.length + flags.length + sender.length + cookie.length + line1End;
  const buffer = piece.withRoom(textBytes + 6 * NUMBER_BYTES);
  let at = putText(buffer, piece.length, host.name);
  at = putField(buffer, at, column.name);
  at = putField(buffer, at, color);
  at = putField(buffer, at, flags);
  at = putNumberField(buffer, at, status.changedAtSec);
  at = putNumberField(buffer, at, status.loggedAtSec);
  at = putNumberField(buffer, at, status.validUntilSec);
  at = putNumberField(buffer, at, status.ack?.untilSec ?? 0);
  at = putNumberField(buffer, at, status.disable?.untilSec ?? 0);
  at = putField(buffer, at, sender);
  at = putField(buffer, at, cookie);
  buffer[at++] = BAR;
  at = putBytes(buffer, at, slab, textStart + colorOffset, textStart + line1End);
  buffer[at++] = NEWLINE;
  piece.length = at;
}

/** Makes the writer of one line for each status. Unknown names are passed over. */
export function lineWriter(names: string, context: Context): RowWriter {
  if (names === BOARD_FIELDS) return writeUsualLine;
  const fields = names.split(',').flatMap((name): Field[] => {
    const item = hostItem(name);
    const field = item ? (status: Status): Bytes => item(status.host) ?? '' : FIELDS.get(name);
    return field ? [field] : [];
  });
  return (status, piece) => {
    let isFirst = true;
    for (const field of fields) {
      const value = field(status, context);
      if (isFirst) piece.addText(String(value));
      else if (typeof value === 'number')
        piece.length = putNumberField(piece.withRoom(NUMBER_BYTES), piece.length, value);
      else piece.length = putField(piece.withRoom(value.length + 1), piece.length, value);
      isFirst = false;
    }
    piece.addText('\n');
  };
}
