import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { applyEnvFile } from '../../lib/config/env-file.js';
import { SETTING_NAMES } from '../../lib/config/settings.js';
import { ROOT, scratchFolder } from '../support/site.js';

function apply(text, area) {
  const env = { A: 'old' };
  return { env, ...applyEnvFile(`${scratchFolder({ top: text, other: 'A=other' })}/top`, env, area) };
}

test.each([
  ['A="one two"  # why', 'one two'],
  ['A+=" new"', 'old new'],
  ['export A=$A/${A}', 'old/old'],
  ['low=x\nA=$low${low}', 'lowx'],
  ['A=$PINGCOLUMN', 'conn'],
  ["A='x $A'", "'x old'"],
  ['A="a#b"', 'a#b'],
  ['A=a#b', 'a'],
  ['A="it\'s # x"', "it's # x"],
  ['A="a\\"b\\\\c"', 'a"b\\c'],
  ['A=`id`', '`id`'],
  ['A=', ''],
  ['\ufeffA="é"\r\n', 'é'],
  ['include other', 'other'],
  ['source other', 'other'],
  ['lab/A=1', '1'],
  ['shop/A=1', 'old'],
  ['lab/A=1\nA=2', '2'],
])('%j gives %j', (text, value) => {
  expect(apply(text, 'LAB')).toMatchObject({ env: { A: value }, diagnostics: [] });
});

test.each([
  ['B = x', 'but found "B =..."'],
  ['B=$UNSET', '$UNSET is not set'],
])('%j is reported, and the rest loads', (text, message) => {
  expect(apply(`\n${text}\nA=new`)).toMatchObject({
    env: { A: 'new' },
    diagnostics: [{ line: 2, message: expect.stringContaining(message) }],
  });
});

test('every setting is documented', () => {
  const page = readFileSync(`${ROOT}/docs/settings.md`, 'utf8');
  expect(SETTING_NAMES.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
