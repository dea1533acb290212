import type { Bytes } from '../../../lib/protocol/bytes.js';

/** Below this, a loop is quicker than a call into Node. */
const SHORT_BYTES = 64;
const ZERO = 48;

/** Part of a reply or of a file, gathered as bytes. Joining a million short strings takes several times as long. */
export class Piece {
  length = 0;
  private buffer = Buffer.allocUnsafe(1024);

  addText(text: Bytes): void {
    const { length } = text;
    const buffer = this.withRoom(length);
    const at = this.length;
    if (length > SHORT_BYTES) buffer.write(text, at, 'latin1');
    else for (let index = 0; index < length; index++) buffer[at + index] = text.charCodeAt(index);
    this.length += length;
  }

  addBytes(source: Buffer, start: number, end: number): void {
    const buffer = this.withRoom(end - start);
    const shift = this.length - start;
    if (end - start > SHORT_BYTES) source.copy(buffer, this.length, start, end);
    else for (let index = start; index < end; index++) buffer[index + shift] = source[index] ?? 0;
    this.length += end - start;
  }

  addByte(byte: number): void {
    this.withRoom(1)[this.length++] = byte;
  }

  addNumber(value: number): void {
    if ((value | 0) !== value || value < 0) return this.addText(String(value));
    let digits = 1;
    for (let limit = 10; limit <= value; limit *= 10) digits++;
    const buffer = this.withRoom(digits);
    this.length += digits;
    for (let at = this.length, rest = value | 0; digits-- > 0; rest = (rest / 10) | 0)
      buffer[--at] = ZERO + (rest % 10);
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
