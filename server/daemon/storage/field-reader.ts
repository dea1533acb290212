import type { Bytes } from '../../../lib/protocol/bytes.js';
import { BAR, unescapeInto } from './escaping.js';

const ZERO = 48;
/** More digits than this could not be added up exactly. */
const MOST_DIGITS = 15;
/** A power of two. */
const REMEMBERED_NAMES = 4096;

/** Reads the fields of a line in turn, leaving next to no garbage. Beyond the end of the line, they are empty. */
export class FieldReader {
  /** Starts with the field that `unescape` read last. */
  unescaped = Buffer.allocUnsafeSlow(4096);
  private buffer: Buffer = Buffer.alloc(0);
  /** Where the next field starts. */
  private at = 0;
  private end = 0;
  private readonly names = new Array<Bytes>(REMEMBERED_NAMES).fill('');

  hasMore(): boolean {
    return this.at <= this.end;
  }

  begin(buffer: Buffer, start: number, end: number): void {
    this.buffer = buffer;
    this.at = start;
    this.end = end;
  }

  text(): Bytes {
    const { buffer, at: start, end } = this;
    let at = start;
    while (at < end && buffer[at] !== BAR) at++;
    this.at = at + 1;
    return at === start ? '' : buffer.toString('latin1', start, at);
  }

  /** As `text`, for what many lines repeat: they get the same string. */
  name(): Bytes {
    const { buffer, at: start, end, names } = this;
    let at = start;
    let hash = 0;
    for (let byte; at < end && (byte = buffer[at] ?? BAR) !== BAR; at++) hash = (Math.imul(hash, 31) + byte) | 0;
    this.at = at + 1;
    const slot = hash & (REMEMBERED_NAMES - 1);
    const known = names[slot] ?? '';
    let isSame = known.length === at - start;
    for (let index = 0; isSame && index < known.length; index++)
      isSame = known.charCodeAt(index) === buffer[start + index];
    return isSame ? known : (names[slot] = buffer.toString('latin1', start, at));
  }

  /** Returns the length of the plain text. */
  unescape(): number {
    const { buffer, at, end } = this;
    if (this.unescaped.length < end - at) this.unescaped = Buffer.allocUnsafeSlow(2 * (end - at));
    const [length, fieldEnd] = unescapeInto(buffer, at, end, this.unescaped);
    this.at = fieldEnd + 1;
    return length;
  }

  number(whenEmpty = NaN): number {
    const { buffer, at: start, end } = this;
    let at = start;
    let value = 0;
    for (let byte; at < end && (byte = buffer[at] ?? BAR) !== BAR; at++) {
      const digit = byte - ZERO;
      if (digit < 0 || digit > 9 || at - start >= MOST_DIGITS) return Number(this.text());
      value = value * 10 + digit;
    }
    this.at = at + 1;
    return at === start ? whenEmpty : value;
  }
}
