import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { describeWithPeers, NAMESPACES } from '../support/peers.js';
import { until } from '../support/site.js';
import { IS_LONG } from './form.js';
import { Ledger, PATIENCE_MS, Rig } from './rig.js';

const HOUR_MS = 3_600_000;
const PATIENTLY = { timeout: PATIENCE_MS, interval: 50 };

/** Puts the site's tmp and var on one small disk that only its own processes see. Returns what runs a command there. */
async function giveSmallDisk(rig) {
  const { site } = rig;
  const script = `mkdir disk && mount -t tmpfs -o size=16m faults disk && mkdir -p disk/tmp disk/var/rrd &&
    mount --bind disk/tmp tmp && mount --bind disk/var var && echo ready && exec cat`;
  const holder = spawn('unshare', ['--mount', 'sh', '-c', script], { cwd: site.home });
  onTestFinished(() => void holder.kill());
  await once(holder.stdout, 'data');
  const enter = ['--mount', `--target=${holder.pid}`];
  site.wrapper = ['nsenter', ...enter];
  rig.root = `/proc/${holder.pid}/root`;
  return (...command) => execFileSync('nsenter', [...enter, ...command]);
}

describeWithPeers([NAMESPACES, 'nsenter', 'prlimit'], 'a site in trouble', () => {
  test('stays up, names the trouble, and recovers by itself', { timeout: 600_000 }, async () => {
    const rig = await Rig.create({ isWhole: false, daemonOptions: '--checkpoint-interval=1 --timeout=3600' });
    const { site } = rig;
    site.env.FAULTS_CLOCK = site.path('clock');
    site.env.NODE_OPTIONS = `--import=${join(import.meta.dirname, 'clock.js')}`;
    const inside = await giveSmallDisk(rig);
    await rig.start();
    const [ledger, pids] = [new Ledger(rig), rig.pids()];

    let steadyMs = 0;
    const setClocks = (wallMs) => site.write('clock', JSON.stringify([wallMs + steadyMs, steadyMs]));
    /** In place of a wait. */
    function letPass(seconds) {
      steadyMs += 1000 * seconds;
      setClocks(0);
    }
    const logged = () => rig.launcher.out + rig.launcher.err;
    const shows = (pattern) => expect.poll(rig.ownColumn.bind(rig), PATIENTLY).toMatch(pattern);
    const forgets = (pattern) => expect.poll(rig.ownColumn.bind(rig), PATIENTLY).not.toMatch(pattern);
    async function takesAndAlerts() {
      const { host, column, number } = await ledger.report();
      expect(await site.send(`query ${host}.${column}`)).toBe(`red number ${number}\n`);
      await until(() => rig.alerts().some((alert) => alert.column === column), PATIENCE_MS);
      await ledger.acknowledge();
    }
    /** An RRD file is written after 5 s, and after 30 s if that has failed before. */
    async function hasLostNothing(rrdWaitSec = 6) {
      await takesAndAlerts();
      const { column, number } = ledger.entries.at(-1);
      await until(() => rig.events().includes(`${column} ack`), PATIENCE_MS);
      await until(() => rig.samples(ledger.entries[number].host).includes(number), PATIENCE_MS);
      if (!IS_LONG) letPass(rrdWaitSec);
      await expect.poll(() => ledger.faults(), PATIENTLY).toEqual([]);
    }
    await hasLostNothing();

    // The clock. It comes first, since the daemon takes a long `letPass` for a pause, after which nothing goes stale.
    const sampleOnce = () => site.send('data h0.trends\n[clock.rrd]\nDS:n:GAUGE:9000:U:U 1\n');
    const secondsLeft = async () =>
      Number(await site.send('xymondboard test=^cpu$ fields=validtime')) - Date.now() / 1000;
    await site.send('combo\nstatus h0.cpu green\n\nstatus h0.slow red');
    await takesAndAlerts();
    setClocks(HOUR_MS);
    await shows(/clock jumped forward by 60 min/);
    await sampleOnce();
    await takesAndAlerts();
    await until(() => fs.existsSync(rig.path('var/rrd/h0/clock.rrd')), PATIENCE_MS);
    expect(await site.send('query h0.cpu')).toMatch(/^green/);
    await site.send('status h0.cpu green');
    setClocks(0);
    await shows(/clock jumped back by 60 min/);
    expect(await site.send('query h0.cpu')).toMatch(/^green/);
    expect((await secondsLeft()) - steadyMs / 1000).toBeLessThanOrEqual(1801);
    await sampleOnce();
    await hasLostNothing();
    await shows(/1 samples were refused, since their RRD files are ahead of the clock/);
    expect(rig.alerts().filter(({ column }) => column === 'slow')).toEqual([]);
    await site.send('drop h0 slow');

    // A full disk, for longer than a worker would bear any other fault. What the site frees is taken too.
    const filler = fs.openSync(rig.path('disk/filler'), 'a');
    const fill = () => expect(() => fs.writeFileSync(filler, Buffer.alloc(17 << 20))).toThrow(/ENOSPC/);
    const showsWhenFull = (pattern) => until(async () => (fill(), pattern.test(await rig.ownColumn())), PATIENCE_MS);
    await showsWhenFull(/^red.*checkpoint.*ENOSPC/s);
    await takesAndAlerts();
    await showsWhenFull(/The history waits.*full/);
    const failures = () => logged().match(/history\.db: .*full/g).length;
    const failuresBefore = failures();
    letPass(61);
    await until(() => (fill(), failures() > failuresBefore), PATIENCE_MS);
    fs.ftruncateSync(filler);
    fs.closeSync(filler);
    await forgets(/^red|The history waits/);
    await hasLostNothing(31);

    // Read-only folders.
    const folders = ['tmp', 'var/rrd'].map((name) => site.path(name));
    for (const folder of folders) inside('mount', '--bind', '-o', 'ro', folder, folder);
    await takesAndAlerts();
    if (!IS_LONG) letPass(6);
    await shows(/^red.*checkpoint.*EROFS/s);
    await shows(/RRD.*EROFS/);
    for (const folder of folders) inside('umount', '--lazy', folder);
    await forgets(/^red/);
    await hasLostNothing(31);

    // No descriptors, and then more idle clients than the reserve has.
    const limit = (most) => execFileSync('prlimit', [`--pid=${pids.xymond}`, `--nofile=${most}:`]);
    const isReserve = (number) =>
      fs.statSync(`/proc/${pids.xymond}/fd/${number}`, { throwIfNoEntry: false })?.isCharacterDevice();
    limit(1 + Math.max(...fs.readdirSync(`/proc/${pids.xymond}/fd`).filter(isReserve)));
    async function addIdleClient() {
      const idle = net.connect(site.port, '127.0.0.1').on('error', () => undefined);
      onTestFinished(() => void idle.destroy());
      await once(idle, 'connect');
    }
    await until(async () => (await addIdleClient(), logged().includes('No file descriptors are left')), PATIENCE_MS);
    for (let count = 0; count < 40; count++) {
      await addIdleClient();
      await site.send('ping');
    }
    await takesAndAlerts();
    await shows(/^red.*No file descriptors are left/s);
    limit(1024);
    await forgets(/^red/);
    await hasLostNothing();

    // Stopped workers, and then the daemon's death as well.
    const stuck = /"[^"]*xymond_history[^"]*" has taken nothing from the stachg channel/;
    const stopped = [pids.history, pids.rrddata];
    for (const pid of stopped) process.kill(pid, 'SIGSTOP');
    try {
      await takesAndAlerts();
      letPass(601);
      await shows(stuck);
      await shows(/stood still for 10 min/);
      await forgets(/clock jumped/);
      expect(rig.pids()).toEqual(pids);
      // More than the socket holds, so that the last report is in the daemon alone.
      for (const color of ['green', 'clear', 'green']) {
        await site.send(`status h0.bulk ${color}\n${'x'.repeat(200_000)}`);
        await site.send(`data h0.bulk\n${'x'.repeat(200_000)}`);
      }
      await takesAndAlerts();
      const { column, number } = ledger.entries.at(-1);
      await until(() => rig.hasSpilled(`ack of ${column}`) && rig.hasSpilled(`U:U ${number}\n`), PATIENCE_MS);
      await until(() => fs.readFileSync(rig.path('tmp/xymond.chk')).includes(`ack of ${column}`), PATIENCE_MS);
      process.kill(pids.xymond, 'SIGKILL');
      await rig.allUp(pids.xymond);
    } finally {
      for (const pid of stopped) process.kill(pid, 'SIGCONT');
    }
    await hasLostNothing();
    await forgets(stuck);
    await expect.poll(() => fs.readdirSync(rig.path('tmp/xymond.backlog')), PATIENTLY).toEqual([]);
    expect(logged()).not.toContain('messages were lost');
  });
});
