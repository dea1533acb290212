import type { Bytes } from '../../../lib/protocol/bytes.js';
import { escapeField } from '../../../lib/protocol/escape.js';
import type { ScheduledCommand } from '../state/schedule.js';
import type { Status } from '../state/status.js';
import { escapeInto } from './escaping.js';

// The lines of the checkpoint and of the journal. docs/storage.md describes them.

export const MAGIC = '@@XYMONDCHK-V1';
export const FORMAT_VERSION = 1;
/** Xymon cannot load a longer sender, so an IPv6 address goes in a record of ours. */
const LONGEST_SENDER = 15;
const CHUNK_BYTES = 512 * 1024;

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

/** Gathers records into large buffers. Texts go straight from their slots, without becoming strings. */
export class RecordWriter {
  private buffer = Buffer.allocUnsafeSlow(2 * CHUNK_BYTES);
  private length = 0;

  constructor(private readonly alertColors: ReadonlySet<string>) {}

  get isFull(): boolean {
    return this.length >= CHUNK_BYTES;
  }

  /** Valid until more is added. */
  take(): Buffer {
    const chunk = this.buffer.subarray(0, this.length);
    this.length = 0;
    return chunk;
  }

  add(text: Bytes): void {
    this.makeRoom(text.length);
    this.length += this.buffer.write(text, this.length, 'latin1');
  }

  addStatus(status: Status): void {
    const { ack, cookie, slab, textStart, textLength } = status;
    this.add(
      `${MAGIC}||${status.host.name}|${status.column.name}|${shortSender(status.sender)}|${status.color}|` +
        `${status.flags}|${status.previousColor}|${status.loggedAtSec}|${status.changedAtSec}|${status.validUntilSec}|` +
        `${status.disable?.untilSec ?? 0}|${ack?.untilSec ?? 0}|${cookie?.value ?? ''}|${cookie?.expiresSec ?? 0}|`,
    );
    this.makeRoom(2 * textLength);
    this.length = escapeInto(slab, textStart, textStart + textLength, this.buffer, this.length);
    this.add(
      `|${escapeField(status.disableText())}|${escapeField(ack?.text ?? '')}|${status.redSinceSec}|` +
        `${status.yellowSinceSec}\n${moreRecords(status, this.alertColors.has(status.color))}`,
    );
  }

  private makeRoom(bytes: number): void {
    if (this.length + bytes <= this.buffer.length) return;
    this.buffer = Buffer.concat([this.buffer.subarray(0, this.length)], this.length + bytes + CHUNK_BYTES);
  }
}
