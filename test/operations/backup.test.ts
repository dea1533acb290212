import { fork } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { writeHomeTools } from '../../lib/process/home-tools.js';
import { withRrd } from '../../lib/rrd/file.js';
import { lastUpdateSec } from '../../lib/rrd/update.js';
import { copySqlite } from '../../lib/sqlite/copy.js';
import { bigboard, startHome } from '../support/operations.js';
import { ROOT, scratchFolder, until, writeFile } from '../support/site.js';

const read = (path) => fs.readFileSync(path, 'utf8');
const lastUpdate = (path) => withRrd(path, 'r', lastUpdateSec);
const nowSec = () => Math.floor(Date.now() / 1000);

test('a backup under load comes back whole, in another folder and in its own', { timeout: 240_000 }, async () => {
  const top = scratchFolder({
    'shared/more.cfg': '127.0.0.1 db\n',
    'data/www/notes/db.html': 'a note',
    'data/hostdata/db/1': 'a report',
    'home/etc/xymonpasswd': 'oncall:hash\n',
    'home/ext/page': '#!/bin/sh\necho "$BBHOSTSVC" >> "$XYMONHOME/paged"\n',
  });
  const [home, backup, copy] = ['home', 'backups/monday', 'copy'].map((name) => join(top, name));
  writeFile(`${home}/etc/hosts.cfg`, `127.0.0.1 web\ninclude ${top}/shared/more.cfg\n`);
  writeFile(`${home}/etc/alerts.cfg`, `HOST=db\n SCRIPT ${home}/ext/page oncall\n`);
  writeFile(`${home}/etc/xymonserver.cfg`, `TOP="${top}"\nXYMONVAR="$TOP/data"\n`);
  const site = await startHome(home);
  const cpu = 'status db.cpu green up: 1 day, 1 users, 9 procs, load=0.50';
  await site.send(cpu);
  await site.send('status db.disk red full');
  await site.send('disable db.cpu 60 moving');
  // A message that is not recorded yet is sent again after a restore, and the history has its own worker.
  for (const log of ['notifications.sh', 'eventlog.sh?COLORMATCH=red']) {
    const url = `http://${site.env.BIGBOARD_WEB_LISTEN}/xymon-cgi/${log}`;
    await until(async () => (await (await fetch(url)).text()).includes('HISTFILE=db.disk'));
  }
  const rrd = `${top}/data/rrd/db/la.rrd`;
  const firstSec = await until(() => lastUpdate(rrd));

  let [sent, isLoaded] = [0, true];
  const load = (async () => {
    for (; isLoaded; sent++)
      await site.send(`status web.c${sent % 500} ${sent % 1000 < 500 ? 'green' : 'yellow'} n=${sent}`);
  })();
  await until(() => sent > 600 && nowSec() > firstSec, 60_000);
  // This sample stays in the cache, since its worker is held once it has taken it.
  const worker = (await site.status()).task('rrdstatus').pid;
  await site.send(cpu);
  const journals = () =>
    fs.readdirSync(`${top}/data/tmp/rrd`, { recursive: true }).filter((name) => name.endsWith('.journal'));
  // The disable has put an earlier sample there.
  const samples = () =>
    journals().flatMap((name) => read(`${top}/data/tmp/rrd/${name}`).match(/(?<=la\.rrd\t)\d+/g) ?? []);
  await until(() => samples().some((timeSec) => timeSec > firstSec));
  process.kill(worker, 'SIGSTOP');
  const sentBefore = sent;
  const made = await bigboard('backup', '--home', home, backup).finally(() => process.kill(worker, 'SIGCONT'));
  isLoaded = false;
  await load;
  expect(made.out).toContain('Copied');
  expect(sent).toBeGreaterThan(sentBefore);
  const modes = ['', ...fs.readdirSync(backup, { recursive: true })].map(
    (name) => fs.statSync(join(backup, name)).mode & 0o777,
  );
  expect(new Set(modes)).toEqual(new Set([0o700, 0o600]));
  expect((await bigboard('restore', backup)).err).toContain('is running');
  await site.stopAll();
  expect((await bigboard('restore', backup)).err).toContain('in the way');

  expect(await bigboard('restore', backup, '--home', copy)).toMatchObject({
    code: 0,
    err: expect.not.stringContaining('still uses'),
  });
  for (const name of ['home', 'data', 'shared']) fs.rmSync(join(top, name), { recursive: true });
  const check = async (folder, data, paged) => {
    expect(lastUpdate(`${data}/rrd/db/la.rrd`)).toBeGreaterThan(firstSec);
    expect([`${data}/www/notes/db.html`, `${data}/hostdata/db/1`, `${folder}/etc/xymonpasswd`].map(read)).toEqual([
      'a note',
      'a report',
      'oncall:hash\n',
    ]);
    expect(read(`${folder}/paged`)).toBe('db.disk\n');
    fs.rmSync(`${folder}/paged`);
    const restored = await startHome(folder);
    expect(await restored.send('xymondboard host=db test=cpu|disk fields=testname,color')).toMatch(/cpu\|blue/);
    const numbers = (await restored.send('xymondboard host=web test=^c\\d fields=line1'))
      .match(/(?<=n=)\d+/g)
      .map(Number);
    expect(numbers).toHaveLength(500);
    expect(Math.min(...numbers)).toBeGreaterThanOrEqual(sentBefore - 500);
    expect(
      (await restored.run('xymoncmd', [`--env=${folder}/etc/xymonserver.cfg`, 'history', 'db', 'disk'])).out,
    ).toContain('red');
    await restored.send('status db.memory red full');
    const lines = () => restored.read('paged').trimEnd().split('\n').sort();
    await expect.poll(lines).toEqual(paged);
    await restored.stopAll();
    expect(lines()).toEqual(paged);
  };
  // A script's path is part of who a recipient is, so the one in the new folder has not been told of the open alert.
  await check(copy, join(copy, 'outside', top, 'data'), ['db.disk', 'db.memory']);
  expect(fs.readdirSync(top)).toEqual(['backups', 'copy']);
  expect((await bigboard('restore', backup)).code).toBe(0);
  await check(home, `${top}/data`, ['db.memory']);
});

