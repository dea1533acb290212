import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { captureChannels } from '../support/channels.js';
import { Site, until, untilSaid } from '../support/site.js';

const hosts = '127.0.0.2 web\n::1 six\n127.0.0.1 monitor\n';

async function started(options = [], more = {}) {
  const site = await Site.create({ hosts, ...more });
  await site.startDaemon(...options);
  return site;
}

async function open(site, text) {
  const socket = net.connect({ host: '127.0.0.1', port: site.port }).on('error', () => undefined);
  onTestFinished(() => void socket.destroy());
  await new Promise((resolve) => socket.resume().write(text, resolve));
  return socket;
}

const logged = (site, text) => untilSaid(site.daemon, text);

test('statuses, acks, disables, drops and the schedule survive kill -9', async () => {
  const site = await started();
  await site.send('combo\nstatus web.cpu red\n\nstatus web.disk red\n\nstatus web.raid red');
  site.daemon.kill('SIGUSR1');
  await until(() => site.read('tmp/xymond.chk').includes('raid'));
  await site.send(`xymondack ${(await site.send('xymondboard web.cpu fields=cookie')).trim()} 60 mine`);
  for (const text of ['disable web.disk 60 x', 'drop web raid', 'schedule 2000000000 ping', 'status web.last green']) {
    await site.send(text);
  }
  const state = async () => [await site.send('xymondboard host=web'), await site.send('schedule')];
  const before = await state();
  await until(() =>
    fs.readdirSync(site.path('tmp')).some((name) => /journal/.test(name) && /last/.test(site.read(`tmp/${name}`))),
  );
  await site.stopDaemon('SIGKILL');
  await site.startDaemon();
  expect(await state()).toEqual(before);
  expect(await site.send('query monitor.xymond')).toBe('green \n');
});

test('timers write checkpoints, run the schedule and turn statuses purple', async () => {
  const site = await started(['--checkpoint-interval=1']);
  await site.send(`schedule ${Math.floor(Date.now() / 1000) + 1} status+0 web.cpu green`);
  await expect.poll(() => site.read('tmp/xymond.chk')).toContain('|web|cpu|xymond|purple|');
});

test('a saved include is read with no signal, and SIGHUP reopens the log', async () => {
  const site = await started(['--log=log/d.log'], { hosts: 'directory hosts.d', files: { 'etc/hosts.d/a': '::1 a' } });
  const capture = await captureChannels(site, ['user']);
  site.write('etc/hosts.d/deeper/b', '127.0.0.9 b');
  await expect.poll(() => site.send('hostinfo')).toBe('a|::1|\nb|127.0.0.9|\n');
  fs.rmSync(site.path('log/d.log'));
  site.daemon.kill('SIGHUP');
  await until(() => fs.existsSync(site.path('log/d.log')));
  expect((await capture.read('user')).map((text) => text.split('#')[0])).toEqual(['@@reload', '@@logrotate']);
});

test.each(['FALSE', 'TRUE'])(
  'a message ends with its stream, and a reset or a stall loses only itself (plain sockets: %s)',
  async (plain) => {
    const site = await started(['--timeout=2'], { env: { BIGBOARD_PLAIN_SOCKETS: plain } });
    const stalled = await open(site, 'status web.stalled red');
    const slow = await open(site, 'status web.slow red one\n');
    // While the daemon is stopped, the data and the reset arrive together.
    site.daemon.kill('SIGSTOP');
    const cut = await open(site, 'status web.cut red');
    await once(cut.resetAndDestroy(), 'close');
    const hasty = await open(site, 'status web.hasty red');
    await once(hasty.destroy(), 'close');
    site.daemon.kill('SIGCONT');
    slow.end('two');
    await once(stalled, 'close');
    expect((await site.send('xymondboard color=red fields=msg')).split('\n').sort()).toEqual([
      '',
      'status web.hasty red',
      'status web.slow red one\\ntwo',
    ]);
    await logged(site, '"kind":"reset"');
    await logged(site, '"kind":"timeout"');
  },
);

test.each([
  { kind: 'too-large', env: { BIGBOARD_MAX_MESSAGE_MB: '0.1' }, bytes: 200_000, count: 1 },
  { kind: 'buffered', env: { BIGBOARD_MAX_BUFFERED_MB: '0.1' }, bytes: 60_000, count: 3 },
  { kind: 'connections', env: { BIGBOARD_MAX_CONNECTIONS: '5' }, bytes: 1, count: 40 },
])('past the $kind limit, ordinary clients are still served', async ({ kind, env, bytes, count }) => {
  const site = await started([], { env });
  for (let n = 0; n < count; n++) await open(site, `status web.big red ${'x'.repeat(bytes)}`);
  await logged(site, `"kind":"${kind}"`);
  await site.send('status web.cpu green');
  expect(await site.send('xymondboard host=web test=cpu|big fields=testname')).toBe('cpu\n');
  await expect.poll(() => site.send('query monitor.xymond')).toBe('yellow \n');
  expect(site.daemon.err.split(`"kind":"${kind}"`).length).toBeLessThanOrEqual(6);
});

test('IPv6 works in --listen, sender lists and hosts.cfg', async () => {
  const site = await Site.create({ hosts });
  site.spawn('xymond', `--listen=[::1]:${site.port}`, '--status-senders=2001:db8::/32', '--www-senders=::1');
  await until(() => site.send('ping', '::1'));
  await site.send('combo\nstatus six.cpu red\n\nstatus web.cpu red', '::1');
  expect(await site.send('xymondboard test=cpu fields=hostname,sender,XMH_IP', '::1')).toBe('six|::1|::1\n');
});

test('--daemon, --pidfile, --env, --ack-log and --dbghost do their jobs', async () => {
  const site = await Site.create({ hosts, files: { 'etc/own.env': 'STATUSLIFETIME="7"' } });
  site.env.TMPDIR = site.path('tmp');
  const options = [
    '--daemon',
    '--pidfile=d.pid',
    '--env=etc/own.env',
    '--ack-log=acks',
    '--dbghost=web',
    '--log=d.log',
  ];
  expect((await site.run('xymond', [`--listen=127.0.0.1:${site.port}`, ...options])).code).toBe(0);
  try {
    for (const text of ['status web.cpu red', 'status six.cpu red', 'ackinfo web.cpu\n1\n60\nops\na|b']) {
      await site.send(text);
    }
    const [logTime, validTime] = (await site.send('xymondboard web.cpu fields=logtime,validtime')).split('|');
    expect(validTime - logTime).toBe(420);
    await expect.poll(() => site.read('acks')).toMatch(/^[\d-]{10} [\d:]{8} web cpu ops 1( \d{10}){3} a\\pb\n$/);
    expect(site.read('tmp/xymond.dbg').match(/^status.*/gm)).toEqual(['status web.cpu red']);
  } finally {
    process.kill(Number(site.read('d.pid')) || NaN);
    await until(() => !fs.existsSync(site.path('d.pid')));
  }
});

test.each([
  ['--ghosts=some', '--ghosts takes log, drop, match, allow'],
  ['--timeout=soon', '--timeout takes a number'],
  ['--www-senders=10.0.0.0/33', '--www-senders takes addresses'],
  ['--listen=a:b:c', 'expected an address'],
  ['--env=none.cfg', 'it does not exist'],
  ['--no-bfq', 'another xymond is already running'],
])('%s stops the start with one line', async (option, says) => {
  const site = await started();
  const { code, err } = await site.run('xymond', [`--listen=127.0.0.1:${site.port}`, option]);
  expect([code, err.trim().split('\n')]).toEqual([1, [expect.stringContaining(says)]]);
});
