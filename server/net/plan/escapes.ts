import type { Bytes } from '../../../lib/protocol/bytes.js';

const CONTROLS: Record<string, string> = { n: '\n', r: '\r', t: '\t', '\\': '\\', '"': '"' };

/** `\n`, `\r`, `\t`, `\\`, `\xNN` and `\NN`. Any other backslash stays, since a pattern may need it. */
export function unescaped(text: Bytes): Bytes {
  return text.replace(
    /\\(?:x([\da-fA-F]{2})|(\d[\da-fA-F])|([nrt\\"]))/g,
    (_, hex?: string, bare?: string, control?: string) =>
      control ? (CONTROLS[control] ?? '') : String.fromCharCode(parseInt(hex ?? bare ?? '', 16)),
  );
}
