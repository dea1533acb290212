import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NUMBER_BYTES, Piece, putBytes, putNumberField } from '../../server/daemon/piece.js';

test('a piece gives what joining its parts would', () => {
  const bytes = fc.uint8Array({ maxLength: 700, size: 'max' }).map((each) => Buffer.from(each));
  const number = fc.oneof(
    fc.integer(),
    fc.maxSafeInteger(),
    fc.constantFrom(0, 9, 1e9 - 1, 1e9, 2 ** 31 - 1, 2 ** 31, 1.5),
  );
  const part = fc.oneof(
    number,
    bytes,
    bytes.map((each) => each.toString('latin1', 0, each[0])),
  );
  fc.assert(
    fc.property(fc.array(part), (parts) => {
      const piece = new Piece();
      for (const each of parts) {
        if (typeof each === 'number') piece.length = putNumberField(piece.withRoom(NUMBER_BYTES), piece.length, each);
        else if (typeof each === 'string') piece.addText(each);
        else piece.length = putBytes(piece.withRoom(each.length), piece.length, each, 0, each.length);
      }
      const written = (each) => (typeof each === 'number' ? `|${each}` : each.toString('latin1'));
      expect(piece.take()).toBe(parts.map(written).join(''));
    }),
    { seed: 1, numRuns: 200 },
  );
});
