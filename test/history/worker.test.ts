import fs from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { EventReader } from '../../lib/events/reader.js';
import { openEvents } from '../../lib/events/schema.js';
import { openSqlite } from '../../lib/sqlite/open.js';
import { SIDE_TASKS, startServer } from '../support/server.js';
import { Site, until, untilSaid } from '../support/site.js';
import { change, filesIn, message, order, START_SEC } from '../support/messages.js';

/** Oldest first. */
function stored(site) {
  const database = openEvents(site.path('var/history.db'));
  const events = [...new EventReader(database).events({ limit: 10_000 })].reverse();
  database.close();
  return events;
}

/** Only a change that arrives shows that the worker is attached. */
async function untilRecording(site) {
  let count = 0;
  await until(async () => {
    await site.send(`status probe.c${count++} green`);
    return stored(site).some(({ host }) => host === 'probe');
  });
}

test('the shipped tasks record changes, who did what, and the client report behind an alert', async () => {
  const site = await startServer({
    hosts: '127.0.0.1 db\n127.0.0.1 db2\n127.0.0.1 probe\n',
    without: [...SIDE_TASKS.filter((name) => name !== 'hostdata'), 'rrdstatus', 'rrddata', 'alert', 'web'],
  });
  await untilRecording(site);
  let count = 0;
  await until(async () => {
    await site.send('client probe.linux linux\n[date]\nnow\n');
    await site.send(`status probe.r${count} green`);
    await site.send(`status probe.r${count++} red`);
    return fs.existsSync(site.path('var/hostdata/probe'));
  });
  const ofRaid = (name) => stored(site).filter(({ host, column }) => `${host}.${column}` === name);

  await site.send('client db.linux linux\n[custom]\nthe evidence\n');
  await site.send('status db.raid green fine');
  await site.send('status db.raid red broken\ndisk 3 is gone\n');
  const cookie = (await site.send('xymondboard host=^db$ test=raid fields=cookie')).trim();
  await site.run('xymon-mailack', [], `From: ops@example.com\nSubject: Re: Xymon [${cookie}] db:raid\n\non it\n`);
  await site.send('disable db.raid 10 \nDisabled by: admin @ 192.0.2.7\nReason: new disk\n');
  await site.send('enable db.raid');
  await until(() => ofRaid('db.raid').some(({ state }) => state === 'enable'));
  expect(ofRaid('db.raid').filter(({ state }) => ['ack', 'disable', 'enable'].includes(state))).toMatchObject([
    { state: 'ack', who: 'ops@example.com', note: 'on it' },
    { state: 'disable', who: 'admin @ 192.0.2.7', note: 'new disk' },
    { state: 'enable', who: '127.0.0.1' },
  ]);
  const { out } = await site.run('history', ['db', 'raid', '--text']);
  expect(out).toMatch(/green > red.*\n +red broken\n +disk 3 is gone\n/);
  expect(out).toMatch(/red > blue/);
  const { clientSec } = ofRaid('db.raid').find(({ state }) => state === 'red');
  await until(() => site.read(`var/hostdata/db/${clientSec}`).includes('[custom]\nthe evidence\n'));

  const { length } = ofRaid('db.raid');
  await site.send('rename db raid array');
  await site.send('rename db db2');
  await until(() => ofRaid('db2.array').length === length && site.read(`var/hostdata/db2/${clientSec}`));
  await site.send('drop db2');
  await until(() => ofRaid('db2.array').length === 0 && !fs.existsSync(site.path('var/hostdata/db2')));
}, 60_000);

test('kill -9 of the worker loses no change, and doubles none', async () => {
  const site = await Site.create({ hosts: '127.0.0.1 db\n127.0.0.1 probe\n' });
  await site.startDaemon();
  const startWorker = () => site.spawn('xymond_channel', '--channel=stachg', 'xymond_history', '--bb-files');
  const worker = startWorker();
  await untilRecording(site);
  const columns = Array.from({ length: 300 }, (_, index) => `c${index}`);
  const report = (color) => site.send(`combo\n${columns.map((column) => `status db.${column} ${color}`).join('\n\n')}`);
  await report('green');
  await report('red');
  await until(() => site.read('var/hist/db'));
  worker.kill('SIGKILL');
  await worker.ended;
  await report('yellow');
  startWorker();
  await until(() => stored(site).filter(({ host }) => host === 'db').length === 900);
  const colors = columns.map((column) =>
    site
      .read(`var/hist/db.${column}`)
      .match(/green|red|yellow/g)
      .join(),
  );
  expect(new Set(colors)).toEqual(new Set(['green,red,yellow']));
});

