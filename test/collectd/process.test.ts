import { once } from 'node:events';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { converse, startReceiver } from '../support/collectd.js';
import { Site } from '../support/site.js';
import { udpPeer } from '../support/udp.js';

const withLimit = (limit) =>
  `LoadPlugin unixsock\nLoadPlugin cpu\n<Threshold>\n<Type "gauge">\nFailureMax ${limit}\n</Type>\n</Threshold>\n`;

test('follows saves, outlives the daemon, and keeps its notifications across a kill', async () => {
  const site = await startReceiver(withLimit(5));
  const say = (...lines) => converse(site.path('tmp/collectd.sock'), lines);
  const put = (value) => say(`PUTVAL monitor/p/gauge interval=600 N:${value}`);
  const colorAfter = (value) =>
    expect.poll(async () => (await put(value), (await site.column('monitor', 'p')).split(' ')[0]));
  const own = () => expect.poll(() => site.column('monitor', 'collectd'));
  await colorAfter(7).toBe('red');
  await own().toMatch(/^green [^]*collectd.conf:2: Bigboard has no plugin cpu/);

  const held = net.connect(site.path('tmp/collectd.sock'));
  await once(held, 'connect');
  site.write('etc/collectd.conf', `\n${withLimit(10)}`);
  await colorAfter(7).toBe('green');
  expect(await text(held.end('GETVAL monitor/p/gauge\n'))).toContain('value=7.000000e+00');
  site.write('etc/collectd.conf', `${withLimit(1)}<Plugin network>\n`);
  await own().toMatch(/^yellow [^]*stays as it was last read[^]*collectd.conf:8: expected &lt;\/Plugin&gt;/);
  site.write('etc/collectd.conf', '');
  await expect.poll(() => site.receiver.err).toContain('it is empty, so the configuration stays');
  site.write('etc/collectd.conf', `${withLimit(1)}Include "gone.conf"\n`);
  await own().toMatch(/^yellow [^]*stays as it was last read[^]*gone.conf: it does not exist/);
  const { port } = await udpPeer();
  site.write(
    'etc/collectd.conf',
    `${withLimit(1)}LoadPlugin network\n<Plugin network>\nListen "127.0.0.1" "${port}"\n</Plugin>\n`,
  );
  await own().toMatch(new RegExp(`^yellow [^]*${port}.*stays as it was last read`));
  expect(await say('GETTHRESHOLD monitor/p/gauge')).toContain('Failure Max: 10');

  site.write('etc/collectd.conf', withLimit(10));
  await site.stopDaemon();
  await say('PUTNOTIF host=monitor plugin=tape severity=failure time=1700000000 message="jammed"');
  await site.startDaemon();
  await expect.poll(() => site.column('monitor', 'tape')).toMatch(/^red .*jammed/);

  site.receiver.kill('SIGKILL');
  await site.receiver.ended;
  await site.startReceiver();
  await say('PUTVAL monitor/tape/gauge interval=600 N:1');
  await expect.poll(() => site.column('monitor', 'tape')).toMatch(/^red .*jammed[^]*tape\/gauge +1/);
  await site.send('drop monitor tape');
  await expect
    .poll(async () => (await say('PUTVAL monitor/tape/gauge interval=600 N:1'), site.column('monitor', 'tape')))
    .toMatch(/^green/);
});

test('check names the faults of the file only once the task is enabled, and the receiver refuses blocks that do not nest', async () => {
  const site = await Site.create({ hosts: '127.0.0.1 monitor\n', files: { 'etc/collectd.conf': '\n</Plugin>\n' } });
  expect((await site.run('check')).out).not.toContain('collectd');
  site.write('etc/tasks.d/collectd.cfg', '[collectd]\nENABLED\n');
  const fault = expect.stringMatching(/collectd.conf:2: .*found <\/Plugin>, but no block is open/);
  expect(await Promise.all([site.run('check'), site.run('collectd')])).toMatchObject([
    { code: 1, out: fault },
    { code: 1, err: fault },
  ]);
});
