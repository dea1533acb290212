import type { Bytes } from '../../../lib/protocol/bytes.js';
import { escapeField } from '../../../lib/protocol/escape.js';
import { BAR, NEWLINE, NUMBER_BYTES, Piece, putField, putNumberField, putText } from '../piece.js';
import type { ScheduledCommand } from '../state/schedule.js';
import type { Status } from '../state/status.js';
import { escapeInto } from './escaping.js';

// The lines of the checkpoint and of the journal. docs/storage.md describes them.

export const MAGIC = '@@XYMONDCHK-V1';
export const FORMAT_VERSION = 1;
/** Xymon cannot load a longer sender, so an IPv6 address goes in a record of ours. */
const LONGEST_SENDER = 15;
/** For a status's numbers, colours, sender and bars. */
const FIXED_BYTES = 8 * NUMBER_BYTES + 100;
/** Somewhat under the 512 kB that Node writes with one call. */
const CHUNK_BYTES = 448 * 1024;

const record = (kind: string, ...fields: (Bytes | number)[]): Bytes => `${MAGIC}|.${kind}.|${fields.join('|')}\n`;
const shortSender = (sender: string): string => (sender.length > LONGEST_SENDER ? '0.0.0.0' : sender);
/** Xymon does not unescape these fields, and a last backslash would join two lines. */
const harmless = (text: Bytes): Bytes => text.replace(/[|\r]|\\$/g, ' ');

export const headerRecord = (generation: number): Bytes => record('bigboard', FORMAT_VERSION, generation);
export const endRecord = (): Bytes => record('end', '');
export const dropRecord = (host: Bytes, column: Bytes): Bytes => record('drop', host, column);
export const unscheduleRecord = (id: number): Bytes => record('untask', id);

export function taskRecord({ id, atSec, sender, command }: ScheduledCommand): Bytes {
  return record('task', id, atSec, shortSender(sender), escapeField(command), sender);
}

/** What Xymon's line has no field for. */
function moreRecords(status: Status, isAlertColor: boolean): Bytes {
  const { host, column, sender, ack, isAlertOpen, groups } = status;
  let records = '';
  const isPlain = sender.length <= LONGEST_SENDER && isAlertOpen === isAlertColor && groups === '';
  if (!isPlain || (ack && ack.color !== status.color)) {
    records += record('more', host.name, column.name, sender, ack?.color ?? '', Number(isAlertOpen), groups, '');
  }
  if (status.criticalAcks.length === 0) return records;
  for (const each of status.criticalAcks.toReversed()) {
    const times = [each.receivedSec, each.validUntilSec, each.removeAtSec];
    const exact = [escapeField(each.user), escapeField(each.text), ''];
    records += record(
      'acklist',
      host.name,
      column.name,
      ...times,
      each.level,
      harmless(each.user),
      harmless(each.text),
      ...exact,
    );
  }
  return records;
}

/** Gathers records into large buffers. Nothing of a plain status becomes a string on the way. */
export class RecordWriter {
  private readonly piece = new Piece();

  constructor(private readonly alertColors: ReadonlySet<string>) {}

  get isFull(): boolean {
    return this.piece.length >= CHUNK_BYTES;
  }

  /** Valid until more is added. */
  take(): Buffer {
    return this.piece.takeBuffer();
  }

  add(text: Bytes): void {
    this.piece.addText(text);
  }

  addStatus(status: Status): void {
    const { piece } = this;
    const { host, column, flags, ack, slab, textStart, textLength } = status;
    const [cookie, disableText, ackText] = [
      status.cookie?.value ?? '',
      escapeField(status.disableText()),
      escapeField(ack?.text ?? ''),
    ];
    const namesBytes = host.name.length + column.name.length + flags.length + cookie.length;
    const buffer = piece.withRoom(namesBytes + 2 * textLength + disableText.length + ackText.length + FIXED_BYTES);
    let at = putText(buffer, piece.length, MAGIC);
    buffer[at++] = BAR;
    at = putField(buffer, at, host.name);
    at = putField(buffer, at, column.name);
    at = putField(buffer, at, shortSender(status.sender));
    at = putField(buffer, at, status.color);
    at = putField(buffer, at, flags);
    at = putField(buffer, at, status.previousColor);
    at = putNumberField(buffer, at, status.loggedAtSec);
    at = putNumberField(buffer, at, status.changedAtSec);
    at = putNumberField(buffer, at, status.validUntilSec);
    at = putNumberField(buffer, at, status.disable?.untilSec ?? 0);
    at = putNumberField(buffer, at, ack?.untilSec ?? 0);
    at = putField(buffer, at, cookie);
    at = putNumberField(buffer, at, status.cookie?.expiresSec ?? 0);
    buffer[at++] = BAR;
    at = escapeInto(slab, textStart, textStart + textLength, buffer, at);
    at = putField(buffer, at, disableText);
    at = putField(buffer, at, ackText);
    at = putNumberField(buffer, at, status.redSinceSec);
    at = putNumberField(buffer, at, status.yellowSinceSec);
    buffer[at++] = NEWLINE;
    piece.length = at;
    piece.addText(moreRecords(status, this.alertColors.has(status.color)));
  }
}