test.each(['EXCLUSIVE', 'NORMAL'])(
  'a database in %s locking mode is copied at one moment while it is written',
  async (mode) => {
    const folder = scratchFolder({
      'writer.cjs': `const db = require('${ROOT}/node_modules/better-sqlite3')(__dirname + '/live.db');
      db.exec('PRAGMA locking_mode=${mode}; PRAGMA journal_mode=WAL; CREATE TABLE t (n, pad)');
      for (let row = 0; row < 50; row++) db.exec('INSERT INTO t VALUES (0, NULL)');
      setInterval(() => db.exec('UPDATE t SET n = n + 1, pad = randomblob(3000)'), 2);
      process.send('ready');`,
    });
    const writer = fork(`${folder}/writer.cjs`, { execArgv: [] });
    onTestFinished(() => writer.kill() && once(writer, 'exit'));
    await once(writer, 'message');
    for (let [round, reached] = [0, 0]; reached < 200; round++) {
      await copySqlite(`${folder}/live.db`, `${folder}/${round}.db`);
      const copy = new Database(`${folder}/${round}.db`);
      const values = copy.prepare('SELECT DISTINCT n FROM t').pluck().all();
      copy.close();
      expect(values).toHaveLength(1);
      expect(values[0]).toBeGreaterThanOrEqual(reached);
      reached = values[0];
    }
  },
);

test.each([
  ['onto an earlier one', {}, 'earlier', 'exists'],
  ['into the site', {}, 'home/var/monday', 'part of the site'],
  ['of a damaged database', { 'home/var/history.db': `SQLite format 3\0${'x'.repeat(5000)}` }, 'monday', 'history.db'],
])('a backup %s fails, and leaves nothing', async (_, files, name, message) => {
  const top = scratchFolder({ 'home/etc/hosts.cfg': '', 'home/var/x': '', 'earlier/x': '', ...files });
  const before = fs.readdirSync(top, { recursive: true });
  const { code, err } = await bigboard('backup', '--home', `${top}/home`, join(top, name));
  expect([code, err, fs.readdirSync(top, { recursive: true })]).toEqual([1, expect.stringContaining(message), before]);
});

