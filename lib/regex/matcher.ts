import type { Severity } from '../config/diagnostics.js';
import { errorText } from '../process/errors.js';
import type { Bytes } from '../protocol/bytes.js';
import { compilePattern } from './pattern.js';

/** A value in a rule: a pattern if it starts with `%`, else plain text. */
export interface Matcher {
  readonly source: Bytes;
  readonly isPattern: boolean;
  test(text: Bytes): boolean;
}

export type Complain = (message: string, severity?: Severity) => void;

function matcher(source: Bytes, complain: Complain, plain: (source: Bytes) => Matcher['test']): Matcher {
  if (source.startsWith('%')) {
    try {
      const pattern = compilePattern(source.slice(1));
      return { source, isPattern: true, test: (text) => pattern.test(text) };
    } catch (error) {
      complain(`${errorText(error)}; it counts as plain text`);
    }
  }
  return { source, isPattern: false, test: plain(source) };
}

function inList(source: Bytes): Matcher['test'] {
  if (source === '*') return () => true;
  const entries = source.split(',');
  const refused = new Set(entries.filter((entry) => entry.startsWith('!')).map((entry) => entry.slice(1)));
  const wanted = new Set(entries.filter((entry) => !entry.startsWith('!')));
  return (text) => !refused.has(text) && (wanted.size === 0 || wanted.has(text));
}

/** Plain text is `*`, or a list such as `a,b` or `!c`, of whole names. */
export function nameMatcher(source: Bytes, complain: Complain, ignoresCase = false): Matcher {
  if (!ignoresCase) return matcher(source, complain, inList);
  const isListed = inList(source.toLowerCase());
  return matcher(source, complain, () => (text) => isListed(text.toLowerCase()));
}

/** Plain text may stand anywhere in a line. */
export function lineMatcher(source: Bytes, complain: Complain): Matcher {
  return matcher(source, complain, (part) => (text) => text.includes(part));
}
