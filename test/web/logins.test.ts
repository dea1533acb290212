import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import https from 'node:https';
import { expect, test } from 'vitest';
import { isForged } from '../../web/access/forgery.js';
import { Guesses } from '../../web/access/guesses.js';
import { hashPassword, isRightPassword } from '../../web/access/passwords.js';
import { SecretFile } from '../../web/access/secret-file.js';
import { WebStore } from '../../web/access/store.js';
import { describeWithPeers } from '../support/peers.js';
import { freePort } from '../support/ports.js';
import { ROOT, scratchFolder, Site, untilSaid } from '../support/site.js';
import { basic, PASSWORD, webSite } from '../support/web.js';

const hosts = 'page a Alpha\n127.0.0.2 web\n';
const ACT = '/xymon-seccgi/act';
const disabling = { action: 'disable', target: 'web|cpu' };

const loginSite = (options = {}) => webSite({ hosts, keepsHistory: false, ...options });

async function logIn(site, name = 'oncall', password = PASSWORD, more = {}) {
  const reply = await site.ask('login', { form: { name, password, ...more } });
  return Object.assign(reply, { cookie: reply.headers.getSetCookie()[0]?.split(';')[0] });
}

describeWithPeers(['htpasswd'], "beside Apache's htpasswd", () => {
  test.each(['-B', '-m', '-s', '-d', '-2', '-5'])('a hash made with %s is understood', async (kind) => {
    const hash = execFileSync('htpasswd', ['-nb', kind, 'u', 'größe1'], { encoding: 'utf8' }).trim().slice(2);
    expect([await isRightPassword('größe1', hash), await isRightPassword('größe2', hash)]).toEqual([true, false]);
  });

  test('it understands ours', async () => {
    const file = `${scratchFolder({ users: `u:${await hashPassword('größe 123')}\n` })}/users`;
    expect(() => execFileSync('htpasswd', ['-vb', file, 'u', 'größe 123'], { stdio: 'pipe' })).not.toThrow();
  });
});

test('guessing is slowed for a name, for an address and for both, but cannot lock out a familiar user', () => {
  const guesses = new Guesses();
  guesses.attempt('oncall', 'home', 0);
  guesses.succeeded('oncall', 'home');
  const waits = (count, attempt) => Array.from({ length: count }, (_, n) => attempt(n)).filter(Boolean).length;
  expect(waits(6, () => guesses.attempt('a', 'one', 0))).toBe(1);
  expect([guesses.attempt('a', 'one', 899), guesses.attempt('a', 'one', 900)]).toEqual([1, 0]);
  expect(waits(31, (n) => guesses.attempt(`user${n}`, 'home', 0))).toBe(1);
  expect(waits(31, (n) => guesses.attempt('oncall', `address${n}`, 0))).toBe(1);
  expect(waits(6, () => guesses.attempt('oncall', 'home', 0))).toBe(1);
});

test.each([
  [{}, false],
  [{ origin: 'http://monitor:8984' }, false],
  [{ referer: 'http://monitor:8984/xymon-seccgi/enadis.sh' }, false],
  [{ origin: 'https://proxy', 'sec-fetch-site': 'same-origin' }, false],
  [{ origin: 'http://monitor:8984', 'sec-fetch-site': 'same-site' }, true],
  [{ origin: 'http://monitor:80' }, true],
  [{ origin: 'null', referer: 'http://monitor:8984/' }, true],
  [{ referer: 'http://monitor:8984.example.com/' }, true],
])('a post with %j is forged: %s', (headers, want) => expect(isForged(headers, ['monitor:8984'])).toBe(want));

test('a web.db of format 1 opens whole, and a session lasts two weeks from its last use', () => {
  const path = `${scratchFolder({ 'web.db': fs.readFileSync(`${ROOT}/test/fixtures/web/web-1.db`) })}/web.db`;
  const [store, users, fortnight] = [new WebStore(path), new Map([['oncall', 'hash']]), 14 * 86_400];
  const secret = fs.readFileSync(`${ROOT}/test/fixtures/web/web-1.secret`, 'utf8');
  expect(store.deeds('WEB /', 99, 9)).toEqual([
    {
      id: 1,
      timeSec: 1000,
      user: 'oncall',
      address: '192.0.2.1',
      action: 'disabled',
      subject: 'web / cpu',
      detail: 'for 1 h',
    },
  ]);
  const times = [1000 + fortnight, 1000 + 2 * fortnight, 1001 + 3 * fortnight];
  expect(times.map((nowSec) => store.userOf(secret, users, nowSec))).toEqual(['oncall', 'oncall', undefined]);
  store.close();
});

