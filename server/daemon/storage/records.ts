import type { Bytes } from '../../../lib/protocol/bytes.js';
import { escapeField } from '../../../lib/protocol/escape.js';
import { Piece } from '../queries/piece.js';
import type { ScheduledCommand } from '../state/schedule.js';
import type { Status } from '../state/status.js';
import { BAR, escapeInto, NEWLINE } from './escaping.js';

// The lines of the checkpoint and of the journal. docs/storage.md describes them.

export const MAGIC = '@@XYMONDCHK-V1';
export const FORMAT_VERSION = 1;
/** Xymon cannot load a longer sender, so an IPv6 address goes in a record of ours. */
const LONGEST_SENDER = 15;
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
    const { ack, cookie, slab, textStart, textLength } = status;
    piece.addText(MAGIC);
    piece.addByte(BAR);
    this.addField(status.host.name);
    this.addField(status.column.name);
    this.addField(shortSender(status.sender));
    this.addField(status.color);
    this.addField(status.flags);
    this.addField(status.previousColor);
    this.addTime(status.loggedAtSec);
    this.addTime(status.changedAtSec);
    this.addTime(status.validUntilSec);
    this.addTime(status.disable?.untilSec ?? 0);
    this.addTime(ack?.untilSec ?? 0);
    this.addField(cookie?.value ?? '');
    this.addTime(cookie?.expiresSec ?? 0);
    piece.addByte(BAR);
    piece.length = escapeInto(slab, textStart, textStart + textLength, piece.withRoom(2 * textLength), piece.length);
    this.addField(escapeField(status.disableText()));
    this.addField(escapeField(ack?.text ?? ''));
    this.addTime(status.redSinceSec);
    this.addTime(status.yellowSinceSec);
    piece.addByte(NEWLINE);
    piece.addText(moreRecords(status, this.alertColors.has(status.color)));
  }

  private addField(text: Bytes): void {
    this.piece.addByte(BAR);
    this.piece.addText(text);
  }

  private addTime(sec: number): void {
    this.piece.addByte(BAR);
    this.piece.addNumber(sec);
  }
}
