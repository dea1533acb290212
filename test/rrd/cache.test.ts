import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RrdCache } from '../../lib/rrd/cache/cache.js';
import { parseShape } from '../../lib/rrd/cache/entry.js';
import { Journal } from '../../lib/rrd/cache/journal.js';
import { OrderLog } from '../../lib/rrd/cache/order-log.js';
import { RrdStore } from '../../lib/rrd/cache/store.js';
import { Troubles } from '../../channels/rrd/troubles.js';
import { namesIn } from '../../lib/files/folders.js';
import { fetchRrd } from '../../lib/rrd/fetch.js';
import { statusMessage } from '../support/rrd.js';
import { startWeb } from '../support/server.js';
import { ROOT, scratchFolder, Site, until, untilSaid } from '../support/site.js';

const START_SEC = 1_800_000_000;
const shape = parseShape('300 DS:v:GAUGE:600:0:U RRA:AVERAGE:0.5:1:50');
const patient = parseShape('300 DS:v:GAUGE:9000:0:U RRA:AVERAGE:0.5:1:50');
const entry = (round) => ({ timeSec: START_SEC + 300 * round, shape, values: String(round) });

/** The rounds that a file holds. */
function roundsIn(path, source = 'v') {
  const { values } = fetchRrd(path, source, 'AVERAGE', { startSec: START_SEC, endSec: START_SEC + 9000, stepSec: 300 });
  return [...values].filter(Number.isFinite);
}

function openCache(home, mostBytes = 1e9, post = 'journal') {
  const troubles = new Troubles();
  fs.mkdirSync(join(home, post), { recursive: true });
  const journal = new Journal(join(home, post));
  const cache = new RrdCache(new RrdStore(join(home, 'rrd'), troubles), join(home, post), journal, troubles, mostBytes);
  return { cache, journal, troubles, stored: (name) => roundsIn(join(home, 'rrd', name)) };
}

test('an old order that a worker never heard does not move its new samples', () => {
  const home = scratchFolder();
  const first = openCache(home);
  first.cache.carryOut({ timeMs: 1, host: 'a', newHost: 'b' });
  first.cache.add('a', 'x.rrd', entry(0), 2, 0);
  const late = openCache(home, 1e9, 'late');
  late.cache.add('a', 'x.rrd', entry(1), 3, 0);
  late.cache.writeAll(0, Infinity);
  expect([namesIn(join(home, 'rrd')), late.stored('a/x.rrd')]).toEqual([['a'], [1]]);
});

test('samples wait five seconds for each other, and a large site is written at a steady rate', () => {
  const { cache, stored } = openCache(scratchFolder());
  const files = Array.from({ length: 30 }, (_, index) => `${index}.rrd`);
  for (const round of [0, 1, 2]) for (const file of files) cache.add('h', file, entry(round), 0, 0);
  const written = () => files.filter((file) => stored(`h/${file}`).length === 2).length;
  cache.writeSome(4999, 100);
  expect(written()).toBe(0);
  cache.writeSome(5000, 100);
  expect(written()).toBeGreaterThan(0);
  expect(written()).toBeLessThanOrEqual(10);
  for (let turn = 0; turn < 30; turn++) cache.writeSome(1_800_000, 0);
  expect([written(), cache.isEmpty]).toEqual([30, true]);
});

test('the journal brings back what waited, through a rename, a drop and a torn last line', () => {
  const home = scratchFolder();
  const before = openCache(home);
  for (const round of [0, 1, 2])
    for (const host of ['old', 'gone']) before.cache.add(host, 'a.rrd', entry(round), 0, 0);
  before.cache.carryOut({ timeMs: 1, host: 'old', newHost: 'new' });
  before.cache.carryOut({ timeMs: 2, host: 'gone' });
  before.cache.add('new', 'a.rrd', entry(3), 0, 0);
  before.cache.commit(0);
  fs.appendFileSync(join(home, 'journal/1.journal'), `sample\tnew\ta.rrd\t${START_SEC + 1200}\t0\t4`);
  expect(before.stored('new/a.rrd')).toEqual([]);
  const after = openCache(home);
  after.cache.writeAll(0, Infinity);
  expect([fs.readdirSync(join(home, 'rrd')), after.stored('new/a.rrd')]).toEqual([['new'], [1, 2, 3]]);
});

