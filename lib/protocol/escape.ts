import type { Bytes } from './bytes.js';

const ESCAPES: Record<string, string> = { '|': '\\p', '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const ORIGINALS: Record<string, string> = { p: '|', '\\': '\\', n: '\n', r: '\r', t: '\t' };

/** Makes text fit one `|`-separated field of one line. */
export function escapeField(text: Bytes): Bytes {
  return text === '' ? text : text.replace(/[|\\\n\r\t]/g, (found) => ESCAPES[found] ?? found);
}

export function unescapeField(field: Bytes): Bytes {
  return field.includes('\\') ? field.replace(/\\(.)/gs, (_, code: string) => ORIGINALS[code] ?? code) : field;
}

export function escapeHtml(text: Bytes): Bytes {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

/** Undoes `%NN`, and leaves any other `%`. */
export const percentDecoded = (text: Bytes): Bytes =>
  text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