test('with no users the page says how, and `bigboard user` takes effect at once and keeps other lines', async () => {
  const site = await loginSite({ files: { 'etc/xymonpasswd': '# ours\r\nplain:secret' } });
  await site.send('status web.cpu red');
  expect(await site.html('login')).toContain('bigboard user add NAME');
  expect(site.web.err).toMatch(/xymonpasswd:2: expected NAME:HASH/);
  expect(site.web.err).not.toContain('secret');
  expect(await site.run('user', ['add', 'oncall'], 'short\n')).toMatchObject({
    code: 1,
    err: expect.stringContaining('8 characters'),
  });
  expect((await site.run('user', ['add', 'a:b'], PASSWORD)).code).toBe(1);
  expect((await site.run('user', ['add', 'oncall'], `${PASSWORD}\n`)).out).toMatch(/^Added oncall/);
  expect(site.read('etc/xymonpasswd')).toMatch(/^# ours\nplain:secret\noncall:\$2y\$10\$.{53}\n$/);
  const headers = { cookie: (await logIn(site)).cookie };
  const token = { authorization: `Bearer ${(await site.run('user', ['token', 'oncall'])).out.trim()}` };
  const codes = () =>
    Promise.all([headers, token].map(async (each) => (await site.ask(ACT, { form: disabling, headers: each })).status));
  expect(await codes()).toEqual([303, 303]);
  expect((await site.ask('/xymon-seccgi/useradm.sh', { headers: token })).status).toBe(403);
  expect((await site.run('user', ['list'])).out).toBe('oncall\tpassword, token\n');
  await site.run('user', ['remove', 'oncall']);
  expect(await codes()).toEqual([401, 401]);
  expect((await site.run('user', ['remove', 'oncall'])).code).toBe(1);
});

test('a login leads back within the site, ends at logout or a new password, and is closed to guessing', async () => {
  const site = await loginSite({ users: ['oncall', 'other'], env: { BIGBOARD_WEB_LOGIN: 'all' } });
  const page = (cookie) => site.ask('/xymon/a/', { headers: { cookie, accept: 'text/html' } });
  expect((await page('')).headers.get('location')).toBe('/xymon-cgi/login?next=%2Fxymon%2Fa%2F');
  expect((await site.ask('/xymon/')).headers.get('www-authenticate')).toMatch(/^Basic/);
  expect((await site.ask('/xymon/_assets/style.css')).status).toBe(200);
  const logins = [];
  for (const next of ['/xymon/a/', '//example.com/', '/\\example.com'])
    logins.push(await logIn(site, 'oncall', PASSWORD, { next }));
  expect(logins.map(({ headers }) => headers.get('location'))).toEqual(['/xymon/a/', '/xymon/', '/xymon/']);
  expect(logins[0].headers.get('set-cookie')).toMatch(/HttpOnly; SameSite=Lax$/);
  const codes = () => Promise.all(logins.map(async ({ cookie }) => (await page(cookie)).status));
  await site.ask('logout', { form: {}, headers: { cookie: logins[0].cookie } });
  expect(await codes()).toEqual([302, 200, 200]);
  const change = (old) =>
    site.ask('/xymon-seccgi/chpasswd.sh', {
      form: { old, password: 'a better one', again: 'a better one' },
      headers: { cookie: logins[1].cookie },
    });
  expect((await change('wrong')).status).toBe(400);
  const renewed = (await change(PASSWORD)).headers.getSetCookie()[0].split(';')[0];
  expect([...(await codes()), (await page(renewed)).status]).toEqual([302, 302, 302, 200]);

  const tries = await Promise.all(
    Array.from({ length: 7 }, (_, n) => site.ask('/xymon/', { headers: basic('other', `guess${n}`) })),
  );
  expect(tries.map(({ status }) => status).sort()).toEqual([401, 401, 401, 401, 401, 429, 429]);
  expect((await logIn(site, 'other')).status).toBe(429);
});

test('users can be added and removed on their page, which is recorded', async () => {
  const site = await loginSite();
  const post = async (form) => (await site.ask('/xymon-seccgi/useradm.sh', { as: 'oncall', form })).status;
  expect([await post({ name: 'second', password: 'x' }), await post({ name: 'second', password: PASSWORD })]).toEqual([
    400, 303,
  ]);
  expect((await logIn(site, 'second')).status).toBe(303);
  expect([
    await post({ remove: 'oncall' }),
    await post({ remove: 'second' }),
    await post({ remove: 'second' }),
  ]).toEqual([400, 303, 404]);
  expect(await site.html('/xymon-seccgi/audit', { as: 'oncall' })).toMatch(
    /removed the user <b>second.*logged in.*added the user <b>second/s,
  );
});

test.each([
  ['127.0.0.1', 303, 'Disabled by: night shift @ 192.0.2.7'],
  ['127.0.0.9,192.0.2.0/24', 401, ''],
])("with the proxy %s, a proxy's header gets %i", async (proxies, code, signature) => {
  const site = await loginSite({ env: { BIGBOARD_WEB_PROXIES: proxies, BIGBOARD_WEB_USER_HEADER: 'X-User' } });
  await site.send('status web.cpu red');
  const headers = { 'x-user': 'night shift', 'x-forwarded-for': '198.51.100.1, 192.0.2.7' };
  expect((await site.ask(ACT, { form: disabling, headers })).status).toBe(code);
  expect(/Disabled by[^\\]*/.exec(await site.send('xymondboard test=cpu fields=dismsg'))?.[0] ?? '').toBe(signature);
});

test.each([
  [{ BIGBOARD_WEB_USER_HEADER: 'X-User' }, 'needs BIGBOARD_WEB_PROXIES'],
  [{ BIGBOARD_WEB_PROXIES: '10.0.0.0/' }, 'but found \\"10.0.0.0/\\"'],
  [{ BIGBOARD_WEB_LOGIN: 'yes' }, 'takes changes or all'],
  [{ BIGBOARD_WEB_CERT: 'missing.pem' }, 'cannot use the certificate missing.pem'],
])('%j stops the start', async (env, words) => {
  const site = await Site.create({ hosts, env });
  expect(await site.run('web', ['--listen=127.0.0.1:0'])).toMatchObject({
    code: 1,
    err: expect.stringContaining(words),
  });
});

test('under a base path, every link has it, whether the proxy passes it on or not', async () => {
  const env = { XYMONWEBHOST: 'https://example.com/monitor', XYMONWEB: '/hobbit', CGIBINURL: '/hobbit-cgi' };
  const site = await loginSite({ env });
  await site.send('status web.cpu red');
  const paths = [
    '/hobbit/bb.html',
    '/hobbit/bb2.html',
    '/hobbit/a/',
    '/hobbit-cgi/bb-hostsvc.sh?HOSTSVC=web.cpu',
    '/xymon-seccgi/enadis.sh',
  ];
  for (const path of paths.flatMap((each) => [each, `/monitor${each}`])) {
    const reply = await site.ask(path, { as: 'oncall' });
    const links = [...(await reply.text()).matchAll(/ (?:href|src|action|data-events)="([^"#][^"]*)"/g)].map(
      ([, url]) => url,
    );
    expect([path, reply.status, links.length > 9, links.filter((url) => !url.startsWith('/monitor/'))]).toEqual([
      path,
      200,
      true,
      [],
    ]);
  }
  const places = await Promise.all(['/monitor', '/', '/monitor/hobbit/a?wall'].map((path) => site.ask(path)));
  expect(places.map(({ headers }) => headers.get('location'))).toEqual([
    '/monitor/hobbit/',
    '/monitor/hobbit/',
    '/monitor/hobbit/a/?wall',
  ]);
  const post = (origin) => site.ask(ACT, { as: 'oncall', form: disabling, headers: { origin } });
  expect([(await post('https://example.org')).status, (await post('https://example.com')).status]).toEqual([403, 303]);
});

describeWithPeers(['openssl'], 'HTTPS', () => {
  test('has a secure cookie, and takes up a renewed certificate', async () => {
    const site = await loginSite();
    const renew = (name) => {
      const options = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=${name}`;
      execFileSync('openssl', options.split(' '), { cwd: site.home, stdio: 'pipe' });
    };
    renew('first');
    const port = await freePort();
    Object.assign(site.env, { BIGBOARD_WEB_CERT: 'cert.pem', BIGBOARD_WEB_KEY: 'key.pem' });
    const web = site.spawn('web', `--listen=127.0.0.1:${port}`);
    await untilSaid(web, 'serving https://');
    const ask = async () => {
      const headers = { 'content-type': 'application/x-www-form-urlencoded' };
      const request = https.request(`https://127.0.0.1:${port}/xymon-cgi/login`, {
        method: 'POST',
        headers,
        agent: false,
        rejectUnauthorized: false,
      });
      const [reply] = await once(request.end(`name=oncall&password=${PASSWORD}`), 'response');
      return [
        reply.socket.getPeerCertificate().subject.CN,
        reply.resume().headers['set-cookie'][0].includes('; Secure'),
      ];
    };
    expect(await ask()).toEqual(['first', true]);
    renew('second');
    await expect.poll(ask).toEqual(['second', true]);
  });
});

