import type { Bytes } from './bytes.js';

/** Splits at each blank line that `verb` follows. The first newline stays with the earlier part. */
export function comboParts(text: Bytes, verb: string): Bytes[] {
  const separator = `\n\n${verb}`;
  const parts: Bytes[] = [];
  for (let start = text.indexOf(verb), end = 0; start >= 0 && end >= 0; start = end + 2) {
    end = text.indexOf(separator, start);
    parts.push(end < 0 ? text.slice(start) : text.slice(start, end + 1));
  }
  return parts;
}

export const isCombo = (message: Bytes): boolean => /^combo\r?\n/.test(message);

/** A status whose text could be taken for the start of another must travel alone. */
export const fitsCombo = (message: Bytes): boolean => message.startsWith('status') && !message.includes('\n\nstatus');

export const combo = (statuses: readonly Bytes[]): Bytes => `combo\n${statuses.join('\n\n')}`;
