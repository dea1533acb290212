import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Piece } from '../../server/daemon/queries/piece.js';

test('a piece gives what joining its parts would', () => {
  const bytes = fc.uint8Array({ maxLength: 700, size: 'max' }).map((each) => Buffer.from(each));
  const number = fc.oneof(fc.integer(), fc.maxSafeInteger(), fc.constantFrom(0, 9, 10, 1e9, 2 ** 31 - 1, 1.5));
  const part = fc.oneof(
    number,
    bytes,
    bytes.map((each) => each.toString('latin1', 0, each[0])),
  );
  fc.assert(
    fc.property(fc.array(part), (parts) => {
      const piece = new Piece();
      for (const each of parts) {
        if (typeof each === 'number') piece.addNumber(each);
        else if (typeof each === 'string') piece.addText(each);
        else piece.addBytes(each, 0, each.length);
      }
      expect(piece.take()).toBe(parts.map((each) => (Buffer.isBuffer(each) ? each.toString('latin1') : each)).join(''));
    }),
    { seed: 1, numRuns: 200 },
  );
});
