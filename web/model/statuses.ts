import { askBoard } from '../../lib/protocol/board.js';
import { type Bytes, firstLine } from '../../lib/protocol/bytes.js';
import { type Color, parseColor, severity } from '../../lib/protocol/colors.js';
import { unescapeField } from '../../lib/protocol/escape.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { hostFilter, PATIENCE_MS, standingColumns } from './cells.js';

/** What the daemon knows of one column of one host, but for its text. */
export interface Status {
  readonly host: Bytes;
  readonly column: Bytes;
  readonly color: Color;
  readonly changedSec: number;
  readonly loggedSec: number;
  readonly validSec: number;
  /** 0, or past, if there is no ack. */
  readonly ackEndSec: number;
  /** 0 if it is not disabled, and -1 for "until OK". */
  readonly disableEndSec: number;
  /** As they were sent; see `splitSignature`. Planned downtime has a text and no end. */
  readonly ackText: Bytes;
  readonly disableText: Bytes;
  /** Empty if there is nothing to acknowledge. */
  readonly cookie: string;
  /** One line, which may hold markup. */
  readonly reason: Bytes;
}

export interface FullStatus extends Status {
  readonly sender: string;
  readonly modifiers: Bytes;
  readonly isFlapping: boolean;
  readonly hasClientData: boolean;
  readonly flags: string;
  /** Lines of `RECEIVED:END:LEVEL:USER:text`. */
  readonly criticalAcks: Bytes;
  /** From its colour word on. */
  readonly text: Bytes;
}

const FIELDS = 'hostname,testname,color,lastchange,logtime,validtime,acktime,disabletime,ackmsg,dismsg,cookie,reason';
const FURTHER_FIELDS = 'sender,modifiers,flapinfo,client,flags,acklist';
const HOSTS_AT_ONCE = 100;

function statusOf(fields: readonly Bytes[]): Status {
  const [host = '', column = '', color = '', changed, logged, valid, ackEnd, disableEnd, ...texts] = fields;
  const [ackText = '', disableText = '', cookie = '', reason = ''] = texts;
  return {
    host,
    column,
    color: parseColor(color) ?? 'clear',
    changedSec: Number(changed),
    loggedSec: Number(logged),
    validSec: Number(valid),
    ackEndSec: Number(ackEnd),
    disableEndSec: Number(disableEnd),
    ackText,
    disableText,
    cookie,
    reason,
  };
}

/** The daemon takes `filters` on trust, so nothing from a request may go into them unchecked. */
export async function fetchStatuses(filters: Bytes): Promise<Status[]> {
  const standing = standingColumns();
  return (await askBoard(filters, FIELDS, PATIENCE_MS))
    .map(statusOf)
    .filter(({ column }) => !standing.includes(column));
}

export async function fetchStatusesOf(hosts: readonly Bytes[], filters: Bytes = ''): Promise<Status[]> {
  const found: Status[][] = [];
  for (let start = 0; start < hosts.length; start += HOSTS_AT_ONCE) {
    found.push(await fetchStatuses(`${hostFilter(hosts.slice(start, start + HOSTS_AT_ONCE))} ${filters}`));
  }
  return found.flat();
}

/** The names must be single words: they go into a command to the daemon. */
export async function fetchStatus(host: Bytes, column: Bytes): Promise<FullStatus | undefined> {
  const question = `xymondlog host=${host} test=${column} fields=${FURTHER_FIELDS},${FIELDS}`;
  const reply = await sendToDaemon(question, PATIENCE_MS);
  if (reply === '') return undefined;
  const head = firstLine(reply);
  const fields = head.split('|').map(unescapeField);
  const [sender = '', modifiers = '', flapInfo = '', client, flags = '', criticalAcks = '', ...rest] = fields;
  return {
    ...{ ...statusOf(rest), sender, modifiers, flags, criticalAcks },
    isFlapping: flapInfo.startsWith('1'),
    hasClientData: client === 'Y',
    text: reply.slice(head.length + 1),
  };
}

/** What nobody has acknowledged comes first, then the worse colour, then the newer. */
export function worstFirst(statuses: readonly Status[], nowSec: number): Status[] {
  const rank = ({ color, ackEndSec }: Status): number =>
    severity(color) + (ackEndSec > nowSec || severity(color) < severity('purple') ? 0 : 10);
  return statuses.toSorted((a, b) => rank(b) - rank(a) || b.changedSec - a.changedSec);
}
