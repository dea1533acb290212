import { expect, test } from 'vitest';
import { readSource } from '../../lib/config/source.js';
import { parseCommandLine } from '../../server/launcher/command-line.js';
import { nextCronMs, parseTasks } from '../../server/launcher/tasks.js';
import { scratchFolder } from '../support/site.js';

const parse = (text) => parseTasks(readSource(`${scratchFolder({ top: `[a]\nCMD x y\n${text}` })}/top`));

test.each([
  ['interval\t5m # often', { intervalSec: 300 }],
  ['MAXTIME 2d', { maxTimeSec: 172_800 }],
  ['[a]\nCMD +z\nCMD -y', { command: 'x  z' }],
  ['DISABLED\n[a]\nENABLED', { isDisabled: false }],
  ['NEEDS b\n[b]\nCMD z', { needs: 'b' }],
])('reads %j', (text, task) => {
  const { tasks, diagnostics } = parse(text);
  expect(diagnostics).toEqual([]);
  expect(tasks[0]).toMatchObject(task);
});

test.each([
  ['INTERVAL soon', 'expected a time', true],
  ['CRONDATE 61 * * * *', 'expected a minute', true],
  ['CRONDATE 0 0 30 2 *', 'expected a minute', true],
  ['ONHOST (', 'ONHOST', true],
  ['INTERVAL', 'expected a value', true],
  ['INTERVL 5', 'found "INTERVL"', false],
  ['NEEDS nobody', 'found "nobody"', false],
  ['NEEDS b\n[b]\nCMD z\nNEEDS a', 'does not need this one', false],
  ['[b\nCMD z', 'expected a heading', false],
  ['[b]', 'expected a CMD', false],
])('reports %j', (text, message, isDisabled) => {
  const { tasks, diagnostics } = parse(text);
  expect(diagnostics).toMatchObject([{ line: 3, message: expect.stringContaining(message) }]);
  expect(tasks[0]).toMatchObject({ command: 'x y', isDisabled });
});

test.each([
  ['30 4 1 * *', '2027-02-01T04:30Z'],
  ['5/10 * * * *', '2027-01-06T12:05Z'],
  ['0 0 * jan sun', '2027-01-10T00:00Z'],
  ['0 0 20 * 5', '2027-01-08T00:00Z'],
])('CRONDATE %s next comes at %s', (cronDate, next) => {
  expect(nextCronMs(cronDate, Date.parse('2027-01-06T12:00Z'))).toBe(Date.parse(next));
});

test.each([
  [`x "a b" --c='d e' ""`, { program: 'x', args: ['a b', '--c=d e', ''] }],
  ['A_B=1 x C="2 3" X_Y=1', { program: 'x', args: ['X_Y=1'], variables: { A_B: '1', C: '2 3' } }],
  ['bigboard web', { program: 'web', args: [] }],
])('splits CMD %s', (text, commandLine) => {
  expect(parseCommandLine(text)).toMatchObject(commandLine);
});
