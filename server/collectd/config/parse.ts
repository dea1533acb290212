import { type Diagnostic, diagnostic, type Place } from '../../../lib/config/diagnostics.js';
import { withPlainSpaces } from '../../../lib/config/encoding.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Item, Value } from './section.js';

export interface Parsed {
  readonly items: Item[];
  readonly diagnostics: Diagnostic[];
  /** False if the blocks do not nest, so that nobody can tell what belongs where. */
  readonly isSound: boolean;
}

const DEEPEST = 32;
const GAP = /[ \t]+|\\[ \t]*\n|#[^\n]*/y;
/** A string may span lines, as the queries of database plugins do. */
const QUOTED = /"([^"\\]*(?:\\.[^"\\]*)*)"(?=[ \t\n#>"\\]|$)/sy;
const BARE = /(?!'|\xe2\x80[\x98-\x9f]|[\x91-\x94])[^ \t\n"#<>\\]+/y;
const START = /(<\/?)?[ \t]*(\w+)(?=[ \t\n#>"\\]|$)/y;
const NUMBER = /^(?:0x[\da-f]+|[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)$/i;

function bareValue(word: Bytes): Value {
  if (/^(?:true|yes|on)$/.test(word)) return true;
  if (/^(?:false|no|off)$/.test(word)) return false;
  return NUMBER.test(word) ? Number(word) : word;
}

const unquoted = (text: Bytes): Bytes => text.replace(/\\(?:\n[ \t]*|(.))/gs, '$1');

class Parser implements Parsed {
  readonly items: Item[] = [];
  readonly diagnostics: Diagnostic[] = [];
  isSound = true;
  private readonly open: (Item & { children: Item[] })[] = [];
  private at = 0;
  private line = 1;

  constructor(
    private readonly text: Bytes,
    private readonly file: string,
  ) {
    while (this.at < text.length && this.isSound) this.readLine();
    const unclosed = this.isSound && this.open.at(-1);
    if (unclosed) this.giveUp(unclosed, `expected </${unclosed.key}> for this block, but found the end of the file`);
  }

  private take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) {
      this.at = pattern.lastIndex;
      this.line += found[0].split('\n').length - 1;
    }
    return found;
  }

  private skipGaps(): void {
    while (this.take(GAP));
  }

  private readValues(): Value[] {
    const values: Value[] = [];
    for (;;) {
      this.skipGaps();
      const quoted = this.take(QUOTED)?.[1];
      const bare = quoted === undefined ? this.take(BARE)?.[0] : undefined;
      if (quoted === undefined && bare === undefined) return values;
      values.push(bare === undefined ? unquoted(quoted ?? '') : bareValue(bare));
    }
  }

  private readLine(): void {
    this.skipGaps();
    const place = { file: this.file, line: this.line };
    const [, bracket, key] = this.take(START) ?? [];
    const values = key === undefined ? [] : this.readValues();
    const isClosed = bracket !== undefined && this.take(/>/y) !== null;
    this.skipGaps();
    // The rest of the line is never shown: it may be a password.
    const rest = this.take(/[^\n]*\n?/y)?.[0].replace('\n', '') ?? '';
    if (key === undefined) {
      if (!rest) return;
      this.diagnostics.push(diagnostic(place, 'expected an option, <Block> or </Block>, but found neither'));
      // Its block must know of it: without one of its lines, a filter rule would match too much.
      this.open.at(-1)?.children.push({ ...place, key: '', values: [], children: [] });
    } else if (bracket === undefined) {
      if (rest)
        this.diagnostics.push(diagnostic(place, `expected the values of ${key}, each in straight double quotes`));
      // It stays, without values, so that a plugin does not take a broken SecurityLevel for none.
      this.add({ ...place, key, values: rest ? [] : values, children: [] });
    } else if (!isClosed || rest) {
      this.giveUp(place, `expected ${bracket}${key}${bracket === '<' ? ' "value"' : ''}> on a line of its own`);
    } else if (bracket === '<') this.openBlock({ ...place, key, values, children: [] });
    else this.closeBlock(place, key);
  }

  private add(item: Item): void {
    (this.open.at(-1)?.children ?? this.items).push(item);
  }

  private openBlock(block: Item & { children: Item[] }): void {
    this.add(block);
    if (this.open.push(block) > DEEPEST) this.giveUp(block, `blocks may lie at most ${DEEPEST} deep`);
  }

  private closeBlock(place: Place, key: string): void {
    const block = this.open.pop();
    if (!block) this.giveUp(place, `found </${key}>, but no block is open`);
    else if (block.key.toLowerCase() !== key.toLowerCase())
      this.giveUp(place, `expected </${block.key}> for the block of line ${block.line}, but found </${key}>`);
  }

  private giveUp(place: Place, message: string): void {
    this.isSound = false;
    this.diagnostics.push(diagnostic(place, message));
  }
}

/** The grammar of collectd.conf, for one file. */
export function parseConfig(content: Bytes, file: string): Parsed {
  return new Parser(
    content
      .split(/\r\n?|\n/)
      .map(withPlainSpaces)
      .join('\n'),
    file,
  );
}
