import type { Bytes } from '../../../lib/protocol/bytes.js';
import { escapeField } from '../../../lib/protocol/escape.js';
import { reasonIn } from '../../../lib/protocol/reason.js';
import type { Policy } from '../rules/policy.js';
import { oldestChangeSec } from '../rules/transition.js';
import type { Status } from '../state/status.js';
import { hostItem } from './host-items.js';
import type { Piece } from './piece.js';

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

const BAR = 124;
const NEWLINE = 10;

/** Makes the writer of one line for each status. Unknown names are passed over. */
export function lineWriter(names: string, context: Context): RowWriter {
  const fields = names.split(',').flatMap((name): Field[] => {
    const item = hostItem(name);
    const field = item ? (status: Status): Bytes => item(status.host) ?? '' : FIELDS.get(name);
    return field ? [field] : [];
  });
  const line1 = FIELDS.get('line1');
  return (status, piece) => {
    let isFirst = true;
    for (const field of fields) {
      if (!isFirst) piece.addByte(BAR);
      isFirst = false;
      // Every board has it, so it goes straight from its slot.
      if (field === line1)
        piece.addBytes(status.slab, status.textStart + status.colorOffset, status.textStart + status.line1End);
      else {
        const value = field(status, context);
        if (typeof value === 'number') piece.addNumber(value);
        else piece.addText(value);
      }
    }
    piece.addByte(NEWLINE);
  };
}
