import type { Bytes } from './bytes.js';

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
