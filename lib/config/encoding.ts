import { isUtf8 } from 'node:buffer';
import { type Bytes, encodeText } from '../protocol/bytes.js';

function utf16Order(file: Buffer): 'little' | 'big' | undefined {
  if (file.length < 2) return undefined;
  const mark = file.readUInt16BE(0);
  if (mark === 0xfffe) return 'little';
  if (mark === 0xfeff) return 'big';
  // With no mark, an ASCII first character gives it away.
  if (file[0] !== 0 && file[1] === 0) return 'little';
  return file[0] === 0 && file[1] !== 0 ? 'big' : undefined;
}

/** A file's content without a byte-order mark, UTF-16 turned into UTF-8, and any other encoding untouched. */
export function contentOf(file: Buffer): Bytes {
  const order = utf16Order(file);
  if (!order) return file.toString('latin1').replace(/^(?:\xef\xbb\xbf)+/, '');
  const units = Buffer.from(file.subarray(0, file.length & ~1));
  return encodeText((order === 'big' ? units.swap16() : units).toString('utf16le').replace(/^\ufeff/, ''));
}

/** No-break and zero-width spaces come with text pasted from a web page, and cannot be seen in an editor. */
export function withPlainSpaces(line: Bytes): Bytes {
  if (!/[\x80-\xff]/.test(line)) return line;
  if (!isUtf8(Buffer.from(line, 'latin1'))) return line.replaceAll('\xa0', ' ');
  return line.replace(/\xc2\xa0|\xe2\x80[\x80-\x8a\xaf]|\xe3\x80\x80/g, ' ').replace(/\xe2\x80\x8b|\xef\xbb\xbf/g, '');
}
