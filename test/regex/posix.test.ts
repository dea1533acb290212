import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { compilePerlFinder, compilePosixFinder } from '../../lib/regex/pattern.js';
import { describeWithPeers } from '../support/peers.js';

const marked = (find, text) => {
  const found = find(text);
  return found ? `${text.slice(0, found[0])}<${text.slice(...found)}>${text.slice(found[1])}` : text;
};

const CASES = [
  ['cpu', 'CPU cpu', 'CPU <cpu>'],
  ['s|se|set', 'a set', 'a <set>'],
  ['x*', 'abc', '<>abc'],
  ['^$', '', '<>'],
  ['\\d+', '12 dd', '12 <dd>'],
  ['[\\.]+', 'a\\.b', 'a<\\.>b'],
  ['^[^\\.]*$', 'a.b', 'a.b'],
  ['[]a[]+', 'x][a', 'x<][a>'],
  ['[^]]+', ']ab]', ']<ab>]'],
  ['[[:digit:]-]+', 'a1-2b', 'a<1-2>b'],
  ['[a[.-.]z]+', 'ba-z', 'b<a-z>'],
  ['\\<www\\.', 'awww. www.', 'awww. <www.>'],
  ['net\\>', 'nets net', 'nets <net>'],
  ['\\<[ -z]', ' -a', ' -<a>'],
  ['.\\>', '-ab-', '-a<b>-'],
  ['a+?', 'aaa', '<aaa>'],
  ['(ab){1,2}{2}', 'ababababab', '<abababab>ab'],
  ['ba{,2}', 'baaa', '<baa>a'],
  ['(a)\\10', 'aa0', '<aa0>'],
  ['\\w+\\s\\W', 'ab -', '<ab ->'],
  ['a}]', 'a}]', '<a}]>'],
];

test.each(CASES)('the POSIX pattern %s in "%s"', (pattern, text, want) => {
  expect(marked(compilePosixFinder(pattern), text)).toBe(want);
});

test.each([
  ['*a', '* has nothing to repeat'],
  ['(?i)a', '? has nothing to repeat'],
  ['(a', '( is not closed'],
  ['[a', '[ is not complete'],
  ['a{1', '{ is not complete'],
  ['a\\', '\\ is not complete'],
  ['[[:number:]]', 'there is no class [:number:]'],
  ['[z-a]', 'Range out of order in character class'],
  ['((a{99}){99}){99}', 'it repeats too much'],
])('%s is refused', (pattern, reason) => {
  expect(() => compilePosixFinder(pattern)).toThrow(`"${pattern}" is not a valid pattern: ${reason}`);
});

test.each(['(a+)+$', '(a+)+\\1$'])('%s cannot freeze the process', (pattern) => {
  expect(compilePosixFinder(pattern)(`${'a'.repeat(100)}!`)).toBeUndefined();
});

test.each([
  ['s|se', 'S set', 'S <s>et'],
  ['(?i)\\d+X', 'a12x', 'a<12x>'],
  ['a(?=b)', 'Ab ab', 'Ab <a>b'],
  ['(?i)a(?=b)', 'Ab ab', '<A>b ab'],
])('the Perl pattern %s in "%s"', (pattern, text, want) => {
  expect(marked(compilePerlFinder(pattern), text)).toBe(want);
});

describeWithPeers(['sed'], 'the C library', () => {
  test('agrees on each POSIX pattern', () => {
    const script = CASES.flatMap(([pattern], index) => ['-e', `${index + 1}s/${pattern.replace('\\d', 'd')}/<&>/`]);
    const input = CASES.map(([, text]) => `${text}\n`).join('');
    const { stdout } = spawnSync('sed', ['-E', ...script], {
      input,
      encoding: 'utf8',
      env: { ...process.env, LC_ALL: 'C' },
    });
    expect(stdout).toBe(CASES.map(([, , want]) => `${want}\n`).join(''));
  });
});
