import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DEBIAN_PATHS, debianMachine, LAUNCH_OPTIONS, snapshotOf } from '../support/debian.js';
import { describeWithPeers, NAMESPACES } from '../support/peers.js';
import { ROOT, until, writeFile } from '../support/site.js';

const NEEDS = [
  ...DEBIAN_PATHS,
  '/usr/lib/xymon/client/ext/netstats',
  'xymond',
  'rrdtool',
  'fping',
  'nsenter',
  'setpriv',
  'ip',
  NAMESPACES,
];
const SERVER = 'host=monitor.example.com';
const DB = 'host=db.example.com test=^(disk|raid|backup|queue)$';
const PLUGINS = ['apt', 'netstats', 'conn6'];
const PLUGIN_FILES = {
  '/etc/xymon/tasks.d/plugins.cfg': `include xymonlaunch.d/conn6.cfg\n${PLUGINS.map((name) => `[${name}]\nENABLED\nNEEDS xymond\n`).join('')}`,
  '/etc/xymon/hosts.cfg': '127.0.0.1 monitor.example.com # bbd conn6:::1\n',
};
const linesOf = (file) => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8').split('\n').filter(Boolean) : []);

/** Every stock task and the three plugins have done their jobs, and none has complained. */
async function expectStockSiteToRun(machine, launcher, variable, logs) {
  const columns = ['bbd', 'conn', 'cpu', 'disk', 'memory', 'xymond', 'xymongen', 'xymonnet', ...PLUGINS];
  await expect
    .poll(() => machine.board(SERVER, 'testname'), { timeout: 30_000 })
    .toEqual(expect.arrayContaining(columns));
  expect(machine.board(`${SERVER} test=^(bbd|conn|conn6|netstats)$`, 'color').join()).toBe('green,green,green,green');
  expect(machine.send('xymondlog monitor.example.com.apt')).toMatch(/apt(?:-get)? update/);
  const rrds = () => fs.readdirSync(`${variable}/rrd/monitor.example.com`);
  await expect
    .poll(rrds)
    .toEqual(expect.arrayContaining(['la.rrd', 'tcp.conn6.rrd', expect.stringMatching(/^netstats/)]));
  await expect.poll(() => fs.existsSync(`${variable}/www/xymon.html`)).toBe(true);
  await launcher.stop();
  const logged = [...launcher.log.split('\n'), ...fs.readdirSync(logs).flatMap((name) => linesOf(join(logs, name)))];
  const complaints = logged.filter(
    (line) => !line.startsWith('{"level":"info"') && /"level"|denied|not found|No such/i.test(line),
  );
  // The stock snmpmibs.cfg names a type that rrdtool does not have.
  expect(complaints).toEqual([]);
}

