import { type Bytes, words } from '../../lib/protocol/bytes.js';

/** A whole line with a name. Log entries such as `[10:00] started` or `[ERROR]` are no headings. */
const HEADING = /(?:^|\n)\[(?![A-Z]+\])([a-zA-Z][^\]\n]*)\][ \t]*(?=\n|$)/g;

export interface Section {
  readonly name: Bytes;
  readonly text: Bytes;
}

/** A client's raw report, cut into its `[sections]`. */
export class Report {
  /** The last comes first: of two with one name it counts, and Xymon lists files and logs in this order. */
  private readonly sections: Section[] = [];

  constructor(raw: Bytes) {
    const text = raw.includes('\r')
      ? `${raw}\n`.replace(/\r+\n?/g, (found) => (found.endsWith('\n') ? '\n' : found)).slice(0, -1)
      : raw;
    let end = text.length;
    for (const found of [...text.matchAll(HEADING)].reverse()) {
      this.sections.push({ name: found[1] ?? '', text: text.slice(found.index + found[0].length + 1, end) });
      end = found.index;
    }
  }

  get(name: Bytes): Bytes | undefined {
    return this.sections.find((section) => section.name === name)?.text;
  }

  /** Only there can a report have been cut off. */
  endsWith(name: Bytes): boolean {
    return this.sections[0]?.name === name;
  }

  /** Sections such as `[file:/etc/passwd]`, each with what follows the colon as its `subject`. */
  about(...kinds: string[]): (Section & { readonly kind: string; readonly subject: Bytes })[] {
    return this.sections.flatMap((section) => {
      const kind = kinds.find((each) => section.name.startsWith(`${each}:`));
      return kind ? { ...section, kind, subject: section.name.slice(kind.length + 1) } : [];
    });
  }
}

export const isEmpty = (text: Bytes): boolean => !/[^ \t\n]/.test(text);

export function filledLines(text: Bytes): Bytes[] {
  return text.split('\n').filter((line) => !isEmpty(line));
}

/** The words of each line that has any. */
export function rowsOf(text: Bytes): Bytes[][] {
  return filledLines(text).map(words);
}
