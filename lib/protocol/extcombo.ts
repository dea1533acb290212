import { type Bytes, firstLine } from './bytes.js';

/** Where Xymon's programs start the first message, and where those that read their output expect it. */
const LEAST_HEADER_BYTES = 1000;
const OFFSET_BYTES = 11;

/** Any messages as one, whatever they hold. */
export function extendedCombo(messages: readonly Bytes[]): Bytes {
  const start = Math.max(LEAST_HEADER_BYTES, OFFSET_BYTES * (messages.length + 2));
  let end = start;
  const offsets = messages.map(({ length }) => (end += length));
  return `extcombo ${start} ${offsets.join(' ')}\n`.padEnd(start) + messages.join('');
}

/** The messages of an extcombo, up to the first bad offset. */
export function extendedComboParts(text: Bytes): { parts: Bytes[]; isWhole: boolean } {
  const header = firstLine(text);
  const [first = NaN, ...ends] = header.trim().split(/ +/).slice(1).map(Number);
  const parts: Bytes[] = [];
  let start = first;
  for (const end of ends) {
    if (!(start > header.length && end > start && end <= text.length) || text.startsWith('extcombo', start)) break;
    parts.push(text.slice(start, end));
    start = end;
  }
  return { parts, isWhole: parts.length > 0 && parts.length === ends.length };
}
