// Ways in which a page could be wrong, or gone, without good reason.
import fs from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compilePattern } from '../../lib/regex/pattern.js';
import { LiveBoard } from '../../web/model/live-board.js';
import { NOON, recordPast } from '../support/past.js';
import { startWeb } from '../support/server.js';
import { Site, until } from '../support/site.js';
import { webSite } from '../support/web.js';

const hosts = '127.0.0.2 web\n';
const colorOf = async (site, path) => /<body class="(\w+)"/.exec(await (await site.get(path)).text())[1];

test('an ack that runs out is noticed with no message', async () => {
  const site = await Site.create({ hosts });
  await site.startDaemon();
  await site.send('status web.cpu red');
  await site.send(`xymondack ${(await site.send('xymondlog web.cpu fields=cookie')).split('\n')[0]} 1 soon`);
  for (const [name, value] of Object.entries(site.env)) vi.stubEnv(name, value);
  const live = new LiveBoard({ options: () => ({}), hosts: () => undefined });
  onTestFinished(() => (vi.useRealTimers(), vi.unstubAllEnvs(), live.close()));
  const updates = [];
  live.listen((update) => updates.push(update));
  await until(() => updates.length >= 1 && site.read('tmp/xymond.readers').includes('"web"') && live.board.get('web'));
  await live.ensure();
  expect(live.board.get('web').cells[0].isAcked).toBe(true);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 61_000 });
  await expect.poll(() => live.board.get('web').cells[0].isAcked, { timeout: 10_000 }).toBe(false);
});

test("the worker undoes a single run's options, and two runs can share the pages", async () => {
  const site = await webSite({ hosts, keepsHistory: false });
  await site.send('status web.cpu red');
  await site.run('xymongen', ['--no-nongreen']);
  await site.run('xymongen', ['--no-pages', '--nongreen-ignorecolumns=cpu']);
  expect([await colorOf(site, '/xymon/'), await colorOf(site, '/xymon/nongreen.html')]).toEqual(['red', 'green']);
  site.spawn('xymond_channel', '--channel=board', 'xymongen');
  await expect.poll(() => colorOf(site, '/xymon/nongreen.html')).toBe('red');
  await site.run('xymongen', ['--ignorecolumns=cpu']);
  await expect
    .poll(async () => [await colorOf(site, '/xymon/'), site.read('www/xymon.html').includes('cpu:red')])
    .toEqual(['red', true]);
});

test('the present is shown while the event record is damaged', async () => {
  const site = await Site.create({ hosts });
  recordPast(site.path('var/history.db'), ['0 web.cpu green']);
  const bytes = fs.readFileSync(site.path('var/history.db'));
  fs.writeFileSync(site.path('var/history.db'), bytes.fill(7, 4096 * 2));
  await site.startDaemon();
  await site.send('status web.cpu red');
  await startWeb(site);
  for (const path of ['/xymon/', '/xymon/nongreen.html', 'svcstatus.sh?HOSTSVC=web.cpu'])
    expect(await colorOf(site, path)).toBe('red');
  expect(site.web.err).toContain('history.db');
});

test('with no hosts.cfg the web server says so, and lives until there is one', async () => {
  const site = await Site.create({ hosts });
  await site.startDaemon();
  site.env.HOSTSCFG = site.path('etc/late.cfg');
  await startWeb(site);
  const stream = (await site.get('/api/v1/events')).body.getReader();
  expect(Buffer.from((await stream.read()).value).toString()).toContain('late.cfg');
  await site.send('status web.cpu red');
  site.write('etc/late.cfg', hosts);
  await expect.poll(() => colorOf(site, '/xymon/')).toBe('red');
  await stream.cancel();
});

test('replay leaves out a host that has left, says where the record ends, and keeps its moment in the menus', async () => {
  const site = await webSite({ hosts });
  recordPast(site.path('var/history.db'), ['0 web.cpu green', '0 retired.cpu red']);
  expect(await site.html(`/xymon/?at=${NOON + 5}`)).toMatch(
    new RegExp(
      `<body class="green".*nongreen.html\\?at=${NOON + 5}.*Nothing is recorded after 2020-01-06 12:00:00`,
      's',
    ),
  );
});

test.each([
  [12, 24],
  [13, 13],
])('two groups with %i columns each get a grid that is %i wide', async (count, width) => {
  const site = await Site.create({ hosts: 'group A\n127.0.0.2 a\ngroup B\n127.0.0.3 b\n' });
  await site.startDaemon();
  const statuses = ['a', 'b'].flatMap((host) =>
    Array.from({ length: count }, (_, n) => `status ${host}.${host}${n} green`),
  );
  await site.send(`combo\n${statuses.join('\n\n')}`);
  await site.run('xymongen');
  const row = /<tr class="green" id="b">.*/.exec(site.read('www/xymon.html'))[0];
  expect([row.match(/<td>/g).length - 1, row.match(/class="mark/g).length]).toEqual([width, count]);
});

test('a pattern whose repeats would stall the daemon is refused, and long honest ones are not', () => {
  expect(() => compilePattern('(.?){999}'.repeat(200))).toThrow('repeats too much');
  expect(
    ['\\d{1,999}-[{]{3}', 'a{1,65535}', `(${'web\\d+|'.repeat(3000)}a)`].map((each) =>
      compilePattern(each).test('a1-{{{'),
    ),
  ).toEqual([true, true, true]);
});
