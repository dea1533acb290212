import { type Bytes, words } from '../../lib/protocol/bytes.js';

/** A whole line with a name. Log entries such as `[10:00] started` or `[ERROR]` are no headings. */
const HEADING = /\[(?![A-Z]+\])([a-zA-Z][^\]\n]*)\][ \t]*(?=\n|$)/y;

export interface Section {
  readonly name: Bytes;
  readonly text: Bytes;
}

/** A client's raw report, cut into its `[sections]`. */
export class Report {
  /** The last comes first, as Xymon lists files and logs. */
  private readonly sections: Section[] = [];
  /** Of two with one name, the last counts. */
  private readonly texts = new Map<Bytes, Bytes>();

  constructor(raw: Bytes) {
    const text = raw.includes('\r')
      ? `${raw}\n`.replace(/\r+\n?/g, (found) => (found.endsWith('\n') ? '\n' : found)).slice(0, -1)
      : raw;
    let [name, start]: [Bytes | undefined, number] = [undefined, 0];
    // Looking for one character is many times quicker than trying the pattern on each line.
    for (let at = text.indexOf('['); at >= 0; at = text.indexOf('[', at + 1)) {
      if (at > 0 && text[at - 1] !== '\n') continue;
      HEADING.lastIndex = at;
      const found = HEADING.exec(text);
      if (!found) continue;
      if (name !== undefined) this.sections.push({ name, text: text.slice(start, at - 1) });
      name = found[1];
      start = HEADING.lastIndex + 1;
    }
    if (name !== undefined) this.sections.push({ name, text: text.slice(start) });
    for (const section of this.sections) this.texts.set(section.name, section.text);
    this.sections.reverse();
  }

  get(name: Bytes): Bytes | undefined {
    return this.texts.get(name);
  }

  /** Only there can a report have been cut off. */
  endsWith(name: Bytes): boolean {
    return this.sections[0]?.name === name;
  }

  /** Sections such as `[file:/etc/passwd]`, each with what follows the colon as its `subject`. */
  about(...kinds: string[]): (Section & { readonly kind: string; readonly subject: Bytes })[] {
    const found = [];
    for (const { name, text } of this.sections) {
      const colon = name.indexOf(':');
      const kind = colon < 0 ? '' : name.slice(0, colon);
      if (kinds.includes(kind)) found.push({ name, text, kind, subject: name.slice(colon + 1) });
    }
    return found;
  }
}

export const isEmpty = (text: Bytes): boolean => !/[^ \t\n]/.test(text);

export function filledLines(text: Bytes): Bytes[] {
  return text.split('\n').filter((line) => !isEmpty(line));
}

export function countFilledLines(text: Bytes): number {
  let count = 0;
  for (let at = 0; at < text.length; at++) {
    if (text[at] === ' ' || text[at] === '\t' || text[at] === '\n') continue;
    count++;
    if ((at = text.indexOf('\n', at)) < 0) break;
  }
  return count;
}

/** The words of each line that has any. */
export function rowsOf(text: Bytes): Bytes[][] {
  return filledLines(text).map(words);
}
