import { UserError } from '../../../lib/process/errors.js';
import { type Bytes, detach } from '../../../lib/protocol/bytes.js';
import { compilePosixFinder, type Finder } from '../../../lib/regex/pattern.js';
import type { Section } from '../config/section.js';

const MOST_REMEMBERED = 20_000;
/** Metadata may be longer, but no part of a name is. */
const LONGEST_REMEMBERED = 255;

/** Many series share each host, plugin and type, so a pattern meets the same few texts again and again. */
function remembering(find: Finder): Finder {
  const results = new Map<Bytes, ReturnType<Finder> | null>();
  return (text) => {
    let found = results.get(text);
    if (found === undefined) {
      found = find(text) ?? null;
      if (results.size >= MOST_REMEMBERED) results.clear();
      if (text.length <= LONGEST_REMEMBERED) results.set(detach(text), found);
    }
    return found ?? undefined;
  };
}

/** `written` is a value of `option`, which gets the diagnostic if it is no pattern. */
export function readPattern(
  option: Section,
  written: Bytes | undefined,
  compile = compilePosixFinder,
): Finder | undefined {
  try {
    return written === undefined ? undefined : remembering(compile(written));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return option.complain(error.message);
  }
}

export function replaceFirst(text: Bytes, find: Finder, replacement: Bytes): Bytes {
  const found = find(text);
  return found ? text.slice(0, found[0]) + replacement + text.slice(found[1]) : text;
}
