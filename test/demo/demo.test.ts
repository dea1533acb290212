import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { compareSync } from 'bcryptjs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { analystOf } from '../../cli/demo/analysed.js';
import { writeTrends } from '../../cli/demo/trends.js';
import { Rulebook } from '../../lib/analysis/rulebook.js';
import { openEvents, STATES } from '../../lib/events/schema.js';
import { sendMessage } from '../../lib/protocol/send.js';
import { withRrd } from '../../lib/rrd/file.js';
import { readCount, readText } from '../../lib/rrd/layout.js';
import { isolate, writeHome } from '../../server/demo/home.js';
import { inventPast, Mischief } from '../../server/demo/incidents.js';
import { isLoopback } from '../../server/demo/ports.js';
import { loadSite } from '../../server/demo/site.js';
import { scratchFolder, Site, until } from '../support/site.js';

const OPENED_SEC = Date.UTC(2026, 2, 12, 14) / 1000;

async function inventedSite() {
  const home = scratchFolder();
  vi.stubEnv('XYMONHOME', home);
  onTestFinished(() => vi.unstubAllEnvs());
  writeHome();
  const site = await loadSite(OPENED_SEC);
  inventPast(site);
  const rulebook = new Rulebook();
  onTestFinished(() => rulebook.close());
  return { home, site, analyst: analystOf(site, rulebook) };
}

/** Started with the settings of another site, whose daemon's port counts its callers. */
async function startDemo() {
  const temporary = scratchFolder();
  const real = await Site.create({ env: { TMPDIR: temporary } });
  const callers = [];
  const daemon = net.createServer((socket) => callers.push(socket.destroy())).listen(real.port, '127.0.0.1');
  await once(daemon, 'listening');
  onTestFinished(() => daemon.close());
  const files = () => fs.readdirSync(real.home, { recursive: true });
  return { real, temporary, callers, files, before: files(), demo: real.spawn('demo', '--listen=127.0.0.1:0') };
}

test('it runs a site whose board agrees with its past, and leaves no trace', async () => {
  const { demo, temporary, callers, files, before } = await startDemo();
  const [, url, port, home] = await until(() => /Open (\S+)[^]*127\.0\.0\.1:(\d+), .* in (.+)\n/.exec(demo.out));
  const ask = (message) => sendMessage({ host: '127.0.0.1', port: Number(port) }, message);
  await until(async () => (await ask('clientlog db1.example.com')).includes('[mdstat]'));
  await until(() => fs.readFileSync(`${home}/var/log/notifications.log`, 'utf8').includes('db2.example.com.disk'));
  const board = (await ask('xymondboard fields=hostname,testname,color,lastchange,acktime'))
    .trim()
    .split('\n')
    .map((line) => line.split('|'))
    .filter(([host, column]) => host !== 'summary' && !['info', 'trends', 'clientlog', 'xymond'].includes(column));
  const hostsWith = (wanted) => [...new Set(board.filter(wanted).map(([host]) => host))];
  expect(hostsWith(() => true)).toHaveLength(58);
  expect(hostsWith((row) => row[2] === 'purple')).toEqual(['archive.example.com']);
  expect(hostsWith((row) => row[2] === 'blue')).toContain('mail2.example.com');
  expect(hostsWith((row) => Number(row[4]) > 0)).toEqual(['nas1.example.com']);
  expect(await ask('ghostlist')).toContain('www4.example.com');

  const database = openEvents(`${home}/var/history.db`);
  const newest =
    database.prepare(`SELECT state, time_ms FROM events JOIN hosts ON host = hosts.id JOIN tests ON test = tests.id
    WHERE hosts.name = ? AND tests.name = ? AND state < ${STATES.indexOf('ack')} ORDER BY time_ms DESC`);
  // On a slow machine, the first new incident may have begun.
  const settled = board.filter((row) => Number(row[3]) < Date.now() / 1000 - 600);
  expect(board.length - settled.length).toBeLessThan(10);
  for (const [host, column, color, changed] of settled) {
    expect([host, column, newest.get(host, column)]).toEqual([
      host,
      column,
      { state: STATES.indexOf(color), time_ms: 1000 * changed },
    ]);
  }
  const states = database.prepare('SELECT DISTINCT state FROM events').pluck().all();
  expect(states.map((state) => STATES[state]).sort()).toEqual([...STATES].sort());
  database.close();

  expect((await fetch(url)).status).toBe(200);
  expect(compareSync('demo', /^demo:(.+)/.exec(fs.readFileSync(`${home}/etc/xymonpasswd`, 'utf8'))[1])).toBe(true);
  demo.kill('SIGINT');
  expect(await demo.ended).toBe(0);
  expect(demo.err.split('\n').filter((line) => line && !/"level":"info"|"kind":"ghost"/.test(line))).toEqual([]);
  await expect(ask('ping')).rejects.toThrow('ECONNREFUSED');
  expect([fs.readdirSync(temporary), callers, files()]).toEqual([[], [], before]);
}, 40_000);

