import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { describeWithPeers, NAMESPACES } from '../support/peers.js';
import { until } from '../support/site.js';
import { IS_LONG } from './form.js';
import { Ledger, PATIENCE_MS, Rig } from './rig.js';

const HOUR_MS = 3_600_000;
const PATIENTLY = { timeout: PATIENCE_MS, interval: 200 };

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
    async function hasLostNothing() {
      await takesAndAlerts();
      await until(() => rig.events().includes(`${ledger.entries.at(-1).column} ack`), PATIENCE_MS);
      // An RRD file that could not be written is tried again only after a while.
      if (!IS_LONG) letPass(61);
      await expect.poll(() => ledger.faults(), PATIENTLY).toEqual([]);
    }
    await hasLostNothing();

    // A full disk. What the site frees is taken too.
    const filler = fs.openSync(rig.path('disk/filler'), 'a');
    const fill = () => expect(() => fs.writeFileSync(filler, Buffer.alloc(17 << 20))).toThrow(/ENOSPC/);
    await until(async () => (fill(), /^red.*checkpoint.*ENOSPC/s.test(await rig.ownColumn())), PATIENCE_MS);
    await takesAndAlerts();
    await until(() => /history\.db: .*full/.test(logged()), PATIENCE_MS);
    await shows(/^red/);
    fs.ftruncateSync(filler);
    fs.closeSync(filler);
    await forgets(/^red/);
    await hasLostNothing();

    // Read-only folders.
    const folders = ['tmp', 'var/rrd'].map((name) => site.path(name));
    for (const folder of folders) inside('mount', '--bind', '-o', 'ro', folder, folder);
    await takesAndAlerts();
    await shows(/^red.*checkpoint.*EROFS/s);
    await shows(/RRD.*EROFS/);
    for (const folder of folders) inside('umount', '--lazy', folder);
    await forgets(/^red/);
    await hasLostNothing();

    // No descriptors. Nobody can ask the daemon meanwhile, so the history tells what its column said.
    const reds = () => rig.events().filter((event) => event === 'xymond red').length;
    const [redsBefore, limit] = [
      reds(),
      (most) => execFileSync('prlimit', [`--pid=${pids.xymond}`, `--nofile=${most}:`]),
    ];
    limit(3);
    await until(() => reds() > redsBefore, PATIENCE_MS);
    limit(1024);
    expect(logged()).toMatch(/cannot write the .*EMFILE/);
    await forgets(/^red/);
    await hasLostNothing();

    // A stopped worker.
    const stuck = /"[^"]*xymond_history[^"]*" has taken nothing from the stachg channel/;
    process.kill(pids.history, 'SIGSTOP');
    try {
      await takesAndAlerts();
      letPass(61);
      await shows(stuck);
    } finally {
      process.kill(pids.history, 'SIGCONT');
    }
    await forgets(stuck);
    await hasLostNothing();

    // The clock.
    await site.send('status h0.cpu green');
    setClocks(HOUR_MS);
    await shows(/clock jumped forward by 60 min/);
    await takesAndAlerts();
    await site.send('status h0.cpu green');
    setClocks(0);
    await shows(/clock jumped back by 60 min/);
    expect(await site.send('query h0.cpu')).toMatch(/^green/);
    await hasLostNothing();
    letPass(601);
    await forgets(/clock jumped/);
    expect(rig.pids()).toEqual(pids);
  });
});
