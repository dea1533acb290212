import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { identify, isAlive } from '../../server/launcher/process-groups.js';
import { Site, until, untilSaid } from '../support/site.js';

const FAMILY = `#!/bin/sh
trap 'echo $1 >>tmp/stopped; exit' TERM
sleep 600 &
echo $$ $! >>tmp/$1
wait
`;
const create = (tasks, files = {}) =>
  Site.create({
    hosts: '127.0.0.1 box\n',
    files: { 'etc/tasks.cfg': tasks, family: FAMILY, ...files },
    env: { BIGBOARD_LISTEN: '127.0.0.1' },
  });
const launch = (site) => site.spawn('xymonlaunch', '--no-daemon');

/** The script and its child, from the given run of a task. */
async function family(site, name, run = 0) {
  const line = await until(() => site.read(`tmp/${name}`).split('\n')[run]);
  const members = line.split(' ').map((pid) => identify(Number(pid)));
  expect(members.map(isAlive)).toEqual([true, true]);
  return members;
}
const gone = (members) => until(() => !members.some(isAlive));

async function start(site) {
  const server = site.spawn('start');
  await untilSaid(server, `Send statuses to 127.0.0.1:${site.port}`);
  return server;
}

test('a stop takes dependants first and leaves no process', async () => {
  const site = await create('[a]\nCMD ./family a\n[b]\nNEEDS a\nCMD ./family b');
  const launcher = launch(site);
  const members = [...(await family(site, 'a')), ...(await family(site, 'b'))];
  launcher.kill('SIGINT');
  expect(await launcher.ended).toBe(0);
  expect(site.read('tmp/stopped')).toBe('b\na\n');
  expect(members.filter(isAlive)).toEqual([]);
});

test('a reload touches only the tasks that changed, and an empty file none', async () => {
  const task = (name, more = '') => `[${name}]\nCMD ./family ${name} ${more}\n`;
  const site = await create(task('same') + task('changed') + task('disabled') + task('removed'));
  const launcher = launch(site);
  const [same, ...others] = await Promise.all(
    ['same', 'changed', 'disabled', 'removed'].map((name) => family(site, name)),
  );
  site.write('etc/tasks.cfg', '');
  await untilSaid(launcher, 'stay as they were');
  site.write('etc/tasks.cfg', task('same') + task('changed', 'x') + task('disabled', '\nDISABLED') + task('new'));
  await Promise.all([family(site, 'new'), family(site, 'changed', 1), gone(others.flat())]);
  expect(same.every(isAlive)).toBe(true);
});

test('MAXTIME ends a task, ONHOST holds one back, and a missing program is reported', async () => {
  const site = await create('[b]\nCMD ./family b\nONHOST ^no such$\n[a]\nCMD ./family a\nMAXTIME 2\n[c]\nCMD ./gone');
  const launcher = launch(site);
  await gone(await family(site, 'a'));
  expect(site.read('tmp/b')).toBe('');
  expect(launcher.err).toContain('[c] cannot start');
});

test('a script gets its settings, its log and a working sender', async () => {
  const script =
    '#!/bin/sh\necho $WHO $BBSLEEP $XYMONRRDS\necho status box.own red | "$BB" $BBDISP @\n$XYMON $XYMSRV "query box.own"';
  const site = await create(
    '[xymond]\nCMD xymond\n[own]\nNEEDS xymond\nCMD ./own\nINTERVAL 1h\nENVFILE $XYMONHOME/env\nENVAREA lab\nLOGFILE $XYMONSERVERLOGS/own.log',
    { own: script, env: 'XYMONVAR=/elsewhere\nlab/WHO=me' },
  );
  launch(site);
  await expect.poll(() => site.read('log/own.log')).toMatch(/^me 3600 \/elsewhere\/rrd\nred/);
});

test('in the background it writes its pid, and refuses a twin', async () => {
  const site = await create('[a]\nCMD ./family a');
  expect(await site.run('xymonlaunch', ['--pidfile=tmp/pid', '--verbose'])).toMatchObject({ code: 0 });
  const launcher = identify(Number(site.read('tmp/pid')));
  expect(isAlive(launcher)).toBe(true);
  onTestFinished(() => void (isAlive(launcher) && process.kill(launcher.pid)));
  const members = await family(site, 'a');
  expect(await site.run('xymonlaunch')).toMatchObject({ code: 1, err: expect.stringContaining('already running') });
  process.kill(launcher.pid);
  await gone([launcher, ...members]);
  expect(site.read('tmp/pid')).toBe('');
  expect(site.read('log/xymonlaunch.log')).toContain('[a] started');
});

test('start clears away what a killed launcher left, and restarts a killed daemon', async () => {
  const site = await create('[xymond]\nCMD xymond --pidfile=tmp/pid\n[a]\nCMD ./family a');
  const first = await start(site);
  const survivors = [...(await family(site, 'a')), identify(Number(site.read('tmp/pid')))];
  first.kill('SIGKILL');
  await first.ended;
  await start(site);
  expect(survivors.filter(isAlive)).toEqual([]);
  const pid = site.read('tmp/pid');
  process.kill(Number(pid), 'SIGKILL');
  await until(async () => site.read('tmp/pid') !== pid && (await site.send('ping')));
});

test('a stale lock does not cost a stranger with the same pid its life', async () => {
  const stranger = spawn('sleep', ['600'], { detached: true });
  onTestFinished(() => void stranger.kill());
  const stale = { pid: stranger.pid, birth: 'long ago' };
  const site = await create('[a]\nCMD ./family a', { 'tmp/tasks.cfg.lock': JSON.stringify([stale, stale]) });
  launch(site);
  await family(site, 'a');
  expect(isAlive(identify(stranger.pid))).toBe(true);
});

test('a second start is one line', async () => {
  const site = await create('[xymond]\nCMD xymond');
  await start(site);
  const { code, err } = await site.run('start');
  expect([code, JSON.parse(err).msg]).toEqual([1, expect.stringContaining('already running')]);
});

test('a port in use is one line, and nothing is left running', async () => {
  const site = await create('[xymond]\nCMD xymond\n[a]\nCMD ./family a');
  const holder = net.createServer().listen(site.port, '127.0.0.1');
  onTestFinished(() => void holder.close());
  await once(holder, 'listening');
  const { code, out, err } = await site.run('start');
  expect([code, out, JSON.parse(err).msg]).toEqual([1, '', expect.stringContaining('the port is in use')]);
  expect(site.read('tmp/stopped')).toBe('a\n');
});

test('a task with nothing to do is not started again until its file is there', async () => {
  const site = await create('[combos]\nCMD combostatus\nINTERVAL 1\n[clock]\nCMD true\nINTERVAL 1');
  launch(site);
  const task = (name) => JSON.parse(site.read('tmp/tasks.cfg.state') || '{}').tasks?.find((each) => each.name === name);
  await until(() => task('combos')?.lastExit);
  const ticks = task('clock').starts;
  await until(() => task('clock').starts >= ticks + 2);
  expect(task('combos')).toMatchObject({ starts: 1, state: 'scheduled' });
  site.write('etc/combo.cfg', '');
  await until(() => task('combos').starts === 2);
});