test('a folder that is no home gives no backup', async () => {
  const top = scratchFolder({ 'other/x': '' });
  expect((await bigboard('backup', '--home', `${top}/other`, `${top}/monday`)).err).toContain('is no home');
});

test('a stopped site that is saved in UTF-16 is moved with its paths', async () => {
  const top = scratchFolder({ 'home/etc/hosts.cfg': '', 'data/rrd/x': 'kept' });
  writeFile(`${top}/home/etc/xymonserver.cfg`, Buffer.from(`\ufeffXYMONVAR="${top}/data"\r\n`, 'utf16le'));
  await bigboard('backup', '--home', `${top}/home`, `${top}/monday`);
  await bigboard('restore', `${top}/monday`, '--home', `${top}/copy`);
  const data = `${top}/copy/outside${top}/data`;
  expect([`${top}/copy/etc/xymonserver.cfg`, `${data}/rrd/x`].map(read)).toEqual([`XYMONVAR="${data}"\r\n`, 'kept']);
});

test('all of a home comes back, with the links within it', async () => {
  const others = ['client/etc/a.cfg', 'client/etc/b.cfg', 'migration.json', 'var/tmp/own/state', 'var/www/notes/db'];
  const top = scratchFolder(Object.fromEntries(['etc/hosts.cfg', ...others].map((name) => [`home/${name}`, '#'])));
  writeFile(`${top}/home/scripts/page`, `#!/bin/sh\ndate >${top}/home/paged\n`);
  writeHomeTools(`${top}/home`);
  fs.symlinkSync(`${top}/home/var/www`, `${top}/home/www`);
  fs.symlinkSync('client/etc', `${top}/home/alias`);
  writeFile(`${top}/home/etc/hosts.cfg`, `include ${top}/home/alias/a.cfg\n`);
  await bigboard('backup', '--home', `${top}/home`, `${top}/monday`);
  const { err } = await bigboard('restore', `${top}/monday`, '--home', `${top}/copy`);
  expect([...others, 'alias/b.cfg'].filter((name) => !fs.existsSync(`${top}/copy/${name}`))).toEqual([]);
  expect(fs.readlinkSync(`${top}/copy/www`)).toBe('var/www');
  expect(read(`${top}/copy/bin/xymon`)).not.toContain(`${top}/home`);
  expect(err.match(/\S+(?= still names)/g)).toEqual([`${top}/copy/scripts/page`]);
});

const HOSTS = 'files/srv/site/etc/hosts.cfg';
const edit = (file, from, to) => fs.writeFileSync(file, read(file).replace(from, to));

test.each([
  ['as it is', () => undefined, 'Restored'],
  ['with a file missing', (backup) => fs.rmSync(join(backup, HOSTS)), 'not a whole backup'],
  ['with a file changed', (backup) => fs.appendFileSync(join(backup, HOSTS), '\n'), 'has changed'],
  ['without its list', (backup) => fs.rmSync(`${backup}/backup.json`), 'not a whole backup'],
  [
    'with a path that climbs',
    (backup) => edit(`${backup}/backup.json`, '/srv/site/etc"', '/srv/site/../x"'),
    'bad path',
  ],
  ['marked as later', (backup) => edit(`${backup}/backup.json`, /"format": ?1/, '"format":2'), 'later version'],
])('a backup of format 1 %s', async (_, spoil, message) => {
  const top = scratchFolder();
  fs.cpSync(`${ROOT}/test/fixtures/backup-1`, `${top}/backup`, { recursive: true });
  spoil(`${top}/backup`);
  const { out, err } = await bigboard('restore', `${top}/backup`, '--home', `${top}/new`);
  expect(out + err).toContain(message);
  if (message === 'Restored')
    expect(read(`${top}/new/etc/hosts.cfg`)).toBe(`127.0.0.1 web\noptional include ${top}/new/etc/more.cfg\n`);
  else expect(fs.readdirSync(top)).toEqual(['backup']);
});

test('a half-restored home does not start', async () => {
  const home = scratchFolder({ 'RESTORE-UNFINISHED': '', 'etc/tasks.cfg': '' });
  expect((await bigboard('start', '--home', home)).err).toContain('did not finish');
});
