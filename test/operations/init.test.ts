import fs from 'node:fs';
import { expect, test } from 'vitest';
import { findAccount } from '../../cli/site/account.js';
import { bigboard } from '../support/operations.js';
import { scratchFolder } from '../support/site.js';

test('init writes what people edit, privately, and leaves the rest to upgrades', async () => {
  const home = `${scratchFolder()}/a/my site`;
  expect((await bigboard('init', home)).out).toContain(`bigboard start --home '${home}'`);
  const files = fs.readdirSync(`${home}/etc`).filter((name) => name.endsWith('.cfg'));
  expect(files).toEqual(['alerts.cfg', 'analysis.cfg', 'hosts.cfg', 'xymonserver.cfg']);
  expect(fs.statSync(`${home}/etc/xymonserver.cfg`).mode & 0o007).toBe(0);
});

test('init neither overwrites a file nor hides one that has an old name', async () => {
  const home = scratchFolder({ 'etc/alerts.cfg': 'mine', 'etc/bb-hosts': 'old', 'bin/xymon': 'own' });
  expect((await bigboard('init', home)).out).toMatch(/kept +etc\/bb-hosts/);
  expect(['etc/alerts.cfg', 'bin/xymon'].map((name) => fs.readFileSync(`${home}/${name}`, 'utf8'))).toEqual([
    'mine',
    'own',
  ]);
  expect(fs.existsSync(`${home}/etc/hosts.cfg`)).toBe(false);
});

test.each([
  [[], 'expected one folder'],
  [['file'], 'it is a file'],
  [['new', '--user=no-such-user'], 'there is no user'],
])('init %j is refused', async ([name, ...options], message) => {
  const folder = scratchFolder({ file: '' });
  const { code, err } = await bigboard('init', ...(name ? [`${folder}/${name}`] : []), ...options);
  expect([code, err, fs.readdirSync(folder)]).toEqual([1, expect.stringContaining(message), ['file']]);
});

test.runIf(process.getuid() === 0)('root hands over all that init makes, and nothing else', async () => {
  const folder = scratchFolder({ 'used/other': '' });
  const { uid } = findAccount('nobody');
  await bigboard('init', `${folder}/new`, '--user=nobody');
  const names = ['', ...fs.readdirSync(`${folder}/new`, { recursive: true })];
  expect(new Set(names.map((name) => fs.statSync(`${folder}/new/${name}`).uid))).toEqual(new Set([uid]));
  expect((await bigboard('init', `${folder}/used`, '--user=nobody')).out).toContain('keeps its owner');
  expect(['', 'other', 'etc'].map((name) => fs.statSync(`${folder}/used/${name}`).uid)).toEqual([0, 0, uid]);
});