test('a stored journal of format 1 is read', () => {
  const home = scratchFolder();
  fs.cpSync(join(ROOT, 'test/fixtures/rrd/journal-1'), join(home, 'journal'), { recursive: true });
  const { cache, stored } = openCache(home);
  cache.writeAll(0, Infinity);
  expect([fs.readdirSync(join(home, 'rrd')), stored('new/a.rrd')]).toEqual([['new'], [1, 2]]);
});

test('a segment is needed until its last sample is written', () => {
  const { cache, journal } = openCache(scratchFolder());
  for (const round of [0, 1]) cache.add('h', 'a.rrd', entry(round), 0, 0);
  cache.commit(0);
  journal.startSegment();
  expect(cache.firstNeededSegment()).toBe(1);
  cache.writeHost('h', 0);
  expect(cache.firstNeededSegment()).toBe(2);
});

test('a file that cannot be written is tried again, costs no other, and is given up only for room', () => {
  const home = scratchFolder({ 'rrd/bad': 'a file where the folder should be', 'rrd/worse': '' });
  const { cache, stored, troubles } = openCache(home, 2000);
  for (const round of [0, 1, 2]) for (const host of ['bad', 'good']) cache.add(host, 'a.rrd', entry(round), 0, 0);
  expect(troubles.due(performance.now())).toMatch(/^1 writes to RRD files failed/);
  fs.rmSync(join(home, 'rrd/bad'));
  cache.writeSome(30_000, 1000);
  expect([stored('bad/a.rrd'), stored('good/a.rrd')]).toEqual([
    [1, 2],
    [1, 2],
  ]);
  for (let round = 0; round < 20; round++) cache.add('worse', 'a.rrd', entry(round), 0, 0);
  expect(troubles.due(performance.now() + 5000)).toMatch(/17 samples could not be stored/);
});

const load = (host, round) => statusMessage(host, 'cpu', `up: 1, load=${round}`, START_SEC + 300 * round);

test.each([
  ['--no-cache', [1, 2, 3, 4]],
  ['--finish', [1, 2, 3]],
])('a kill -9 loses nothing that was taken in, and %s writes it', async (option, rounds) => {
  const site = await Site.create();
  const worker = site.spawn('xymond_rrd');
  worker.stdin.write([0, 1, 2, 3].map((round) => load('h', round)).join(''));
  const journals = () =>
    fs.readdirSync(site.path('tmp/rrd'), { recursive: true }).filter((name) => name.endsWith('.journal'));
  await until(() => site.read(`tmp/rrd/${journals()[0]}`).includes(String(START_SEC + 900)));
  worker.kill('SIGKILL');
  await worker.ended;
  await site.run('xymond_rrd', [option], load('h', 4));
  expect([roundsIn(site.path('var/rrd/h/la.rrd'), 'la'), journals()]).toEqual([rounds, []]);
});

test('a graph has the sample that still waits', async () => {
  const site = await startWeb(await Site.create({ hosts: '127.0.0.1 h' }));
  const worker = site.spawn('xymond_rrd', '--processor=cat');
  const nowSec = Math.floor(Date.now() / 1000);
  worker.stdin.write(
    [100, 4711].map((value, index) => statusMessage('h', 'cpu', `up: 1, load=${value}`, nowSec - 1 + index)).join(''),
  );
  await untilSaid(worker, ':4711 h la');
  await site.chart('showgraph.sh?host=h&service=cpu');
  expect(site.read('var/rrd/h/la.rrd')).toContain('4711\0');
});

test('the log of orders stays small, and each is carried out and followed once, over restarts too', () => {
  const home = scratchFolder({ 'a/x': '', 'b/x': '' });
  const [moved, followed] = [[], { a: [], b: [] }];
  const open = (post) => new OrderLog(join(home, post), home, ({ timeMs }) => followed[post].push(timeMs), 150);
  const logs = { a: open('a'), b: open('b') };
  const times = Array.from({ length: 60 }, (_, index) => index + 1);
  const hear = (post, timeMs) => logs[post].carryOut({ timeMs, host: `h${timeMs}` }, () => moved.push(timeMs));
  for (const timeMs of times) {
    hear('a', timeMs);
    if (timeMs % 7 === 0) logs.b = open('b');
    if (timeMs % 10 === 0) for (const late of times.slice(timeMs - 10, timeMs)) hear('b', late);
  }
  expect([moved, followed.a, followed.b]).toEqual([times, times, times]);
  expect(namesIn(home).filter((name) => name.startsWith('.orders-'))).toHaveLength(4);
  expect([logs.a.nameSince('h1', 0), logs.a.nameSince('h60', 0)]).toEqual(['h1', undefined]);
});

