import type { Bytes } from '../../lib/protocol/bytes.js';
import { escapeHtml } from '../../lib/protocol/escape.js';

/** Bytes pass through as they came, and in this encoding any byte is a character. */
export const XML_HEAD = "<?xml version='1.0' encoding='ISO-8859-1'?>\n";

/** XML has no way to write control characters. */
const legal = (text: Bytes): Bytes => text.replace(/[^\t\n\r -\xff]/g, '?');

export const element = (indent: number, name: string, text: Bytes | number): Bytes =>
  `${' '.repeat(indent)}<${name}>${escapeHtml(legal(String(text)))}</${name}>\n`;

export const cdataElement = (indent: number, name: string, text: Bytes): Bytes =>
  `${' '.repeat(indent)}<${name}><![CDATA[${legal(text).replaceAll(']]>', ']]]]><![CDATA[>')}]]></${name}>\n`;
