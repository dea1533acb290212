import type { Bytes } from '../protocol/bytes.js';
import type { Complain } from '../regex/matcher.js';

/** Splits at blanks outside double quotes, up to a comment. Quotes around a word or a value are dropped. */
export function splitWords(line: Bytes, complain: Complain): Bytes[] {
  const found: Bytes[] = [];
  for (const [, word = ''] of line.matchAll(/[ \t]*((?:"[^"]*"?|[^ \t"#])+)/gy)) {
    if (word.split('"').length % 2 === 0) complain(`expected a closing quote in ${word}`);
    found.push(word.replace(/^"|"$/g, ''));
  }
  return found;
}

/** `KEY=` of `KEY=value`, or all of any other word. */
export const withoutValue = (word: Bytes): Bytes => word.replace(/(?<=[<=>]).*/s, '');

/** Reads `KEY=value`, with the key in capitals. */
export function splitOption(word: Bytes): [key: string, value: Bytes] | undefined {
  const [, key, value = ''] = /^([a-z][a-z\d]*)="?(.*)$/is.exec(word) ?? [];
  return key === undefined ? undefined : [key.toUpperCase(), value];
}
