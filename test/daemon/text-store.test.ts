import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NO_SLAB, textOf, TextStore } from '../../server/daemon/state/text-store.js';

test('each slot holds its last text, however they are written, drafted and released', () => {
  const step = fc.record({
    kind: fc.constantFrom('write', 'keep', 'abandon', 'release'),
    place: fc.nat(7),
    length: fc.oneof(fc.nat(600), fc.constantFrom(65_536, 65_537, 700_000, 1_100_000)),
    spare: fc.nat(300),
  });
  const property = fc.property(fc.array(step, { size: 'medium' }), (steps) => {
    const store = new TextStore();
    const slots = Array.from({ length: 8 }, () => ({ slab: NO_SLAB, textStart: 0, textLength: 0 }));
    const wanted = slots.map(() => '');
    steps.forEach(({ kind, place, length, spare }, index) => {
      const text = String.fromCharCode(32 + index).repeat(length);
      if (kind === 'release') store.release(slots[place]);
      else if (kind === 'write') store.write(slots[place], text);
      else {
        const draft = store.draft(length + spare);
        draft.slab.fill(0, draft.textStart, draft.textStart + length + spare);
        draft.textLength = draft.slab.write(text, draft.textStart, 'latin1');
        if (kind === 'keep') store.keep(slots[place], draft);
      }
      if (kind !== 'abandon') wanted[place] = kind === 'release' ? '' : text;
    });
    expect(slots.map((slot, place) => textOf(slot) === wanted[place])).not.toContain(false);
    for (const slot of slots) store.release(slot);
    expect(store.usedBytes).toBe(0);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});
