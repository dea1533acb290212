import { readdirSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { SIDE_TASKS, startServer } from '../support/server.js';
import { Site, until } from '../support/site.js';

const BAD_RULE = 'HOST=nowhere\n MAIL oncall RECOVERD\n';

test('it exits 1 on errors only, and writes nothing', async () => {
  const site = await Site.create({ hosts: '192.0.2.1 a # nocon\n' });
  const files = () => readdirSync(site.home, { recursive: true });
  const before = files();
  expect(await site.run('check')).toMatchObject({ code: 0, err: '', out: expect.stringContaining('0 errors and 1 w') });
  expect(files()).toEqual(before);
  site.write('etc/alerts.cfg', BAD_RULE);
  const { code, out } = await site.run('check', ['--home', site.home]);
  expect([code, out.split(' ')[0]]).toEqual([1, site.path('etc/alerts.cfg:2:')]);
  expect(await site.run('check', [site.home])).toMatchObject({ code: 1, err: expect.stringContaining('--home DIR') });
});

test('--report reads the files again only after a change', async () => {
  const site = await Site.create({ hosts: '127.0.0.1 monitor\n' });
  await site.startDaemon();
  const report = async () => {
    expect((await site.run('check', ['--report=cfg'])).code).toBe(0);
    return {
      color: (await site.send('query monitor.cfg')).split(' ')[0],
      at: statSync(site.path('tmp/check.json')).mtimeMs,
    };
  };
  const first = await report();
  expect(first.color).toBe('green');
  expect(await report()).toEqual(first);
  site.write('etc/hosts.cfg', '127.0.0.1 monitor # nocon\n');
  expect((await report()).color).toBe('yellow');
  site.write('tmp/check.json', '{');
  site.write('etc/alerts.cfg', BAD_RULE);
  expect((await report()).color).toBe('red');
});

test('the shipped tasks make the column', async () => {
  const site = await startServer({
    hosts: '127.0.0.1 monitor\n',
    files: { 'etc/combo.cfg': 'nonsense\n' },
    without: [
      ...SIDE_TASKS.filter((name) => name !== 'check'),
      'clientdata',
      'rrdstatus',
      'rrddata',
      'history',
      'alert',
      'web',
    ],
  });
  const status = await until(() => site.send('xymondlog monitor.config'));
  expect(status).toContain(`&red ${site.path('etc/combo.cfg')}:1: error: expected HOST.COLUMN`);
});
