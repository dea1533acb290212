import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type iconv from 'iconv-lite';

/**
 * Raw bytes in a string, one byte a character (Node's "latin1"). The protocol has no character set, so text
 * travels and is stored in this form. `trim()` and `\s` are wrong for it: they take byte A0, half of a UTF-8 "à".
 */
export type Bytes = string;

const NOT_ASCII = /[\u0080-\uffff]/;

/** For display and for file names: UTF-8 if it is valid, else Windows-1252. */
export function decodeText(bytes: Bytes): string {
  if (!NOT_ASCII.test(bytes)) return bytes;
  const buffer = Buffer.from(bytes, 'latin1');
  if (isUtf8(buffer)) return buffer.toString('utf8');
  // Loaded on first use, since most processes never meet such text.
  return (createRequire(import.meta.url)('iconv-lite') as typeof iconv).decode(buffer, 'windows-1252');
}

export function encodeText(text: string): Bytes {
  return NOT_ASCII.test(text) ? Buffer.from(text, 'utf8').toString('latin1') : text;
}

/** V8 keeps a whole string alive for as long as a slice of it lives: copy what is kept from a large message. */
export function detach(bytes: Bytes): Bytes {
  return bytes.length < 13 ? bytes : [bytes.slice(0, 1), bytes.slice(1)].join('');
}

export function isBlank(code: number): boolean {
  return code === 32 || (code >= 9 && code <= 13);
}

export function trimBlanks(bytes: Bytes): Bytes {
  let start = 0;
  let end = bytes.length;
  while (start < end && isBlank(bytes.charCodeAt(start))) start++;
  while (end > start && isBlank(bytes.charCodeAt(end - 1))) end--;
  return bytes.slice(start, end);
}

export function words(bytes: Bytes): Bytes[] {
  return bytes.match(/[^ \t\r\n]+/g) ?? [];
}

/** As `indexOf`, for a mark that starts with a newline. A search stops at each match of its first character. */
export function indexOfMark(bytes: Bytes, mark: Bytes, from = 0): number {
  const rest = mark.slice(1);
  let at = bytes.indexOf(rest, from + 1);
  while (at >= 0 && bytes[at - 1] !== '\n') at = bytes.indexOf(rest, at + 1);
  return at < 0 ? at : at - 1;
}

export function firstLine(bytes: Bytes): Bytes {
  const end = bytes.indexOf('\n');
  return end < 0 ? bytes : bytes.slice(0, end);
}
