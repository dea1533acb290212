import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { startNats } from '../support/nats.js';
import { describeWithPeers } from '../support/peers.js';
import { startWeb } from '../support/server.js';
import { freePort } from '../support/ports.js';
import { scratchFolder, Site, until } from '../support/site.js';
import { startPair } from '../support/standby.js';
import { basic, PASSWORD_LINE } from '../support/web.js';

test('with NATS a program goes on to the daemon that answers, stays there, and returns when the first is back', async () => {
  const daemon = async (name) => {
    const rig = { name, calls: 0, isFrozen: false };
    const server = net.createServer({ allowHalfOpen: true }, (socket) => {
      rig.calls++;
      socket.on('error', () => undefined).resume();
      if (!rig.isFrozen) socket.end(name);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return Object.assign(rig, { port: server.address().port });
  };
  const [first, second, refusing] = [await daemon('first'), await daemon('second'), { port: await freePort() }];
  const list = (...all) => vi.stubEnv('XYMSERVERS', all.map(({ port }) => `127.0.0.1:${port}`).join(' '));
  const folder = scratchFolder();
  onTestFinished(() => void (vi.unstubAllEnvs(), vi.restoreAllMocks()));
  vi.stubEnv('XYMSRV', '0.0.0.0').stubEnv('XYMONTMP', folder);
  list(refusing, second);
  await expect(sendToDaemon('ping')).rejects.toThrow('ECONNREFUSED');
  vi.stubEnv('BIGBOARD_NATS', `nats://127.0.0.1:${refusing.port}`);
  list(first, refusing, second);
  first.isFrozen = true;
  expect([await sendToDaemon('ping', 300), await sendToDaemon('ping', 300), first.calls]).toEqual([
    'second',
    'second',
    1,
  ]);
  first.isFrozen = false;
  const now = performance.now.bind(performance);
  vi.spyOn(performance, 'now').mockImplementation(() => now() + 30_000);
  await until(async () => (await sendToDaemon('ping')) === 'first');

  vi.stubEnv('XYMONDPORT', String(second.port));
  fs.writeFileSync(`${folder}/xymond.role`, 'alone 0');
  expect(await sendToDaemon('ping')).toBe('second');
});

test('LEADER tasks follow the role, and so does status', async () => {
  const tasks = `[long]\nLEADER\nCMD sleep 600\n[hourly]\nLEADER\nINTERVAL 1h\nCMD true\n[after]\nNEEDS long\nCMD sleep 600\n`;
  const site = await Site.create({ files: { 'etc/tasks.cfg': tasks } });
  const become = (role) => (
    site.write('tmp/role', `${role} 0`),
    fs.renameSync(site.path('tmp/role'), site.path('tmp/xymond.role'))
  );
  const reported = () => JSON.parse(site.read('tmp/tasks.cfg.state')).tasks;
  const untilTasks = (want) =>
    expect
      .poll(
        () =>
          reported()
            .map(({ state, starts }) => `${state} ${starts}`)
            .slice(0, 2),
        { timeout: 20_000 },
      )
      .toEqual(want);
  const leads = () => site.run('status', ['--leads']);
  await site.startDaemon();
  become('standby');
  expect(await leads()).toMatchObject({ code: 0, out: 'leader\n' });
  site.env.BIGBOARD_NATS = `nats://127.0.0.1:${await freePort()}`;
  site.spawn('xymonlaunch', '--no-daemon');
  await untilTasks(['standby 0', 'standby 0']);
  expect(await site.run('status')).toMatchObject({
    code: 0,
    out: expect.stringMatching(/is a standby[^]*after +standby/),
  });
  become('leader');
  await untilTasks(['running 1', 'scheduled 1']);
  become('joining');
  await untilTasks(['running 1', 'standby 1']);
  become('leader');
  await untilTasks(['running 1', 'scheduled 1']);
  become('standby');
  await untilTasks(['standby 1', 'standby 1']);
  expect(await leads()).toMatchObject({ code: 4, out: 'standby\n' });
  become('alone');
  await untilTasks(['running 2', 'scheduled 2']);
  expect(await leads()).toMatchObject({ code: 0, out: 'alone\n' });
  await site.stopDaemon('SIGKILL');
  expect(await leads()).toMatchObject({ code: 4, out: 'absent\n' });
});

describeWithPeers(['nats-server'], "a standby's web server", () => {
  test('answers an order once the leader has carried it out', async () => {
    const [, b] = await startPair(await startNats(), {
      hosts: '127.0.0.1 db\n',
      files: { 'etc/xymonpasswd': PASSWORD_LINE },
    });
    await Promise.all([startWeb(b), b.send('status db.disk red Full'), b.send('status db.cpu red Hot')]);
    await until(() => b.send('xymondlog db.cpu'));
    const headers = basic('oncall');
    const act = async (form, page) => {
      const body = new URLSearchParams({ ...form, note: `note-${form.action}`, reason: `note-${form.action}` });
      const { status } = await fetch(b.url('/xymon-seccgi/act'), { method: 'POST', redirect: 'manual', headers, body });
      const html = await (await fetch(b.url(page), { headers })).text();
      return [status, html.includes(`note-${form.action}`)];
    };
    const results = await Promise.all([
      act({ action: 'ack', target: 'db|disk' }, 'svcstatus.sh?HOST=db&SERVICE=disk'),
      act({ action: 'disable', target: 'db|cpu' }, 'svcstatus.sh?HOST=db&SERVICE=cpu'),
    ]);
    expect(results).toEqual([
      [303, true],
      [303, true],
    ]);
  });
});
