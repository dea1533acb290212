import fc from 'fast-check';
import { expect, test } from 'vitest';
import { escapeField } from '../../lib/protocol/escape.js';
import { textOf } from '../../server/daemon/state/text-store.js';
import { escapeInto } from '../../server/daemon/storage/escaping.js';
import { FieldReader } from '../../server/daemon/storage/field-reader.js';

const byte = fc.oneof(fc.constantFrom(...'|\\\n\r\tnp}]\x0e'), fc.nat(255).map(String.fromCharCode));
const bytes = fc.string({ unit: byte, size: 'medium' });

test('escaping into a buffer gives what escapeField does', () => {
  const property = fc.property(bytes, (text) => {
    const target = Buffer.alloc(1 + 2 * text.length);
    const end = escapeInto(Buffer.from(`||${text}||`, 'latin1'), 2, 2 + text.length, target, 1);
    expect(target.toString('latin1', 1, end)).toBe(escapeField(text));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('the fields of a line come back as they were written', () => {
  const reader = new FieldReader();
  // "Aa" and "BB" have the same hash.
  const name = fc.constantFrom('', 'A', 'Aa', 'BB', 'web.example.com', '\xe0');
  const number = fc.oneof(fc.maxSafeInteger().map(String), fc.nat().map(String), fc.constantFrom('', '1e3', '1x'));
  const text = fc.oneof(bytes, fc.constant('long\n'.repeat(2000)));
  const property = fc.property(name, number, text, (first, second, third) => {
    const line = Buffer.from(`${first}|${second}|${escapeField(third)}|last\nnext|line`, 'latin1');
    reader.begin(line, 0, line.indexOf('\n'));
    expect([reader.name(), reader.number()]).toEqual([first, Number(second || NaN)]);
    const slot = { slab: Buffer.alloc(line.length + 3), textStart: 3, textLength: 0 };
    reader.unescape(slot);
    expect(textOf(slot)).toBe(third);
    expect([reader.hasMore(), reader.text(), reader.hasMore()]).toEqual([true, 'last', false]);
    reader.unescape(slot);
    expect([textOf(slot), reader.text(), reader.name(), reader.number(7)]).toEqual(['', '', '', 7]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