test('a stored log of orders that has been rotated is read, and a worker goes on from its place in it', () => {
  const home = scratchFolder();
  fs.cpSync(join(ROOT, 'test/fixtures/rrd/orders-1'), home, { recursive: true });
  const [moved, followed] = [[], []];
  // Worker a renamed h1 to h2 and so on, and dropped h9. Worker b had followed as far as h8.
  const log = new OrderLog(join(home, 'b'), '/srv/site/var/rrd', ({ host, newHost }) => followed.push([host, newHost]));
  log.carryOut({ timeMs: START_SEC * 1000 + 8, host: 'h8', newHost: 'h9' }, () => moved.push('h8'));
  expect(moved).toEqual([]);
  expect(followed).toEqual([
    ['h8', 'h9'],
    ['h9', undefined],
  ]);
  expect([log.nameSince('h2', 0), log.nameSince('h3', 0)]).toEqual(['h2', undefined]);
});

test('two workers at any pace leave each history under its right name', () => {
  const name = fc.constantFrom('p', 'q', 'r');
  const step = fc.oneof(
    fc.record({ host: name }),
    fc.record({ host: name }),
    fc.record({ host: name, order: fc.option(name, { nil: 'drop' }) }),
  );
  const property = fc.property(
    fc.array(step, { maxLength: 14 }),
    fc.array(fc.nat(3), { minLength: 40, maxLength: 40 }),
    (steps, turns) => {
      const home = scratchFolder();
      const workers = ['a', 'b'].map((post) => ({ post, next: 0, ...openCache(home, 1e9, post) }));
      // A rename onto a host that has files sets those aside, which a list of rounds cannot tell.
      const want = new Map();
      const plan = steps.flatMap(({ host, order }, index) => {
        if (order && order !== 'drop' && want.has(order)) return [];
        if (!order) want.set(host, [...(want.get(host) ?? []), index]);
        else if (want.has(host) && order !== 'drop') want.set(order, want.get(host));
        if (order) want.delete(host);
        return { host, order, index };
      });
      const advance = (worker) => {
        const { host, order, index } = plan[worker.next++];
        if (order) worker.cache.carryOut({ timeMs: index, host, newHost: order === 'drop' ? undefined : order });
        else worker.cache.add(host, `${worker.post}.rrd`, { ...entry(index), shape: patient }, index, 0);
      };
      for (const turn of turns) {
        const worker = workers[turn % 2];
        if (worker.next < plan.length) advance(worker);
        if (turn > 1) Object.assign(worker, (worker.cache.commit(0), openCache(home, 1e9, worker.post)));
      }
      for (const worker of workers) {
        while (worker.next < plan.length) advance(worker);
        worker.cache.writeAll(0, Infinity);
      }
      expect(namesIn(join(home, 'rrd')).sort()).toEqual([...want.keys()].sort());
      for (const [host, rounds] of want) {
        for (const file of ['a', 'b'])
          expect([...new Set(workers[0].stored(`${host}/${file}.rrd`))].filter((round) => round !== rounds[0])).toEqual(
            rounds.slice(1),
          );
      }
    },
  );
  fc.assert(property, { seed: 1984, numRuns: 150, endOnFailure: true });
});

test("a damaged file shows in the server's own column, and a stop writes what waits", async () => {
  const site = await Site.create({ hosts: '127.0.0.1 monitor', files: { 'var/rrd/monitor/la.rrd': 'rubbish' } });
  await site.startDaemon();
  const worker = site.spawn('xymond_channel', '--channel=status', 'xymond_rrd');
  await until(async () => {
    await site.send('status monitor.cpu green up: 1, 3 users, load=1');
    return (await site.send('xymondboard test=xymond fields=color,modifiers')).match(/^yellow\|.*1 damaged RRD files/);
  });
  worker.kill();
  expect(await worker.ended).toBe(0);
  expect(fs.readdirSync(site.path('var/rrd/monitor'))).toEqual(expect.arrayContaining(['la.rrd', 'users.rrd']));
  expect(fs.readdirSync(site.path('tmp/rrd'), { recursive: true }).filter((name) => name.includes('/'))).toEqual([]);
});
