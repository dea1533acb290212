import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nearestWord } from '../../lib/config/nearest.js';

const KNOWN = ['ftp', 'smtp', 'conn', 'noconn', 'nodisp', 'RECOVERED', 'NORECOVERED'];

test.each([
  ['recoverd', 'RECOVERED', 'RECOVERED'],
  ['RECOVRD', 'RECOVERED', undefined],
  ['nocon', 'noconn', 'noconn'],
  ['smpt', 'smtp', 'smtp'],
  ['tftp', 'ftp', undefined],
  ['conn6', 'conn', undefined],
  ['nodisk', 'nodisp', undefined],
  ['ft', undefined, undefined],
  ['oracle', undefined, undefined],
])('%s is %s if it is wrong, and %s if it may be a word of its own', (word, wrong, free) => {
  expect([nearestWord(word, KNOWN), nearestWord(word, KNOWN, 'free')]).toEqual([wrong, free]);
});

test('a long word is found after any two edits, and not after three more letters', () => {
  const edit = fc.tuple(fc.nat(7), fc.nat(1), fc.constantFrom('', 'a', 'z'));
  fc.assert(
    fc.property(fc.stringMatching(/^[a-d]{8,20}$/), edit, edit, (word, ...edits) => {
      const slip = edits.reduce((text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut), word);
      expect([nearestWord(slip, [word]), nearestWord(`${word}xyz`, [word])]).toEqual([word, undefined]);
    }),
    { seed: 1 },
  );
});
