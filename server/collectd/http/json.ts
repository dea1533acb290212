// write_http's JSON, which is not always JSON, and holds integers that a double would round.
import { Refusal } from '../commands/refusal.js';

export type JsonObject = Readonly<Record<string, unknown>>;

const LONGEST_ENTRY = 256 * 1024;
const MAY_NEED_MENDING = /\d{16}|"meta":\s*[,}]|[:,[]\s*-?(?:nan|inf)/;
const TOKEN = /"meta":\s*(?=[,}])|"(?:[^"\\]|\\.)*"?|-?(?:nan|inf)|-?\d[\d.eE+-]*/gs;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The text of each entry of an array, so that a bad one costs no other. A lone object is one entry. */
export function* splitEntries(body: string): Generator<string> {
  const text = body.trim();
  if (!text.startsWith('[')) {
    yield text;
    return;
  }
  let start = 1;
  let depth = 0;
  let isInString = false;
  for (let at = start; at < text.length; at++) {
    const char = text[at];
    if (isInString) {
      if (char === '\\') at++;
      else if (char === '"') isInString = false;
    } else if (char === '"') isInString = true;
    else if (char === '{' || char === '[') depth++;
    else if (depth > 0) {
      if (char === '}' || char === ']') depth--;
    } else if (char === ',' || char === ']') {
      const entry = text.slice(start, at);
      if (entry.trim() !== '') yield entry;
      start = at + 1;
      if (char === ',') continue;
      if (start < text.length) throw new Refusal('Something follows the array.');
      return;
    }
  }
  if (depth === 0 && text.endsWith('}')) yield text.slice(start);
  throw new Refusal('The array does not end.');
}

function mend(token: string): string {
  if (token.startsWith('"meta":')) return '"meta":null';
  if (/^-?(?:nan|inf)$/.test(token)) return 'null';
  return /^-?\d{16,}$/.test(token) ? `"${token}"` : token;
}

/** A long integer comes out as a string of its digits. */
export function parseEntry(text: string): JsonObject {
  if (text.length > LONGEST_ENTRY) throw new Refusal(`It is longer than ${LONGEST_ENTRY} bytes.`);
  let entry: unknown;
  try {
    entry = JSON.parse(MAY_NEED_MENDING.test(text) ? text.replace(TOKEN, mend) : text);
  } catch {
    throw new Refusal('It is not JSON.');
  }
  if (!isObject(entry)) throw new Refusal('It is not an object.');
  return entry;
}
