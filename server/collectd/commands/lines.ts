import type { Bytes } from '../../../lib/protocol/bytes.js';

export const LONGEST_LINE = 64 * 1024;
const LF = 10;

/** Cuts a stream into lines. One that is too long comes out, once, as `undefined`: no part of it passes for a line. */
export class LineSplitter {
  private start: Bytes = '';
  private isSkipping = false;

  *take(chunk: Buffer): Generator<Bytes | undefined> {
    for (let from = 0; from < chunk.length;) {
      const found = chunk.indexOf(LF, from);
      const end = found < 0 ? chunk.length : found;
      if (!this.isSkipping && this.start.length + end - from > LONGEST_LINE) {
        [this.start, this.isSkipping] = ['', true];
        yield undefined;
      }
      // Each line is a string of its own, so a name that is kept does not keep the chunk alive.
      if (!this.isSkipping) this.start += chunk.toString('latin1', from, end);
      if (found >= 0) yield* this.end();
      from = end + 1;
    }
  }

  /** The last line, if no newline followed it. */
  *end(): Generator<Bytes> {
    const line = this.start;
    [this.start, this.isSkipping] = ['', false];
    if (line !== '') yield line;
  }
}
