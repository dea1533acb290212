import { type Bytes, isBlank, trimBlanks } from '../../../lib/protocol/bytes.js';
import { parseIdentifier } from '../identifier.js';
import type { Identifier } from '../model.js';
import { Refusal } from './refusal.js';

const OPTION_KEY = /([^\t-\r "=]+)=/y;
const QUOTED = /"((?:[^"\\]|\\.)*)"/sy;

/** Reads a command from left to right. Within double quotes, a backslash takes the next byte as it is. */
export class Fields {
  private at = 0;
  private readonly line: Bytes;

  constructor(line: Bytes) {
    this.line = trimBlanks(line);
  }

  get rest(): Bytes {
    return this.line.slice(this.at);
  }

  get isDone(): boolean {
    return this.at === this.line.length;
  }

  /** Empty at the end of the line. */
  next(): Bytes {
    const field = this.line[this.at] === '"' ? this.quoted() : this.bare();
    while (isBlank(this.line.charCodeAt(this.at))) this.at++;
    return field;
  }

  /** Takes the next field only if it is `key=value`. */
  option(): [key: Bytes, value: Bytes] | undefined {
    const key = this.match(OPTION_KEY);
    return key === undefined ? undefined : [key, this.next()];
  }

  private match(pattern: RegExp): Bytes | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.line)?.[1];
    if (found !== undefined) this.at = pattern.lastIndex;
    return found;
  }

  private bare(): Bytes {
    const start = this.at;
    while (!this.isDone && !isBlank(this.line.charCodeAt(this.at))) this.at++;
    return this.line.slice(start, this.at);
  }

  private quoted(): Bytes {
    const inner = this.match(QUOTED);
    if (inner === undefined) throw new Refusal('Unterminated quoted string.');
    if (this.bare() !== '') throw new Refusal('Garbage after quoted string.');
    return inner.replace(/\\(.)/gs, '$1');
  }
}

export function readIdentifier(text: Bytes): Identifier {
  const id = parseIdentifier(text);
  if (!id) throw new Refusal(`Cannot parse identifier \`${text}'.`);
  return id;
}