describeWithPeers(NEEDS, "Debian's Xymon", () => {
  test('runs in place from its own files, with three of hobbit-plugins', { timeout: 60_000 }, async () => {
    const machine = await debianMachine({ plugins: PLUGINS, files: PLUGIN_FILES });
    const launcher = await machine.start('bigboard', 'xymonlaunch', ...LAUNCH_OPTIONS);
    await expectStockSiteToRun(machine, launcher, `${machine.root}/var/lib/xymon`, `${machine.root}/var/log/xymon`);
    for (const name of ['tasks.cfg', 'xymonserver.cfg']) {
      expect(fs.readFileSync(`${machine.root}/etc/xymon/${name}`).equals(fs.readFileSync(`/etc/xymon/${name}`))).toBe(
        true,
      );
    }
  });

  test('runs in a home made from a copy, and writes nothing where it was', { timeout: 60_000 }, async () => {
    const machine = await debianMachine({ plugins: PLUGINS, files: PLUGIN_FILES });
    const [home, before] = [join(machine.out, 'home'), snapshotOf(machine.root)];
    const report = machine.bigboard('migrate', '/etc/xymon', '--root', machine.root, '--home', home);
    expect(report).not.toMatch(/missing|Problems|CGI|templates|still use|other folders/);
    const launcher = await machine.start('bigboard', 'start', '--home', home);
    await expect.poll(() => launcher.log).toContain('Open http://127.0.0.1:8984/');
    await expectStockSiteToRun(machine, launcher, `${home}/var`, `${home}/var/log`);
    expect(snapshotOf(machine.root)).toEqual(before);
  });

  test('is stopped, migrated, replaced on its port, and returned to', { timeout: 180_000 }, async () => {
    const machine = await debianMachine({});
    const [home, sentFile] = [join(machine.out, 'home'), join(machine.out, 'sent')];
    const sent = () => linesOf(sentFile).sort();
    writeFile(
      `${machine.root}/usr/lib/xymon/server/ext/tell`,
      `#!/bin/sh\necho "$BBSVCNAME $RECOVERED" >>${sentFile}\n`,
    );
    writeFile(
      `${machine.root}/etc/xymon/alerts.cfg`,
      'HOST=db.example.com\n SCRIPT /usr/lib/xymon/server/ext/tell oncall RECOVERED REPEAT=60\n',
    );
    const status = (column, text) => machine.send(`status db,example,com.${column} ${text}`);

    const xymon = await machine.startXymon();
    await until(() =>
      ['xymond_history', 'xymond_alert', 'xymond_rrd'].every((name) =>
        machine.sh('ps', '-eww', '-o', 'args=').includes(name),
      ),
    );
    status('disk', 'green all is well');
    status('backup', 'green done');
    const logged = () => fs.readdirSync(`${machine.root}/var/lib/xymon/histlogs/db_example_com/disk`)[0];
    const firstLog = await until(logged);
    await until(() => Math.floor(Date.now() / 1000) > Number(machine.board('host=db test=disk', 'lastchange')[0]));
    status('disk', 'red /srv is full');
    status('raid', 'red degraded');
    machine.send('disable db,example,com.backup 600 new tapes');
    await until(() => sent().length === 2 || void status('disk', 'red /srv is full'), 70_000);
    machine.send(`xymondack ${machine.board('host=db test=raid', 'cookie')[0]} 120 a disk is on order`);
    await until(() => linesOf(`${machine.root}/var/log/xymon/acknowledge.log`).length);
    await until(() => machine.board(`${SERVER} test=cpu`, 'color').length);
    await until(() => fs.existsSync(`${machine.root}/var/lib/xymon/rrd/monitor.example.com/la.rrd`));
    const fields = 'testname,color,lastchange,acktime,ackmsg,disabletime,dismsg,line1';
    const [board, clientSec] = [machine.board(DB, fields), Number(machine.board(`${SERVER} test=cpu`, 'logtime')[0])];
    expect(board.join()).toMatch(/backup\|blue.*new tapes.*disk\|red.*raid\|red.*a disk is on order/);
    expect(machine.bigboard('migrate', '/usr/lib/xymon', '--home', home)).toContain('is still running');
    await xymon.stop();

    const before = snapshotOf(machine.root);
    expect(machine.bigboard('migrate', '/usr/lib/xymon', '--home', home)).not.toMatch(
      /still running|no checkpoint|no alert checkpoint/,
    );
    const lastSample = (variable) => machine.sh('rrdtool', 'lastupdate', `${variable}/rrd/monitor.example.com/la.rrd`);
    expect(lastSample(`${home}/var`)).toBe(lastSample('/var/lib/xymon'));
    expect(lastSample(`${home}/var`)).toMatch(/\d{10}: \d/);
    const bigboard = await machine.start('bigboard', 'start', '--home', home);
    await until(() => bigboard.log.includes('Open http'));
    expect(machine.board(DB, fields)).toEqual(board);
    expect(() => machine.bigboard('migrate', '/usr/lib/xymon', '--home', home)).toThrow(/already running/);
    await until(() => Number(machine.board(`${SERVER} test=cpu`, 'logtime')[0]) > clientSec);
    const history = machine.bigboard('history', `--env=${home}/etc/xymonserver.cfg`, 'db.example.com', '--text');
    for (const words of ['/srv is full', 'all is well', 'a disk is on order', 'new tapes', 'oncall'])
      expect(history).toContain(words);
    expect(machine.get(`/xymon-cgi/historylog.sh?HOST=db.example.com&SERVICE=disk&TIMEBUF=${firstLog}`)).toContain(
      'all is well',
    );
    expect(
      machine.get('/xymon-cgi/showgraph.sh?host=monitor.example.com&service=la&graph=hourly&action=view&format=svg'),
    ).toMatch(/<svg.*Load/s);

    // The alert about the queue comes after any that the reports before it could cause.
    status('disk', 'red /srv is full');
    status('raid', 'red degraded');
    status('queue', 'red stuck');
    await until(() => sent().includes('queue 0'));
    status('disk', 'green cleared');
    await until(() => sent().includes('disk 1'));
    expect(sent()).toEqual(['disk 0', 'disk 1', 'queue 0', 'raid 0']);
    const lastBoard = machine.board(DB, fields);
    await bigboard.stop();
    expect(snapshotOf(machine.root)).toEqual(before);

    const [, wayBack] = /## Moving back[^]*?```sh\n([^]*?)```/.exec(
      fs.readFileSync(join(ROOT, 'docs/migrating.md'), 'utf8'),
    );
    machine.sh(
      'sh',
      '-ec',
      `bigboard() { "${process.execPath}" "${ROOT}/bin/bigboard.js" "$@"; }\n${wayBack.replaceAll('/srv/bigboard', home)}`,
    );
    expect(Number(/\d{10}/.exec(lastSample('/var/lib/xymon')))).toBeGreaterThan(clientSec);
    await machine.startXymon();
    expect(machine.board(DB, fields)).toEqual(lastBoard);
    await until(() => machine.sh('ps', '-eo', 'comm=').includes('xymond_alert'));
    status('queue', 'red stuck');
    await until(() => sent().includes('tape 0') || void status('tape', 'red late'), 70_000);
    expect(sent()).toEqual(['disk 0', 'disk 1', 'queue 0', 'raid 0', 'tape 0']);
  });
});
