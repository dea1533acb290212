import type { Bytes } from '../../../lib/protocol/bytes.js';
import { BAR, ZERO } from '../piece.js';
import type { TextSlot } from '../state/text-store.js';
import { unescapeInto } from './escaping.js';

/** More digits than this could not be added up exactly. */
const MOST_DIGITS = 15;
/** A power of two. */
const REMEMBERED_NAMES = 4096;

/** Reads the fields of a line in turn, leaving next to no garbage. Beyond the end of the line, they are empty. */
export class FieldReader {
  private buffer: Buffer = Buffer.alloc(0);
  /** Where the next field starts. */
  private at = 0;
  private end = 0;
  /** Those of the line before, in their order. */
  private readonly namesAbove: Bytes[] = [];
  private namesRead = 0;
  private readonly namesByHash = new Array<Bytes>(REMEMBERED_NAMES).fill('');

  hasMore(): boolean {
    return this.at <= this.end;
  }

  begin(buffer: Buffer, start: number, end: number): void {
    this.buffer = buffer;
    this.at = start;
    this.end = end;
    this.namesRead = 0;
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
    const place = this.namesRead++;
    const above = this.namesAbove[place];
    return above !== undefined && this.skips(above) ? above : (this.namesAbove[place] = this.lookUp());
  }

  /** The slot must have room for the rest of the line. */
  unescape(into: TextSlot): void {
    const [length, fieldEnd] = unescapeInto(this.buffer, this.at, this.end, into.slab, into.textStart);
    into.textLength = length;
    this.at = fieldEnd + 1;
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

  /** Passes the next field if it is this one. */
  private skips(name: Bytes): boolean {
    const { buffer, at, end } = this;
    const nameEnd = at + name.length;
    if (nameEnd > end || (nameEnd < end && buffer[nameEnd] !== BAR)) return false;
    for (let index = 0; index < name.length; index++) if (name.charCodeAt(index) !== buffer[at + index]) return false;
    this.at = nameEnd + 1;
    return true;
  }

  private lookUp(): Bytes {
    const { buffer, end, namesByHash } = this;
    let hash = 0;
    for (let at = this.at; at < end && buffer[at] !== BAR; at++) hash = (Math.imul(hash, 31) + (buffer[at] ?? 0)) | 0;
    const slot = hash & (REMEMBERED_NAMES - 1);
    const known = namesByHash[slot] ?? '';
    return this.skips(known) ? known : (namesByHash[slot] = this.text());
  }
}
