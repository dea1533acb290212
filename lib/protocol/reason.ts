import { type Bytes, firstLine, trimBlanks } from './bytes.js';

const SEARCHED_BYTES = 16 * 1024;
const LONGEST_BYTES = 300;
const MARKED_LINES = ['red', 'yellow'].map((color) => new RegExp(`^[ \t]*&${color}[ \t]*([^ \t\r\n].*)`, 'm'));
const DATE =
  /(?:Sun|Mon|Tue|Wed|Thu|Fri|Sat) [A-Z][a-z]{2} [ \d]?\d \d\d:\d\d:\d\d (?:[A-Z]{3,5} |[+-]\d+ )?\d{4}[ :-]*/;

/** Why a status is as it is, in one line: what overrides it, else its worst marked line, else its first without the date. */
export function reasonIn(text: Bytes, modifiers: Bytes = ''): Bytes {
  const head = text.slice(0, SEARCHED_BYTES).replace(/^[a-zA-Z]*/, '');
  const marked = MARKED_LINES.map((line) => line.exec(modifiers + head)?.[1]).find(Boolean);
  const plain = head.replace(/<!--[^>\n]{0,200}-->/g, '').replace(DATE, '');
  const line = trimBlanks(marked ?? firstLine(trimBlanks(plain)));
  // Half a character would make the whole line pass for another encoding.
  return line.length <= LONGEST_BYTES ? line : line.slice(0, LONGEST_BYTES).replace(/[\xc0-\xff][\x80-\xbf]*$/, '');
}
