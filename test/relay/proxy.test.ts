import { expect, test } from 'vitest';
import { extendedCombo } from '../../lib/protocol/extcombo.js';
import { mockServer } from '../support/mock-server.js';
import { logOf, LOOPBACK_ONLY, startProxy, STRANGER } from '../support/relay.js';
import { startWeb } from '../support/server.js';
import { freePort } from '../support/ports.js';
import { Site, until } from '../support/site.js';

const hosts = '127.0.0.2 web\n127.0.0.3 db\n127.0.0.1 monitor\n';
const files = { 'etc/client-local.cfg': '[linux]\nlog:/var/log/messages:100\n' };

test('strangers only report, until an option lists them', async () => {
  const site = await Site.create({ hosts, files });
  await site.startDaemon(...LOOPBACK_ONLY);
  const proxy = await startProxy(site, [site.port], '--maint-senders=127.0.0.8');
  await proxy.say('status web.cpu red caf\xe9', STRANGER);
  const refused = ['drop web', 'disable web.* 5', 'xymondboard', 'query web.cpu', 'config hosts.cfg'];
  for (const message of [...refused, extendedCombo(refused)]) expect(await proxy.say(message, STRANGER)).toBe('');
  expect(await proxy.say('client web.linux\n', STRANGER)).toBe('log:/var/log/messages:100\n');
  expect(await proxy.say('xymondlog web.cpu fields=color,sender')).toBe(`red|${STRANGER}\nred caf\xe9`);
  expect(proxy.err).toContain('not in --admin-senders');
  await proxy.say('disable web.cpu 5', '127.0.0.8');
  expect(await proxy.say('query web.cpu')).toBe('blue caf\xe9\n');
});

