import { escapeField } from '../../../lib/protocol/escape.js';

// `escapeField` and its reverse for buffers. They see every byte of every status, so they go four bytes at a time.

const BACKSLASH = 92;
export const BAR = 124;
export const NEWLINE = 10;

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

/** Marks the first of four bytes that is a bar or a backslash, and maybe later ones. Those two differ only in bit 0x20. */
function barMarks(word: number): number {
  const zeroAtBars = (word | 0x20202020) ^ 0x7c7c7c7c;
  return (zeroAtBars - 0x01010101) & ~zeroAtBars & 0x80808080;
}

/** The same for bytes below 14. */
const controlMarks = (word: number): number => (word - 0x0e0e0e0e) & ~word & 0x80808080;

const bytesBefore = (marks: number): number => (31 - Math.clz32(marks & ~(marks - 1))) >> 3;

/** Returns where the escaped text ends in `target`, which must have room for twice the source. */
export function escapeInto(source: Buffer, start: number, end: number, target: Buffer, offset: number): number {
  const from = viewOf(source);
  const into = viewOf(target);
  let to = offset;
  for (let at = start; at < end;) {
    if (at + 4 <= end) {
      const word = from.getInt32(at, true);
      const marks = barMarks(word) | controlMarks(word);
      into.setInt32(to, word, true);
      if (marks === 0) {
        at += 4;
        to += 4;
        continue;
      }
      at += bytesBefore(marks);
      to += bytesBefore(marks);
    }
    const byte = source[at++] ?? 0;
    const letter = LETTERS[byte] ?? 0;
    if (letter !== 0) target[to++] = BACKSLASH;
    target[to++] = letter || byte;
  }
  return to;
}

/** Unescapes up to the next bar, into the start of `target`. Returns the plain length, and where the field ends. */
export function unescapeInto(
  source: Buffer,
  start: number,
  end: number,
  target: Buffer,
): [length: number, fieldEnd: number] {
  const from = viewOf(source);
  const into = viewOf(target);
  let to = 0;
  let at = start;
  while (at < end) {
    if (at + 4 <= end) {
      const word = from.getInt32(at, true);
      const marks = barMarks(word);
      into.setInt32(to, word, true);
      if (marks === 0) {
        at += 4;
        to += 4;
        continue;
      }
      at += bytesBefore(marks);
      to += bytesBefore(marks);
    }
    const byte = source[at] ?? 0;
    if (byte === BAR) break;
    target[to++] = ++at < end && byte === BACKSLASH ? (ORIGINALS[source[at++] ?? 0] ?? 0) : byte;
  }
  return [to, at];
}
