import { type Bytes, firstLine, trimBlanks } from './bytes.js';

const SEARCHED_BYTES = 16 * 1024;
const LONGEST_BYTES = 300;
const DATE =
  /(?:Sun|Mon|Tue|Wed|Thu|Fri|Sat) [A-Z][a-z]{2} [ \d]?\d \d\d:\d\d:\d\d (?:[A-Z]{3,5} |[+-]\d+ )?\d{4}[ :-]*/;
const TABLE_TAG = /<\/?(?:table|t[rdh])\b[^<>]*>/gi;

/** The first line, or row of a table, that has this mark and something more. */
function markedLine(text: Bytes, mark: string): Bytes | undefined {
  if (!text.includes(mark)) return undefined;
  for (const line of text.split(/\n|<br\/?>|(?=<tr\b)/i)) {
    const rest = line.includes(mark) && trimBlanks(line.replace(TABLE_TAG, ' ').replaceAll(mark, '').replace(DATE, ''));
    if (rest) return rest;
  }
  return undefined;
}

/** Why a status is as it is, in one line: what overrides it, else its worst marked line, else its first without the date. */
export function reasonIn(text: Bytes, modifiers: Bytes = ''): Bytes {
  const head = (modifiers + text.slice(0, SEARCHED_BYTES).replace(/^[a-zA-Z]*/, '')).replace(
    /<!--[^>\n]{0,200}-->/g,
    '',
  );
  const marked = markedLine(head, '&red') ?? markedLine(head, '&yellow');
  const line = trimBlanks(marked ?? firstLine(trimBlanks(head.replace(DATE, '')))).replace(/[ \t]+/g, ' ');
  // Half a character would make the whole line pass for another encoding.
  return line.length <= LONGEST_BYTES ? line : line.slice(0, LONGEST_BYTES).replace(/[\xc0-\xff][\x80-\xbf]*$/, '');
}