test('a damaged record is set aside, and the server says so', async () => {
  const junk = 'no database '.repeat(500);
  const site = await Site.create({ hosts: '127.0.0.1 monitor\n127.0.0.1 probe\n', files: { 'var/history.db': junk } });
  await site.startDaemon();
  await until(async () => (await site.send('xymondboard test=xymond')).includes('monitor'));
  const worker = site.spawn('xymond_channel', '--channel=stachg', 'xymond_history');
  await until(async () => (await site.send('xymondlog monitor.xymond')).includes('is set aside'));
  const [aside] = /history\.db\.damaged-\d+/.exec(await until(() => worker.err.includes('set aside') && worker.err));
  expect(site.read(`var/${aside}`)).toBe(junk);
  await untilRecording(site);
});

test('a worker that waits for room on the disk ends when it is told to stop', async () => {
  const site = await Site.create();
  site.wrapper = ['sh', '-c', 'ulimit -f 0; exec "$0" "$@"'];
  const worker = site.spawn('xymond_history');
  worker.stdin.write(change('db', 'cpu', 0, 'red'));
  // The second shows that it waits and tries again.
  await until(() => worker.err.split('cannot write').length > 2);
  worker.kill();
  expect(await worker.ended).toBe(1);
});

test("a worker waits out another's lock, and ends when it is told to stop meanwhile", async () => {
  const site = await Site.create();
  const worker = site.spawn('xymond_history', '--debug');
  worker.stdin.write(change('db', 'cpu', 0, 'red'));
  await until(() => stored(site).length === 1);
  const other = openEvents(site.path('var/history.db'));
  onTestFinished(() => void other.close());
  const sendUnderLock = async (message) => {
    other.exec('BEGIN IMMEDIATE');
    worker.err = '';
    worker.stdin.write(message);
    await untilSaid(worker, 'database is locked');
  };

  await sendUnderLock(change('db', 'cpu', 60, 'green'));
  other.exec('COMMIT');
  await until(() => stored(site).length === 2);

  await sendUnderLock(change('db', 'cpu', 120, 'red'));
  worker.kill();
  expect(await worker.ended).toBe(1);
  expect(worker.err).not.toContain('"warn"');
});

test('a worker that starts under a lock on a new record ends when it is told to', async () => {
  const site = await Site.create();
  const other = openSqlite(site.path('var/history.db'), [], 0);
  onTestFinished(() => void other.close());
  other.exec('BEGIN IMMEDIATE');
  const worker = site.spawn('xymond_history', '--debug');
  worker.stdin.write(change('db', 'cpu', 0, 'red'));
  await untilSaid(worker, 'cannot write');
  worker.kill();
  expect(await worker.ended).toBe(1);
  expect(worker.err).not.toContain('"warn"');
});

const nowSec = Math.floor(Date.now() / 1000);
const report = (host, atSec) => message('clichg', host, atSec, `${host}|${atSec}\nreport`);

test('BIGBOARD_HISTORY_DAYS removes old events and old client reports', async () => {
  const site = await Site.create();
  const days = [9, 8, 1].map((ago) => nowSec - ago * 86_400);
  const changes = ['green', 'red', 'yellow'].map((color, index) => change('a', 'cpu', days[index] - START_SEC, color));
  await site.run('xymond_history', [], changes.join(''));
  await site.run('xymond_hostdata', ['--minimum-free=0'], days.map((atSec) => report('a', atSec)).join(''));
  site.env.BIGBOARD_HISTORY_DAYS = '7';
  await Promise.all([site.run('xymond_history'), site.run('xymond_hostdata')]);
  expect(stored(site).map(({ state }) => state)).toEqual(['red', 'yellow']);
  expect(filesIn(site, 'var/hostdata')).toEqual({ [`a/${days[2]}`]: 'report' });
  site.env.BIGBOARD_HISTORY_DAYS = 'a week';
  expect((await site.run('xymond_history')).err).toContain('takes a number of days');
});

test('xymond_hostdata limits a flapping host, and stays inside its folder', async () => {
  const site = await Site.create();
  const stream = [
    report('..', 5),
    ...[100, 110, 159, 160].map((atSec) => report('a', atSec)),
    order('droptest', 0, 'a', 'cpu'),
  ];
  const options = ['--logdir=var/kept', '--minimum-free=0', '--recent-count=2', '--recent-period=1'];
  const { err } = await site.run('xymond_hostdata', options, stream.join(''));
  expect(Object.keys(filesIn(site, 'var'))).toEqual(['kept/a/100', 'kept/a/110', 'kept/a/160']);
  expect(err).toContain('see --recent-count');
});
