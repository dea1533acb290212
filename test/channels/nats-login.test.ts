import { createHash } from 'node:crypto';
import { createAccount, createOperator, createUser } from '@nats-io/nkeys';
import { expect, onTestFinished, test } from 'vitest';
import { BatchReader } from '../../lib/nats/batch-reader.js';
import { BatchWriter } from '../../lib/nats/batch-writer.js';
import { Nats } from '../../lib/nats/connection.js';
import { startNats } from '../support/nats.js';
import { adopt } from '../support/readers.js';
import { certify } from '../support/relay.js';
import { freePort } from '../support/ports.js';
import { Site, until } from '../support/site.js';

function connect(env) {
  adopt(env);
  const nats = new Nats('test');
  onTestFinished(() => nats.close());
  return nats;
}

async function expectRoundTrip(env) {
  const nats = connect(env);
  await expect.poll(() => nats.fault).toBeUndefined();
  const stream = { name: 'trial', mostBytes: 10_000 };
  await new BatchWriter(nats, stream).write(Buffer.from('hello'));
  const got = [];
  const consume = ({ bytes }) => (got.push(bytes.toString()), reader.stop());
  const reader = new BatchReader(nats, { stream, name: 'r', from: 'start', keptSec: 0 }, { consume });
  await reader.run();
  expect(got).toEqual(['hello']);
}

const faultOf = (nats) => until(() => nats.fault !== 'not connected yet' && nats.fault);

test('a dead server in the list is passed over, and a user and password log in', async () => {
  const [{ port }] = (await startNats(1, 'authorization { user: board, password: "p@ss:word" }')).servers;
  await expectRoundTrip({
    BIGBOARD_NATS: `nats://127.0.0.1:${await freePort()}, nats://board:p%40ss%3Aword@127.0.0.1:${port}`,
  });
});

test('a token logs in, and a wrong one is named as the fault without being shown', async () => {
  const [{ port }] = (await startNats(1, 'authorization { token: right }')).servers;
  await expectRoundTrip({ BIGBOARD_NATS: `nats://right@127.0.0.1:${port}` });
  const site = await Site.create({
    hosts: '127.0.0.1 monitor\n',
    env: { BIGBOARD_NATS: `nats://s3cret@127.0.0.1:${port}` },
  });
  await site.startDaemon();
  const reader = site.spawn('xymond_channel', '--channel=user', 'cat');
  const told = () => site.send('xymondlog monitor.xymond').then((column) => [column, site.daemon.err, reader.err]);
  await expect.poll(told).toEqual(Array(3).fill(expect.stringContaining('NATS refuses the login')));
  expect((await told()).join()).not.toContain('s3cret');
});

test('TLS checks the server against the authority, and shows a certificate', async () => {
  const site = await Site.create();
  certify(site, 'ca', { ca: '' });
  certify(site, 'other', { ca: '' });
  certify(site, 'server', { altNames: 'IP:127.0.0.1' });
  certify(site, 'client');
  const [ca, other, cert, key] = ['ca.pem', 'other.pem', 'client.pem', 'client.key'].map((name) => site.path(name));
  const files = `cert_file: "${site.path('server.pem')}", key_file: "${site.path('server.key')}", ca_file: "${ca}"`;
  const [{ port }] = (await startNats(1, `tls { ${files}, verify: true }`)).servers;
  const env = {
    BIGBOARD_NATS: `tls://127.0.0.1:${port}`,
    BIGBOARD_NATS_CA: ca,
    BIGBOARD_NATS_CERT: cert,
    BIGBOARD_NATS_KEY: key,
  };
  await expectRoundTrip(env);
  expect(await faultOf(connect({ ...env, BIGBOARD_NATS_CA: other }))).toMatch(/certificate/);
  expect(await faultOf(connect({ ...env, BIGBOARD_NATS_CERT: '', BIGBOARD_NATS_KEY: '' }))).toMatch(/certificate/);
  certify(site, 'server', { altNames: 'DNS:localhost' });
  const misnamed = (await startNats(1, `tls { ${files} }`)).servers[0].port;
  expect(await faultOf(connect({ ...env, BIGBOARD_NATS: `tls://127.0.0.1:${misnamed}` }))).toMatch(/does not match/);
  const plain = (await startNats()).servers[0].port;
  expect(await faultOf(connect({ ...env, BIGBOARD_NATS: `tls://127.0.0.1:${plain}` }))).toMatch(/tls/i);
});

function jwt(issuer, subject, nats) {
  const encoded = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const sub = subject.getPublicKey();
  const jti = createHash('sha256').update(sub).digest('hex');
  const claims = { jti, iat: 1, iss: issuer.getPublicKey(), sub, name: nats.type, nats: { ...nats, version: 2 } };
  const signed = `${encoded({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encoded(claims)}`;
  return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString('base64url')}`;
}

test('a .creds file logs in', async () => {
  const [operator, system, account, user] = [createOperator(), createAccount(), createAccount(), createUser()];
  const free = { subs: -1, data: -1, payload: -1 };
  const limits = { ...free, conn: -1, wildcards: true, disk_storage: -1, streams: -1, consumer: -1 };
  const config = `operator: ${jwt(operator, operator, { type: 'operator' })}
    system_account: ${system.getPublicKey()}
    resolver: MEMORY
    resolver_preload {
      ${system.getPublicKey()}: ${jwt(operator, system, { type: 'account' })}
      ${account.getPublicKey()}: ${jwt(operator, account, { type: 'account', limits })}
    }`;
  const block = (title, text) => `-----BEGIN ${title}-----\n${text}\n------END ${title}------\n`;
  const creds =
    block('NATS USER JWT', jwt(account, user, { type: 'user', ...free })) +
    block('USER NKEY SEED', Buffer.from(user.getSeed()).toString());
  const site = await Site.create({ files: { 'good.creds': creds, 'bad.creds': 'SUs3cret' } });
  const { env } = await startNats(1, config);
  await expectRoundTrip({ ...env, BIGBOARD_NATS_CREDS: site.path('good.creds') });
  expect(() => connect({ BIGBOARD_NATS_CREDS: site.path('bad.creds') })).toThrow(
    /^cannot use the credentials (?!.*s3cret)/,
  );
});

test.each([
  ['http://user:s3cret@a', 'but entry 1 is none'],
  ['nats://a,nats://user:s3cret@b/path', 'but entry 2 is none'],
  ['nats://one:s3cret@a,nats://two:s3cret@b', 'one login for all its servers'],
  [',', 'but found none'],
])('BIGBOARD_NATS=%s is refused before anything is contacted', (list, message) => {
  expect(() => connect({ BIGBOARD_NATS: list })).toThrow(new RegExp(`^(?!.*s3cret).*${message}`));
});
