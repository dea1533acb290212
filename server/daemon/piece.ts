import type { Bytes } from '../../lib/protocol/bytes.js';

/** Below this, a loop is quicker than a call into Node. */
const SHORT_BYTES = 64;
export const ZERO = 48;
export const BAR = 124;
export const NEWLINE = 10;
/** The longest that a number is written, with a bar. */
export const NUMBER_BYTES = 26;

// These write where there is room already, and return where they have ended.

export function putText(buffer: Buffer, at: number, text: Bytes): number {
  const { length } = text;
  if (length > SHORT_BYTES) buffer.write(text, at, 'latin1');
  else for (let index = 0; index < length; index++) buffer[at + index] = text.charCodeAt(index);
  return at + length;
}

export function putBytes(buffer: Buffer, at: number, source: Buffer, start: number, end: number): number {
  if (end - start > SHORT_BYTES) source.copy(buffer, at, start, end);
  else for (let index = start, to = at; index < end; index++) buffer[to++] = source[index] ?? 0;
  return at + end - start;
}

/** With a bar before it, as has a number. */
export function putField(buffer: Buffer, at: number, text: Bytes): number {
  buffer[at] = BAR;
  return putText(buffer, at + 1, text);
}

export function putNumberField(buffer: Buffer, at: number, value: number): number {
  buffer[at] = BAR;
  // Nearly all are 0, or a time of ten digits.
  const digits = value === 0 ? 1 : 10;
  if (value !== 0 && (value < 1e9 || (value | 0) !== value)) return putText(buffer, at + 1, String(value));
  for (let to = at + digits, rest = value | 0; to > at; to--) {
    const tens = (rest / 10) | 0;
    buffer[to] = ZERO + rest - 10 * tens;
    rest = tens;
  }
  return at + 1 + digits;
}

/** Part of a reply or of a file, gathered as bytes. Joining a million short strings takes several times as long. */
export class Piece {
  length = 0;
  private buffer = Buffer.allocUnsafe(1024);

  addText(text: Bytes): void {
    this.length = putText(this.withRoom(text.length), this.length, text);
  }

  take(): Bytes {
    return this.takeBuffer().toString('latin1');
  }

  /** Valid until more is added. */
  takeBuffer(): Buffer {
    const bytes = this.buffer.subarray(0, this.length);
    this.length = 0;
    return bytes;
  }

  /** For a caller that writes at `length` itself, and then moves it on. */
  withRoom(bytes: number): Buffer {
    if (this.length + bytes > this.buffer.length)
      this.buffer = Buffer.concat([this.buffer.subarray(0, this.length)], 2 * (this.length + bytes));
    return this.buffer;
  }
}
