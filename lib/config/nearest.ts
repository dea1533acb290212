// What was probably meant by a misspelt word. Case never counts.

/** An edit adds, drops or changes a letter, or swaps two. It allocates nothing, since it may run over every host. */
function isWithin(a: string, b: string, edits: number, atA = 0, atB = 0): boolean {
  if (Math.abs(a.length - atA - (b.length - atB)) > edits) return false;
  for (; atA < a.length && a[atA] === b[atB]; atB++) atA++;
  if (atA >= a.length || atB >= b.length) return true;
  if (edits === 0) return false;
  const isSwap = a[atA] === b[atB + 1] && a[atA + 1] === b[atB];
  return (
    isWithin(a, b, edits - 1, atA + 1, atB + 1) ||
    isWithin(a, b, edits - 1, atA + 1, atB) ||
    isWithin(a, b, edits - 1, atA, atB + 1) ||
    (isSwap && isWithin(a, b, edits - 1, atA + 2, atB + 2))
  );
}

const sorted = (word: string): string => word.split('').sort().join('');
const undoubled = (word: string): string => word.replace(/(.)\1/g, '$1');
const withoutDigits = (word: string): string => word.replace(/\d/g, '');

/** Of two words one edit apart. `tftp`, `conn6` and `nodisk` are words of their own, not slips for `ftp`, `conn` and `nodisp`. */
function isSlip(word: string, known: string): boolean {
  if (withoutDigits(word) === withoutDigits(known)) return word === known;
  if (sorted(word) === sorted(known) || undoubled(word) === undoubled(known)) return word.length >= 4;
  return word[0] === known[0] && Math.min(word.length, known.length) >= (word.length === known.length ? 7 : 5);
}

/** `wrong` is for a word that is known to be wrong. `free` is for one that people may choose, such as a tag. */
export function nearestWord(
  written: string,
  known: readonly string[],
  kind: 'wrong' | 'free' = 'wrong',
): string | undefined {
  const word = written.toLowerCase();
  const mostEdits = word.length < 3 ? 0 : word.length < 6 || kind === 'free' ? 1 : 2;
  for (let edits = 0; edits <= mostEdits; edits++) {
    const found = known.find((each) => {
      if (Math.abs(each.length - word.length) > edits) return false;
      const other = each.toLowerCase();
      return isWithin(word, other, edits) && (kind === 'wrong' || isSlip(word, other));
    });
    if (found !== undefined) return found;
  }
  return undefined;
}

/** The end of a diagnostic about a wrong word, or nothing. */
export function didYouMean(word: string, known: readonly string[]): string {
  const meant = nearestWord(word, known);
  return meant === undefined || meant === word ? '' : `; did you mean ${meant}?`;
}
