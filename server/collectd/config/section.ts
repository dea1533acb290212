import { type Diagnostic, diagnostic, type Place, type Severity } from '../../../lib/config/diagnostics.js';
import { didYouMean } from '../../../lib/config/nearest.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';

export type Value = Bytes | number | boolean;

/** A line of collectd.conf, or a block with what is in it. */
export interface Item extends Place {
  readonly key: string;
  readonly values: readonly Value[];
  readonly children: readonly Item[];
}

const SECRET_KEY = /pass|community|secret/i;

/**
 * Reads an item by its options, whose case never counts. A bad value gets a diagnostic and counts as absent. `finish`
 * names each option that nobody asked for, so none is ignored in silence.
 */
export class Section {
  private readonly children: readonly Section[];
  private readonly askedKeys = new Set<string>();
  private isAsked = false;
  private isSkipped = false;

  constructor(
    readonly item: Item,
    private readonly diagnostics: Diagnostic[],
  ) {
    this.children = item.children.map((child) => new Section(child, diagnostics));
  }

  is(key: string): boolean {
    return this.item.key.toLowerCase() === key.toLowerCase();
  }

  complain(message: string, severity?: Severity): undefined {
    this.diagnostics.push(diagnostic(this.item, message, severity));
  }

  /** `finish` passes over all that is in it. */
  skip(): void {
    this.isSkipped = true;
  }

  /** The options and blocks with any of these keys, in the order of the file. */
  all(...keys: string[]): Section[] {
    for (const key of keys) this.askedKeys.add(key);
    const found = this.children.filter((child) => keys.some((key) => child.is(key)));
    for (const child of found) child.isAsked = true;
    return found;
  }

  /** Of an option that is given twice, the last counts. */
  option(key: string): Section | undefined {
    return this.all(key).at(-1);
  }

  /** Options that have no meaning here, and which the manual lists as such. */
  meaningless(...keys: string[]): void {
    for (const each of this.all(...keys)) each.skip();
  }

  /** Options whose job is not done here. */
  unsupported(...keys: string[]): void {
    for (const each of this.all(...keys)) {
      each.skip();
      each.complain(`${each.item.key} is not supported, and has no effect`, 'warning');
    }
  }

  /** Its own values, of which there must be `least` to `most`. A number passes for its digits. */
  texts(least = 1, most = Infinity): Bytes[] | undefined {
    const { values } = this.item;
    const fits = values.length >= least && values.length <= most && values.every((each) => typeof each !== 'boolean');
    const count = least === most ? least : most === Infinity ? `${least} or more` : `${least} to ${most}`;
    return fits ? values.map(String) : this.refuse(most === 1 ? 'one quoted string' : `${count} quoted strings`);
  }

  text(): Bytes | undefined {
    return this.texts(1, 1)?.[0];
  }

  /** For a file's name, a host's name and the like. */
  decodedText(): string | undefined {
    const text = this.text();
    return text && decodeText(text);
  }

  /** A number in quotes is taken too. */
  number(least = -Infinity, most = Infinity): number | undefined {
    const [value, ...more] = this.item.values;
    const number = typeof value === 'boolean' || value === '' ? NaN : Number(value);
    if (more.length === 0 && Number.isFinite(number) && number >= least && number <= most) return number;
    const range = (least > -Infinity ? ` from ${least}` : '') + (most < Infinity ? ` up to ${most}` : '');
    return this.refuse(`a number${range}`);
  }

  /** A length of time above 0. */
  seconds(): number | undefined {
    return this.number(0.001, 2_000_000);
  }

  flag(): boolean | undefined {
    const word = this.item.values.join(' ').toLowerCase();
    if (['true', 'yes', 'on'].includes(word)) return true;
    return ['false', 'no', 'off'].includes(word) ? false : this.refuse('true or false');
  }

  choice<const Word extends string>(words: readonly Word[]): Word | undefined {
    const written = this.item.values.join(' ').toLowerCase();
    return words.find((word) => word.toLowerCase() === written) ?? this.refuse(`one of ${words.join(', ')}`);
  }

  /** Says that its values are not what was `expected`. */
  refuse(expected: string): undefined {
    const { key, values } = this.item;
    const shown = values.map((each) => (typeof each === 'string' ? `"${decodeText(each)}"` : String(each))).join(' ');
    const found = shown && SECRET_KEY.test(key) ? 'something else' : shown || 'nothing';
    this.complain(`${key} takes ${expected}, but found ${found}`);
  }

  /** For a block that would do harm if only a part of it counted: any error in it leaves all of it out. */
  wholeOrNothing<Result>(read: (block: Section) => Result): Result | undefined {
    const before = this.diagnostics.length;
    const result = read(this);
    this.finish();
    this.skip();
    if (!this.diagnostics.slice(before).some(({ severity }) => severity === 'error')) return result;
    return this.complain(`this ${this.item.key} is left out, because of the fault in it`);
  }

  finish(): void {
    for (const child of this.isSkipped ? [] : this.children) {
      const { key } = child.item;
      if (child.isAsked) child.finish();
      else child.complain(`unknown option ${key} is ignored${didYouMean(key, [...this.askedKeys])}`);
    }
  }
}
