import { escapeField } from '../../../lib/protocol/escape.js';
import { BAR } from '../piece.js';

// `escapeField` and its reverse for buffers. They see every byte of every status, so they go four bytes at a time.

const BACKSLASH = 92;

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

/** Marks the first of four bytes that is below 14, a bar or a backslash. Those two differ only in the bit 0x20. */
function marksOf(word: number): number {
  const zeroAtBars = (word | 0x20202020) ^ 0x7c7c7c7c;
  return (((word - 0x0e0e0e0e) & ~word) | ((zeroAtBars - 0x01010101) & ~zeroAtBars)) & 0x80808080;
}

/**
 * Copies up to the first marked byte, or the last few before `end`, and returns how many that were. `| 0` spares the
 * checks for overflow.
 */
function copyPlain(from: DataView, start: number, end: number, into: DataView, offset: number): number {
  let count = 0;
  for (const last = (end - start - 4) | 0; count <= last; count = (count + 4) | 0) {
    const word = from.getInt32((start + count) | 0, true);
    into.setInt32((offset + count) | 0, word, true);
    const marks = marksOf(word);
    if (marks !== 0) return count + ((31 - Math.clz32(marks & ~(marks - 1))) >> 3);
  }
  return count;
}

/** Returns where the escaped text ends in `target`, which must have room for twice the source. */
export function escapeInto(source: Buffer, start: number, end: number, target: Buffer, offset: number): number {
  const from = viewOf(source);
  const into = viewOf(target);
  let to = offset;
  for (let at = start; at < end;) {
    const count = copyPlain(from, at, end, into, to);
    to += count;
    if ((at += count) === end) break;
    const byte = source[at++] ?? 0;
    const letter = LETTERS[byte] ?? 0;
    if (letter !== 0) target[to++] = BACKSLASH;
    target[to++] = letter || byte;
  }
  return to;
}

/** Unescapes up to the next bar, into `target` at `offset`. Returns the plain length, and where the field ends. */
export function unescapeInto(
  source: Buffer,
  start: number,
  end: number,
  target: Buffer,
  offset: number,
): [length: number, fieldEnd: number] {
  const from = viewOf(source);
  const into = viewOf(target);
  let to = offset;
  let at = start;
  while (at < end) {
    const count = copyPlain(from, at, end, into, to);
    to += count;
    if ((at += count) === end) break;
    const byte = source[at] ?? 0;
    if (byte === BAR) break;
    target[to++] = ++at < end && byte === BACKSLASH ? (ORIGINALS[source[at++] ?? 0] ?? 0) : byte;
  }
  return [to - offset, at];
}
