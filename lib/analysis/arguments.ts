import { didYouMean } from '../config/nearest.js';
import { splitOption, withoutValue } from '../config/words.js';
import type { Bytes } from '../protocol/bytes.js';
import { type Color, COLORS, parseColor } from '../protocol/colors.js';
import { type Complain, lineMatcher, type Matcher, nameMatcher } from '../regex/matcher.js';

/** A rule lacks something without which it means nothing. */
export class BadRule extends Error {}

/** The words between a rule's keyword and its criteria. What no reader takes is reported. */
export class Arguments {
  /** The flags, options and colours that the rule could have had. */
  readonly understood: string[] = [];

  constructor(
    readonly rest: Bytes[],
    readonly complain: Complain,
  ) {}

  next(): Bytes | undefined {
    return this.rest.shift();
  }

  required(what: string): Bytes {
    const word = this.next();
    if (word === undefined) throw new BadRule(`expected ${what}`);
    return word;
  }

  name(what: string): Matcher {
    return nameMatcher(this.required(what), this.complain);
  }

  part(what: string): Matcher {
    return lineMatcher(this.required(what), this.complain);
  }

  /** Removes every word that `read` makes sense of. */
  all<Found>(read: (word: Bytes) => Found | undefined): Found[] {
    const found: Found[] = [];
    for (const word of this.rest.splice(0)) {
      const value = read(word);
      if (value === undefined) this.rest.push(word);
      else found.push(value);
    }
    return found;
  }

  flag(...names: string[]): boolean {
    this.understood.push(...names);
    return this.all((word) => names.includes(word.toUpperCase()) || undefined).length > 0;
  }

  option(...keys: string[]): Bytes | undefined {
    this.understood.push(...keys.map((key) => `${key}=`));
    return this.all((word) => {
      const [key = '', value] = splitOption(word) ?? [];
      return keys.includes(key) ? value : undefined;
    }).at(-1);
  }

  matcherOption(key: string, make = nameMatcher): Matcher | undefined {
    const value = this.option(key);
    return value === undefined ? undefined : make(value, this.complain);
  }

  /** A bare colour, or COLOR=. */
  color(fallback: Color): Color {
    this.understood.push(...COLORS);
    const bare = this.all(parseColor).at(-1);
    return this.namedColor() ?? bare ?? fallback;
  }

  namedColor(): Color | undefined {
    const named = this.option('COLOR', 'COL');
    if (named !== undefined && !parseColor(named))
      this.complain(`expected a colour, but found "${named}"${didYouMean(named, COLORS)}`);
    return parseColor(named ?? '');
  }

  track(): Bytes | undefined {
    const isBare = this.flag('TRACK');
    return this.option('TRACK') ?? (isBare ? '' : undefined);
  }

  /** As in Xymon, a number counts up to its first odd character. `units` are the endings that are expected. */
  number(word: Bytes | undefined, units = /^$/): number | undefined {
    if (word === undefined) return undefined;
    const [, digits, ending = ''] = /^([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?)(.*)$/is.exec(word) ?? [];
    if (digits === undefined)
      this.complain(`expected a number, but found "${word}"${didYouMean(withoutValue(word), this.understood)}`);
    else if (ending && !units.test(ending))
      this.complain(`expected a plain number, so "${word}" counts as ${digits}`, 'warning');
    return digits === undefined ? undefined : Number(digits.replace(',', '.'));
  }
}
