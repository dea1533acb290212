import { POSIX_CLASSES } from '../../../lib/regex/pattern.js';

export const hasWildcard = (text: string): boolean => /[*?[]/.test(text);

/** As in the shell: `*`, `?`, and sets like `[a-c]`, `[!x]` or `[[:digit:]]`. Case counts. */
export function matchesWildcard(wildcard: string, text: string): boolean {
  const parts = (wildcard.match(/\[[!^]?\]?(?:\[:\w+:\]|[^\]])*\]|\\?./gs) ?? []).map((part) => {
    if (part === '*' || part === '?') return part;
    return (character: string): boolean => (/^\[./s.test(part) ? isInSet(part, character) : character === part.at(-1));
  });
  let [at, partAt, starAt, starPartAt] = [0, 0, 0, -1];
  while (at < text.length) {
    const part = parts[partAt];
    if (part === '*') [starPartAt, starAt] = [partAt++, at];
    else if (part === '?' || part?.(text.charAt(at))) [at, partAt] = [at + 1, partAt + 1];
    else if (starPartAt < 0) return false;
    else [at, partAt] = [++starAt, starPartAt + 1];
  }
  return parts.slice(partAt).every((part) => part === '*');
}

function isInSet(set: string, character: string): boolean {
  const isNegated = /^\[[!^]/.test(set);
  const ranges = set.slice(isNegated ? 2 : 1, -1).match(/\[:\w+:\]|.-.|./gs) ?? [];
  const holds = (range: string): boolean =>
    range.length > 3
      ? new RegExp(`[${POSIX_CLASSES[range.slice(2, -2)] ?? ''}]`).test(character)
      : character >= range.charAt(0) && character <= range.slice(-1);
  return isNegated !== ranges.some(holds);
}
