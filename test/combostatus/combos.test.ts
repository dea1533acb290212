import { expect, test } from 'vitest';
import { readSource } from '../../lib/config/source.js';
import { comboStatuses, parseCombos } from '../../server/combostatus/combos.js';
import { scratchFolder, Site } from '../support/site.js';

const BOARD = new Map([
  ['web_1.test.http', 'red'],
  ['1st.http', 'red'],
  ['db.conn', 'purple'],
]);
const parse = (text) => parseCombos(readSource(`${scratchFolder({ 'combo.cfg': text })}/combo.cfg`));
const statusOf = (text) =>
  comboStatuses(parse(text).combos, BOARD, { errorColors: new Set(['red']), isQuiet: false, cgiUrl: '' }, 0)[0];

test.each([
  ['WEB_1.test.HTTP', 'red', '= 0 = 0'],
  ['web_1,test.http', 'red', '= 0 = 0'],
  ['1st.http', 'red', '= 0 = 0'],
  ['db.conn', 'green', '= 1 = 1'],
  ['c.later + 3\nc.later = 0 - 1', 'green', '= -1+3 = 2'],
  ['1 / 0', 'red', 'divides by zero'],
  ['1 % 0', 'red', 'divides by zero'],
  ['(1', 'red', 'expected an operator or ")", but found the end'],
  ['', 'red', 'but found the end'],
  ['!db.conn', 'red', 'but found "!"'],
  ['db.conn != 0', 'red', 'but found "!"'],
  ['db.conn >= 0.5', 'red', 'but found "0.5"'],
  ['web-1.http', 'red', 'but found "web"'],
  ['c.all', 'red', 'c.all depends on itself'],
  ['1 || c.other\nc.other = c.all', 'red', 'c.other cannot be evaluated'],
])('c.all = %j is %s, and shows %j', (expression, color, text) => {
  const status = statusOf(`c.all = ${expression}\n`).replaceAll('&quot;', '"');
  expect(status.split(' ')[2]).toBe(color);
  expect(status).toContain(text);
});

test.each(['(', '-'])('%s may be nested 1,000 deep', (opening) => {
  const nested = (depth) => `c.all = ${opening.repeat(depth)}1${opening === '(' ? ')'.repeat(depth) : ''}`;
  expect(parse(nested(1000)).diagnostics).toEqual([]);
  expect(parse(nested(1001)).diagnostics).toMatchObject([{ message: expect.stringContaining('at most 1000') }]);
});

test('a bad line and a second definition are reported, and the rest is kept', () => {
  const { combos, diagnostics } = parse('a\\-b.x = 1\nnonsense\nA-b.x = 0\n');
  expect(combos).toMatchObject([{ name: 'a-b.x', expression: '1' }]);
  expect(diagnostics.map(({ line }) => line)).toEqual([2, 3]);
});

test('combostatus reports to our daemon, but not with --no-update, and fails without a board', async () => {
  const site = await Site.create({ hosts: '127.0.0.1 a\n', files: { 'etc/combo.cfg': 'a.all = a.cpu\n' } });
  expect(await site.run('combostatus')).toMatchObject({
    code: 1,
    err: expect.stringContaining('cannot ask the daemon'),
  });
  await site.startDaemon();
  await site.send('status a.cpu red');
  expect((await site.run('combostatus', ['--no-update'])).out).toContain('status a.all red');
  expect(await site.send('xymondboard test=all fields=color')).toBe('');
  await site.run('combostatus');
  expect(await site.send('xymondboard test=all fields=color')).toBe('red\n');
});
