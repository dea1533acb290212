import { expect, test } from 'vitest';
import { describeWithPeers } from '../support/peers.js';
import { certify, listening, logOf, sendTo, showing, startProxy, startTlsDaemon, STRANGER } from '../support/relay.js';
import { startWeb } from '../support/server.js';
import { freePort } from '../support/ports.js';
import { Site, until } from '../support/site.js';

const MSGCACHE = '/usr/lib/xymon/client/bin/msgcache';
const SECTION = 'log:/var/log/messages:100\n';
const create = (kind, hosts = '127.0.0.2 web\n', env = {}) =>
  Site.create({ kind, hosts, env, files: { 'etc/client-local.cfg': `[linux]\n${SECTION}` } });

describeWithPeers(['xymon', 'xymond', 'xymonproxy', 'xymonfetch', MSGCACHE, 'openssl'], 'relaying with Xymon', () => {
  test.each([
    ['our proxy', ['bigboard']],
    ['Xymon’s proxy', ['xymon']],
    ['ours before Xymon’s', ['xymon', 'bigboard']],
    ['Xymon’s before ours', ['bigboard', 'xymon']],
  ])('%s feeds both daemons alike', async (_, kinds) => {
    const sites = [await create('bigboard'), await create('xymon')];
    await Promise.all(sites.map((site) => site.startDaemon()));
    let proxy;
    for (const kind of kinds)
      proxy = await startProxy(await create(kind), proxy ? [proxy.port] : sites.map(({ port }) => port));
    await proxy.say('status web.cpu red caf\xe9\nmore\n', STRANGER);
    await proxy.say('combo\nstatus web.disk yellow full\n\nstatus+5 web.msgs green quiet', STRANGER);
    expect(await proxy.say('client web.linux\n[df]\nroot\n', STRANGER)).toBe(SECTION);
    for (const site of sites) {
      await until(async () => (await site.send('xymondboard test=cpu|disk|msgs')).split('\n').length === 4);
      expect(await logOf(site, 'web.cpu')).toBe(`red|${STRANGER}\nred caf\xe9\nmore\n`);
      expect(await logOf(site, 'web.disk')).toBe(`yellow|${STRANGER}\nyellow full\n`);
      expect(await until(() => site.send('clientlog web'))).toContain(`[proxy]\nClientIP:${STRANGER}\n`);
    }
    expect(await proxy.say('query web.msgs')).toBe('green quiet\n');
  });

  test.each([
    ['bigboard', 'bigboard'],
    ['bigboard', 'xymon'],
    ['xymon', 'bigboard'],
  ])('the xymonfetch of %s pulls from msgcache for the daemon of %s', async (fetcher, daemon) => {
    const cachePort = await freePort();
    const hosts = `127.0.0.1 web # pulldata=:${cachePort}\n`;
    const site = await create(daemon, hosts);
    await site.startDaemon();
    const client = await create('xymon');
    client.spawn('../../client/bin/msgcache', `--listen=127.0.0.1:${cachePort}`, '--no-daemon', '--pidfile=cache.pid');
    await listening(cachePort);
    const cache = (message) => sendTo(client, cachePort, message);
    await cache('status web.cpu red caf\xe9\n');
    await cache('client web.linux\n[df]\nroot\n');
    const puller = await create(fetcher, hosts, { XYMONDPORT: String(site.port) });
    puller.spawn('xymonfetch', '--server=127.0.0.1', '--no-daemon', '--interval=1', '--pidfile=fetch.pid');
    expect(await until(() => logOf(site, 'web.cpu'))).toBe('red|127.0.0.1\nred caf\xe9\n');
    expect(await until(() => site.send('clientlog web'))).toMatch(/\[df\]\nroot\n[^]*ClientIP:127.0.0.1/);
    if (fetcher === 'bigboard') expect(await until(() => cache('client web.linux\n'))).toBe(SECTION);
  });

  test('Xymon’s sender reaches the TLS listener through a local proxy, and the POST address', async () => {
    const site = await create('bigboard', undefined, { BIGBOARD_POST_STATUS_SENDERS: '127.0.0.1' });
    const port = await startTlsDaemon(site);
    certify(site, 'web');
    const [proxy] = await Promise.all([
      startProxy(site, [`tls://127.0.0.1:${port}`], ...showing('web')),
      startWeb(site),
    ]);
    const client = await create('xymon');
    const text = `red ${'line\n\n'.repeat(50_000)}end`;
    for (const [column, recipient] of Object.entries({
      tls: `127.0.0.1:${proxy.port}`,
      post: site.url('xymoncgimsg.cgi'),
    })) {
      await client.run('xymon', [recipient, '@'], `status web.${column} ${text}`);
      await until(async () => (await logOf(site, `web.${column}`)).endsWith(text));
      expect((await client.run('xymon', [recipient, 'client web.linux\n[df]\n'])).out).toBe(SECTION);
    }
  });
});
