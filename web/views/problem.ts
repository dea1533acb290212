import { decodeText } from '../../lib/protocol/bytes.js';
import { splitSignature } from '../../lib/protocol/signature.js';
import { statusUrl } from '../links.js';
import type { Status } from '../model/statuses.js';
import { plainText } from '../status-text.js';
import { localTime, span, untilWords } from '../words.js';

export interface Handling {
  readonly label: string;
  readonly until: string;
  readonly who: string | undefined;
  readonly note: string;
}

/** A signature without the address that follows the name. */
export const personIn = (who: string): string => who.replace(/ (?:@ \S+|\([^)]*\))$/, '');

/** What someone has done about a status, if anything. */
export function handlingOf(status: Status, nowSec: number): Handling | undefined {
  const isAcked = status.ackEndSec > nowSec;
  if (!isAcked && status.disableText === '') return undefined;
  const { who, note } = isAcked ? splitSignature('ack', status.ackText) : splitSignature('disable', status.disableText);
  const endSec = isAcked ? status.ackEndSec : status.disableEndSec;
  return {
    label: isAcked ? 'Acknowledged' : endSec ? 'Disabled' : 'Planned downtime',
    until: endSec ? untilWords(endSec) : '',
    who: who && personIn(decodeText(who)),
    note: plainText(note),
  };
}

/** One line of a list of problems. */
export function problemView(status: Status, nowSec: number): Record<string, unknown> {
  const { host, column, color, changedSec } = status;
  return {
    color,
    host: decodeText(host),
    column: decodeText(column),
    target: decodeText(`${host}|${column}`),
    url: statusUrl(host, column),
    reason: color === 'purple' ? `Its report is ${span(nowSec - changedSec)} overdue` : plainText(status.reason),
    age: span(nowSec - changedSec),
    since: localTime(changedSec),
    isAcked: status.ackEndSec > nowSec,
    handling: handlingOf(status, nowSec),
  };
}