test.each(['SIGTERM', 'SIGHUP'])(
  '%s during the start removes the home',
  async (signal) => {
    const { demo, temporary } = await startDemo();
    await until(() => fs.readdirSync(temporary).length);
    demo.kill(signal);
    expect(await demo.ended).toBe(0);
    expect(fs.readdirSync(temporary)).toEqual([]);
  },
  30_000,
);

test('a port in use gets a clear error', async () => {
  const real = await Site.create();
  const holder = net.createServer().listen(real.port, '127.0.0.1');
  await once(holder, 'listening');
  onTestFinished(() => holder.close());
  const { code, err } = await real.run('demo', [`--listen=127.0.0.1:${real.port}`]);
  expect([code, err]).toEqual([1, expect.stringContaining('the port is in use')]);
});

test.each([
  ['127.0.0.2', true],
  ['::1', true],
  ['0.0.0.0', false],
  ['::', false],
  ['127.example.com', false],
])('%s is loopback: %s', (host, want) => {
  expect(isLoopback(host)).toBe(want);
});

test("the caller's settings give way to the demo's", () => {
  const env = { PATH: '/bin', XYMSRV: '192.0.2.1', BIGBOARD_SMTP_URL: 'smtp://mail.example.com', BBHOME: '/srv' };
  isolate(env, '/demo', 2000, { host: '127.0.0.1', port: 8985 });
  expect(env).toMatchObject({
    PATH: '/bin',
    BIGBOARD_WEB_BANNER: 'Demo: every host here is invented. Log in as demo, password demo.',
  });
  expect(Object.keys(env).filter((name) => /XYMSRV|SMTP|BBHOME/.test(name))).toEqual([]);
});

test('for two days, incidents come and go with no flapping and no growth', async () => {
  const { site } = await inventedSite();
  const mischief = new Mischief(site);
  const changes = new Map(site.hosts.map((host) => [host, []]));
  let [lastSec, longestPauseSec] = [OPENED_SEC, 0];
  for (let nowSec = OPENED_SEC + 1; nowSec < OPENED_SEC + 2 * 86_400; nowSec++) {
    for (const host of mischief.advance(nowSec - 1, nowSec)) {
      changes.get(host).push(nowSec);
      [lastSec, longestPauseSec] = [nowSec, Math.max(longestPauseSec, nowSec - lastSec)];
    }
  }
  expect(longestPauseSec).toBeLessThanOrEqual(20);
  expect(lastSec).toBeGreaterThan(OPENED_SEC + 2 * 86_400 - 21);
  const spansOfFive = [...changes.values()].flatMap((times) =>
    times.slice(4).map((time, index) => time - times[index]),
  );
  expect(Math.min(...spansOfFive)).toBeGreaterThan(1800);
  expect(site.hosts.flatMap(({ incidents }) => incidents).length).toBeLessThan(2 * site.hosts.length);
}, 20_000);

test('the graphs end at the figures that the real handlers read from the reports', async () => {
  const { home, site, analyst } = await inventedSite();
  writeTrends({ ...site, hosts: site.hosts.filter(({ name }) => /^(db2|www2|sw-core1)\./.test(name)) }, analyst);
  const files = fs.readdirSync(`${home}/var/rrd`, { recursive: true }).filter((name) => name.endsWith('.rrd'));
  expect(files.length).toBeGreaterThan(30);
  for (const file of files) {
    withRrd(`${home}/var/rrd/${file}`, 'r', ({ header, layout, definition: { sources }, readAt }) => {
      const row = readAt(layout.data + 8 * sources.length * readCount(header, layout.pointer(0)), 8 * sources.length);
      sources.forEach(({ name, type }, index) => {
        const [stored, read] = [row.readDoubleLE(8 * index), Number(readText(header, layout.stepState(index), 30))];
        if (type === 'DERIVE') expect(stored, file).toBeGreaterThan(0);
        else if (read)
          expect(Math.abs(stored - read), `${file} ${name}`).toBeLessThanOrEqual(read < 1 ? 0.02 * read : 1);
      });
    });
  }
});