test('a dead and a stalled server hold back no other, and the spool outlasts kill -9 in order', async () => {
  const site = await Site.create();
  const [live, stalled, dead] = [await freePort(), await freePort(), await freePort()];
  const atLive = await mockServer(live, () => 'from live');
  await mockServer(stalled, () => undefined);
  const proxy = await startProxy(site, [stalled, live, dead], '--timeout=600');
  const numbers = Array.from({ length: 60 }, (_, index) => `#${index}`);
  for (const [index, number] of numbers.entries())
    await proxy.say(`${index % 20 ? 'status' : 'data'} a.b red ${number}`);
  expect(await proxy.say('query a.b')).toBe('from live');
  expect(atLive.join().match(/#\d+/g)).toEqual(numbers);
  expect(atLive.length).toBeLessThan(numbers.length);
  proxy.kill('SIGKILL');
  await proxy.ended;

  await startProxy(site, [dead]);
  const atDead = await mockServer(dead);
  await until(() => atDead.join().includes('#59'));
  expect(atDead.join().match(/#\d+/g)).toEqual(numbers);
});

test('the last server answers, and the one before it when that stalls', async () => {
  const site = await Site.create();
  const [first, last] = [await freePort(), await freePort()];
  const atFirst = await mockServer(first, () => 'first');
  await mockServer(last, (message) => (message.includes('slow') ? undefined : 'last'));
  const proxy = await startProxy(site, [last], `--bbdisplay=127.0.0.1:${first}`, '--timeout=2');
  expect([await proxy.say('query a.b'), atFirst]).toEqual(['last', []]);
  expect([await proxy.say('client a.linux'), await proxy.say('client slow.linux')]).toEqual(['last', 'first']);
});

test('its own column names a server that is away, and is graphed', async () => {
  const site = await Site.create({ hosts });
  await site.startDaemon();
  const away = await freePort();
  await startProxy(site, [away, site.port], '--report=xymonproxy');
  await until(async () => (await logOf(site, 'monitor.xymonproxy')).includes(`&yellow 127.0.0.1:${away} is away`));
  await mockServer(away);
  await until(async () => (await logOf(site, 'monitor.xymonproxy')).startsWith('green'));
  site.spawn('xymond_channel', '--channel=status', 'xymond_rrd', '--no-cache');
  await until(() => site.read('tmp/xymond.readers').includes('xymond_rrd'));
  await startProxy(site, [site.port], '--report=web.xymonproxy', '--spool=second');
  await until(() => site.read('var/rrd/web/xymonproxy.rrd').includes('runtime'));
});

test('by default it goes into the background, and follows its signals', async () => {
  const site = await Site.create();
  const options = ['--listen=127.0.0.1', `--server=127.0.0.1:${await freePort()}`, '--logfile=proxy.log'];
  expect((await site.run('xymonproxy', options)).code).toBe(0);
  const pid = Number(await until(() => site.read('log/xymonproxy.pid')));
  try {
    process.kill(pid, 'SIGUSR1');
    await until(() => site.read('proxy.log').includes('now logged'));
    await site.send('status a.b green');
    expect(site.read('proxy.log')).toContain('status a.b green');
  } finally {
    process.kill(pid);
  }
  await until(() => site.read('log/xymonproxy.pid') === '');
});

test.each([
  ['xymonproxy', '--server must name a server'],
  ['xymonproxy --server=127.0.0.1 --listen=127.0.0.1', 'is this proxy'],
  ['xymonproxy --server=127.0.0.2 --tls-ca=ca.pem', 'written as tls://HOST'],
  ['xymonfetch --id=32', '--id takes 1 to 31'],
])('%s is refused', async (line, words) => {
  const [program, ...args] = line.split(' ');
  const { code, err } = await (await Site.create()).run(program, args);
  expect([code, err]).toEqual([1, expect.stringContaining(words)]);
});

test('xymonfetch is not held up by a cache that stalls, follows hosts.cfg, and passes only reports', async () => {
  const [stalled, working] = [await freePort(), await freePort()];
  const first = `127.0.0.1 db # pulldata=:${stalled}\n127.0.0.1 odd # pulldata=:x\n`;
  const site = await Site.create({ hosts: first });
  await site.startDaemon();
  const atStalled = await mockServer(stalled, () => undefined);
  await mockServer(working, () => '18:0 8:0 18:0 \nstatus web.one reddrop webstatus web.two red');
  const fetcher = site.spawn('xymonfetch', '--interval=0.2', '--timeout=600', '--id=3');
  await until(() => atStalled.length);
  site.write('etc/hosts.cfg', `${first}127.0.0.1 web # pulldata=:${working}\n`);
  await until(async () => (await logOf(site, 'web.two')) && (await logOf(site, 'web.one')));
  expect(atStalled).toEqual(['pullclient 3\n']);
  expect(fetcher.err).toContain('not in --admin-senders');
  expect(fetcher.err.match(/cannot pull from odd/g)).toHaveLength(1);
});

test('POST is off until asked for, and then judges the true sender', async () => {
  const site = await Site.create({ hosts, files });
  await site.startDaemon(...LOOPBACK_ONLY);
  const post = async (message, from = '192.0.2.7', headers = {}) => {
    const request = {
      method: 'POST',
      body: Buffer.from(message, 'latin1'),
      headers: { 'x-forwarded-for': from, ...headers },
    };
    const answer = await fetch(site.url('xymoncgimsg.cgi'), request);
    return answer.ok ? Buffer.from(await answer.arrayBuffer()).toString('latin1') : answer.status;
  };
  await startWeb(site);
  expect(await post('ping')).toBe(404);
  site.web.kill();
  Object.assign(site.env, {
    BIGBOARD_POST_STATUS_SENDERS: '192.0.2.0/24,127.0.0.1',
    BIGBOARD_POST_WWW_SENDERS: '192.0.2.8',
    BIGBOARD_WEB_PROXIES: '127.0.0.1',
    BIGBOARD_MAX_MESSAGE_MB: '2',
  });
  await startWeb(site);
  const text = `red caf\xe9 ${'x'.repeat(1_500_000)}`;
  expect(await post(`status web.cpu ${text}`, undefined, { 'content-type': 'application/x-www-form-urlencoded' })).toBe(
    '',
  );
  expect(await post('client web.linux\n')).toBe('log:/var/log/messages:100\n');
  expect([
    await post('drop web', '127.0.0.1'),
    await post('xymondboard'),
    await post(extendedCombo(['status web.cpu green', 'disable web.* 5'])),
    await post('status web.cpu green', '198.51.100.1'),
    await post('status web.cpu green', undefined, { origin: 'http://other.example' }),
    await post(''),
    await post(`status web.cpu green ${text}${text}`),
    await post(`combo\n${`status web.cpu green ${'x'.repeat(text.length / 19_000)}\n\n`.repeat(19_000)}`),
  ]).toEqual([403, 403, 403, 403, 403, 400, 413, 413]);
  expect((await post('xymondlog web.cpu fields=sender', '192.0.2.8')) === `192.0.2.7\n${text}`).toBe(true);
  await site.stopDaemon();
  expect(await post('ping')).toBe(503);
});
