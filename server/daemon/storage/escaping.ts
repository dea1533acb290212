import { escapeField } from '../../../lib/protocol/escape.js';

// `escapeField` and its reverse for buffers. They see every byte of every status, so they go four bytes at a time.

const BACKSLASH = 92;
export const BAR = 124;

/** For each byte, the letter that follows the backslash in its escaped form, or 0. */
const LETTERS = Uint8Array.from(
  { length: 256 },
  (_, byte) => escapeField(String.fromCharCode(byte)).charCodeAt(1) || 0,
);
const ORIGINALS = LETTERS.map((_, letter) =>
  letter !== 0 && LETTERS.includes(letter) ? LETTERS.indexOf(letter) : letter,
);

const views = new WeakMap<Buffer, DataView>();

function viewOf(buffer: Buffer): DataView {
  let view = views.get(buffer);
  if (!view) views.set(buffer, (view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length)));
  return view;
}

/** True if none of four bytes is below 14, a bar or a backslash. Those two differ only in the bit 0x20. */
function isPlain(word: number): boolean {
  const zeroAtBars = (word | 0x20202020) ^ 0x7c7c7c7c;
  return ((((word - 0x0e0e0e0e) & ~word) | ((zeroAtBars - 0x01010101) & ~zeroAtBars)) & 0x80808080) === 0;
}

/** Returns where the escaped text ends in `target`, which must have room for twice the source. */
export function escapeInto(source: Buffer, start: number, end: number, target: Buffer, offset: number): number {
  const from = viewOf(source);
  const into = viewOf(target);
  let to = offset;
  for (let at = start; at < end;) {
    for (let word; at + 4 <= end && isPlain((word = from.getInt32(at, true))); at += 4, to += 4) {
      into.setInt32(to, word, true);
    }
    for (const stop = Math.min(end, at + 4); at < stop; at++) {
      const byte = from.getUint8(at);
      const letter = LETTERS[byte] ?? 0;
      if (letter !== 0) into.setUint8(to++, BACKSLASH);
      into.setUint8(to++, letter || byte);
    }
  }
  return to;
}

/** Unescapes in place, up to the next bar. Returns where the plain text ends, and where the field did. */
export function unescapeInPlace(buffer: Buffer, start: number, end: number): [plainEnd: number, fieldEnd: number] {
  const view = viewOf(buffer);
  let to = start;
  let at = start;
  while (at < end) {
    for (let word; at + 4 <= end && isPlain((word = view.getInt32(at, true))); at += 4, to += 4) {
      view.setInt32(to, word, true);
    }
    for (const stop = Math.min(end, at + 4); at < stop; at++) {
      const byte = view.getUint8(at);
      if (byte === BAR) return [to, at];
      view.setUint8(to++, byte === BACKSLASH && at + 1 < end ? (ORIGINALS[view.getUint8(++at)] ?? 0) : byte);
    }
  }
  return [to, at];
}
