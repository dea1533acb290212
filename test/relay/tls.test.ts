import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { expect, test } from 'vitest';
import { describeWithPeers } from '../support/peers.js';
import { certify, logOf, showing, startProxy, startTlsDaemon } from '../support/relay.js';
import { Site, until, untilSaid } from '../support/site.js';

async function tlsSite(...options) {
  const site = await Site.create({ hosts: '192.0.2.1 web\n192.0.2.2 db\n' });
  const port = await startTlsDaemon(site, ...options);
  certify(site, 'web');
  const server = `tls://127.0.0.1:${port}`;
  /** As a client that knows nothing of receipts. */
  const say = async (message, file?, more?) => {
    const identity = file && { cert: site.read(`${file}.pem`), key: site.read(`${file}.key`) };
    const socket = tls.connect({ host: '127.0.0.1', port, ca: site.read('ca.pem'), ...identity, ...more });
    return Buffer.concat(await socket.end(message).toArray()).toString();
  };
  return { site, port, server, say, xymon: (message, args) => site.run('xymon', [...args, server, message]) };
}

describeWithPeers(['openssl'], 'the TLS listener', () => {
  test('takes a certificate’s reports for its own hosts, and tells our sender why it refuses one', async () => {
    const { site, say, xymon } = await tlsSite();
    await xymon('combo\nstatus db.cpu red\n\nstatus web.cpu red hot', showing('web'));
    expect(await site.send('xymondboard test=cpu fields=hostname')).toBe('web\n');
    expect(await say('query web.cpu', 'web', { maxVersion: 'TLSv1.2' })).toBe('red hot\n');
    certify(site, 'named', { name: 'web', altNames: 'DNS:other,DNS:DB' });
    certify(site, 'foreign', { name: 'web', ca: '' });
    await say('combo\nstatus db.disk red\n\nstatus web.disk red', 'named');
    for (const file of ['foreign', undefined]) expect(await say('status web.disk red', file)).toBe('');
    expect(await site.send('xymondboard test=disk fields=hostname')).toBe('db\n');
    const outcomes = await Promise.all(
      [showing('web'), showing('foreign'), ['--tls-ca=ca.pem'], []].map((args) => xymon('ping', args)),
    );
    expect(outcomes).toMatchObject([
      { code: 0, out: 'xymond 4.3.30\n' },
      { code: 5, err: expect.stringContaining('the client certificate is not valid') },
      { code: 5, err: expect.stringContaining('a client certificate is required') },
      { code: 5, err: expect.stringMatching(/self.signed|unable to verify/) },
    ]);
  });

  test('judges a client with no certificate by its address, if asked to, and drops those who never shake hands', async () => {
    const { site, port, say } = await tlsSite('--tls-clients=optional', '--timeout=1');
    await say('status db.cpu red');
    expect([await say('query db.cpu'), await say('query db.cpu', 'web')]).toEqual(['red \n', '']);
    const [silent, plain] = [net.connect(port, '127.0.0.1'), net.connect(port, '127.0.0.1').end('status db.cpu green')];
    await Promise.all([silent, plain].map((socket) => once(socket.resume(), 'close').catch(() => undefined)));
    await until(() => site.daemon.err.includes('it stalled') && site.daemon.err.includes('handshake failed'));
    expect(await say('query db.cpu')).toBe('red \n');
  });

  test('takes up a renewed certificate, and keeps the old one while the new is broken', async () => {
    const { site, port, say } = await tlsSite();
    site.write('server.key', 'half written');
    await untilSaid(site.daemon, 'cannot use the certificate');
    expect(await say('ping', 'web')).toContain('xymond');
    certify(site, 'server', { name: 'renewed', altNames: 'IP:127.0.0.1' });
    await until(async () => {
      const socket = tls.connect({ host: '127.0.0.1', port, ca: site.read('ca.pem') });
      await once(socket, 'secureConnect');
      const name = socket.getPeerCertificate().subject.CN;
      socket.destroy();
      return name === 'renewed';
    });
  });

  test('refuses a revoked certificate, and a proxy spools until it has a new one', async () => {
    const { site, server, port, say } = await tlsSite();
    site.write('ca.cnf', '[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\ndefault_crl_days=1\n');
    site.write('index', '');
    const authority = (args) =>
      execFileSync('openssl', `ca -config ca.cnf -cert ca.pem -keyfile ca.key ${args}`.split(' '), {
        cwd: site.home,
        stdio: 'pipe',
      });
    authority('-gencrl -out crl.pem');
    await site.stopDaemon();
    await site.startDaemon(`--tls-listen=127.0.0.1:${port}`, ...showing('server'), '--tls-crl=crl.pem');
    expect(await say('ping', 'web')).toContain('xymond');
    authority('-revoke web.pem');
    authority('-gencrl -out crl.pem');
    await until(async () => (await say('ping', 'web')) === '');
    const proxy = await startProxy(site, [server], ...showing('web'));
    await proxy.say('status web.cpu red');
    await untilSaid(proxy, 'CERT_REVOKED');
    certify(site, 'web');
    await until(() => logOf(site, 'web.cpu'));
  });
});

test('without TLS, the daemon, the sender and the proxy do not load it', async () => {
  const probe = "process.on('exit', () => console.error('tls:', process.moduleLoadList.includes('NativeModule tls')))";
  const site = await Site.create({ files: { 'probe.cjs': probe }, env: { NODE_OPTIONS: '--require ./probe.cjs' } });
  await site.startDaemon();
  const proxy = await startProxy(site, [site.port]);
  const sender = await site.run('xymon', [`127.0.0.1:${proxy.port}`, 'ping']);
  await site.stopAll();
  for (const program of [sender, proxy, site.daemon]) {
    expect(await until(() => /tls: (\w+)/.exec(program.err)?.[1])).toBe('false');
  }
});
