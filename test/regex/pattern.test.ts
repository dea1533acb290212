import { Script } from 'node:vm';
import { expect, test, vi } from 'vitest';
import { compilePattern } from '../../lib/regex/pattern.js';

test.each([
  ['^(cpu|disk)$', 'DISK', true],
  ['^(cpu|disk)$', 'disks', false],
  ['full$', 'disk full\n', true],
  ['fu+ll$', 'disk full\n', true],
  ['a.b', 'a\nb', false],
  ['^[[:digit:]]+$', '123', true],
  ['(?i)^(?!test)[[:alpha:]]++\\h\\d', 'Web 1', true],
  ['^(?!test)', 'test1', false],
  ['(a)\\1', 'aa', true],
  ['^(a+)+$', `${'a'.repeat(60)}!`, false],
  ['^(?=a)(a+)+$', `${'a'.repeat(60)}!`, false],
])('%s on %j is %s', (source, text, want) => {
  expect(compilePattern(source).test(text)).toBe(want);
});

test('a broken pattern is named', () => {
  expect(() => compilePattern('a(')).toThrow('"a(" is not a valid pattern');
});

test('a pattern whose time passed while the process had no turn is tried again', () => {
  const run = vi.spyOn(Script.prototype, 'runInContext').mockImplementationOnce(() => {
    throw new Error('timed out');
  });
  expect([compilePattern('^(?!c)').test('info'), run.mock.calls.length]).toEqual([true, 2]);
  run.mockRestore();
});