test('a password is not changed for a user who has been removed meanwhile', async () => {
  const users = new SecretFile(`${scratchFolder({ users: 'gone:old\n' })}/users`, () => true, '');
  const [, late] = await Promise.allSettled([users.set('gone', undefined), users.set('gone', 'new', 'old')]);
  expect([late.status, users.hashes().size]).toEqual(['rejected', 0]);
});

test("nobody gets another user's page, and a token's change of colour is recorded", async () => {
  const site = await loginSite({ users: ['first', 'second'] });
  for (const as of ['first', 'second'])
    expect(await site.html('/xymon-seccgi/chpasswd.sh', { as, headers: { 'x-bigboard-refresh': '1' } })).toContain(
      `value="${as}"`,
    );
  const headers = {
    authorization: `Bearer ${(await site.run('user', ['token', 'robot'])).out.trim()}`,
    'content-type': 'application/json',
  };
  for (const color of ['red', 'red', 'green'])
    await site.ask('/api/v1/status', {
      method: 'POST',
      headers,
      body: JSON.stringify({ host: 'web', column: 'job', color }),
    });
  expect((await site.html('/xymon-seccgi/audit?q=robot', { as: 'first' })).match(/reported \w+/g)).toEqual([
    'reported green',
    'reported red',
  ]);
});
