import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';

const PIECE_MS = 10;
const PIECE_LENGTH = 64 * 1024;

/** A promise is awaited before the next part is made. */
export type Part = string | Promise<unknown>;

async function* pieces(parts: Iterable<Part>, encoding: BufferEncoding): AsyncGenerator<Buffer> {
  let [piece, endMs] = ['', performance.now() + PIECE_MS];
  for (const part of parts) {
    if (typeof part === 'string') piece += part;
    else await part;
    if (piece.length < PIECE_LENGTH && performance.now() < endMs) continue;
    if (piece) yield Buffer.from(piece, encoding);
    await setImmediate();
    [piece, endMs] = ['', performance.now() + PIECE_MS];
  }
  if (piece) yield Buffer.from(piece, encoding);
}

/** A body that is made as it is fetched, with turns for other requests between its pieces. */
export const download = (parts: Iterable<Part>, encoding: BufferEncoding): Readable =>
  Readable.from(pieces(parts, encoding), { objectMode: false });
