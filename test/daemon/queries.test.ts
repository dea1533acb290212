import { expect, test } from 'vitest';
import { BOARD_FIELDS } from '../../server/daemon/queries/fields.js';
import { testDaemon } from '../support/daemon.js';

const NAMES = ['a', 'web', 'Web1', 'web-2', 'web.shop', 'webs', 'wec', 'z'];

function filledDaemon() {
  const rig = testDaemon({ hosts: NAMES.map((name) => `127.0.0.2 ${name}\n`).join('') });
  for (const name of NAMES) rig.say(`status ${name}.cpu red <!-- [flags:oR] --> ${'long '.repeat(name.length ** 3)}`);
  return rig;
}

test.each([
  '^web$',
  '^WEB',
  '^web1',
  '^web.shop$',
  '^web\\.shop',
  '^webs?$',
  '^webs*$',
  '^webx{0}$',
  '^web\\.?$',
  '^web$|^z',
  '^we[bc]$',
  '^.eb',
  '^zz',
  'eb',
])('host=%s finds what the pattern matches, though a fixed start narrows the search', (pattern) => {
  const found = filledDaemon().say(`xymondboard host=${pattern} test=cpu fields=hostname`).split('\n').slice(0, -1);
  expect(found.sort()).toEqual(NAMES.filter((name) => new RegExp(pattern, 'i').test(name)).sort());
});

test('the usual fields are written as when they are named one by one', () => {
  const rig = filledDaemon();
  rig.say('disable a.cpu -1 until it is well');
  rig.say(`xymondack ${rig.field('z.cpu', 'cookie')} 5 seen`);
  expect(rig.say('xymondboard')).toBe(rig.say(`xymondboard fields=${BOARD_FIELDS},unknown`));
  expect(rig.say('xymondboard host=^a$ test=cpu')).toMatch(/^a\|cpu\|blue\|oR\|\d{10}\|\d{10}\|2147483647\|0\|-1\|/);
});
