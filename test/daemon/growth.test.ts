import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { giveWay } from '../../lib/process/pace.js';
import { Reloader } from '../../server/daemon/config/reloader.js';
import { Board } from '../../server/daemon/state/board.js';
import { sweep } from '../../server/daemon/sweep.js';
import { NOON, testDaemon } from '../support/daemon.js';
import { scratchFolder, until, writeFile } from '../support/site.js';

const lines = (count, lineOf) => Array.from({ length: count }, (_, n) => `${lineOf(n)}\n`).join('');

test('between the steps of a reload, every name that is good before and after takes reports', () => {
  const many = lines(1000, (n) => `127.0.0.2 h${n}`);
  const rig = testDaemon({ hosts: `127.0.0.2 old\n127.0.0.2 gone\n${many}127.0.0.2 db # CLIENT:nick\n` });
  rig.say('status gone.cpu green');
  writeFile(join(rig.home, 'etc/hosts.cfg'), `${many}127.0.0.2 db # CLIENT:nick\n127.0.0.2 new # CLIENT:old\n`);
  let steps = 0;
  for (const loading = rig.loader.load(NOON); !loading.next().done; steps++) {
    for (const name of ['h999', 'nick', 'old']) {
      rig.say(`status ${name}.cpu green ${steps}`);
      expect(rig.say(`query ${name}.cpu`)).toBe(`green ${steps}\n`);
    }
  }
  expect(steps).toBeGreaterThan(10);
  expect(rig.say('hostinfo host=^[^h] fields=XMH_HOSTNAME')).toBe('db\nnew\n');
  expect(rig.say('query gone.cpu')).toBe('');
});

test('a save during a reload is loaded too, and two loads never overlap', async () => {
  const file = join(scratchFolder({ file: '' }), 'file');
  const events = [];
  const reloader = new Reloader(function* () {
    events.push('begin');
    if (events.length === 3) writeFile(file, 'saved');
    yield;
    events.push('end');
    return [file];
  });
  onTestFinished(() => reloader.close());
  reloader.start();
  await reloader.reload();
  await until(() => events.length === 6);
  await Promise.all([reloader.reload(), reloader.reload(), reloader.reload()]);
  expect(events).toEqual(Array.from({ length: 5 }, () => ['begin', 'end']).flat());
});

test('a long hosts.cfg is served whole', () => {
  const hosts = `${lines(9000, (n) => `# ${n}`)}127.0.0.2 last`;
  expect(testDaemon({ hosts }).say('config hosts.cfg')).toBe(hosts);
});

test('a site that goes stale or departs at once is swept a part at a time', () => {
  const rig = testDaemon({ hosts: lines(1200, (n) => `127.0.0.2 h${n}`) });
  rig.say(`combo\n${lines(1200, (n) => `status h${n}.cpu green\n`)}`);
  const purple = () => rig.say('xymondboard color=purple fields=color').split('\n').length - 1;
  expect(sweep(rig.daemon, (rig.nowSec += 1801), NOON)).toBe(true);
  expect(purple()).toBeLessThan(600);
  rig.after(0);
  expect(purple()).toBe(1200);
  rig.reload({ 'etc/hosts.cfg': '127.0.0.2 other' });
  expect(sweep(rig.daemon, (rig.nowSec += 3601), NOON)).toBe(true);
  expect(rig.daemon.board.hosts.size).toBeGreaterThan(600);
  rig.after(0);
  expect(rig.daemon.board.hosts.size).toBe(1);
});

test('the sorted hosts follow any coming and going', () => {
  const step = fc.tuple(fc.constantFrom('add', 'clear', 'return', 'look'), fc.constantFrom(...'abcde'));
  const property = fc.property(fc.array(step, { size: 'medium' }), (steps) => {
    const board = new Board();
    let cleared;
    for (const [what, name] of [...steps, ['look']]) {
      if (what === 'add') board.hostNamed(name);
      else if (what === 'clear') board.clear((cleared = board.hostNamed(name)));
      else if (what === 'return' && cleared) board.markReported(cleared);
      else {
        expect(board.sortedHosts().map(({ key }) => key)).toEqual([...board.hosts.keys()].sort());
        expect(board.sortedHosts().every((host) => board.hosts.get(host.key) === host)).toBe(true);
      }
    }
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  { name: 'not long if nobody waits', busyTurns: 0, want: 2 },
  { name: 'for as long as others have work', busyTurns: 5, want: 6 },
  { name: 'for 10 ms of quick turns', busyTurns: 100, turnMs: 0.25, want: 40 },
  { name: 'for 32 slow turns', busyTurns: 100, want: 32 },
  { name: 'for at most 100 ms', busyTurns: 100, turnMs: 20, want: 5 },
])('a long job gives way $name', async ({ busyTurns, turnMs = 1, want }) => {
  let [nowMs, turns, isOver] = [1000, 0, false];
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  onTestFinished(() => clock.mockRestore());
  const turn = () => {
    if (isOver) return;
    if (++turns <= busyTurns) nowMs += turnMs;
    setImmediate(turn);
  };
  setImmediate(turn);
  await giveWay();
  isOver = true;
  expect(turns).toBe(want);
});

test('under a lasting load, a long job keeps most of its pace', async () => {
  let [nowMs, pauses, isOver] = [100_000, 0, false];
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  onTestFinished(() => clock.mockRestore());
  const turn = () => {
    nowMs += 5;
    if (!isOver) setImmediate(turn);
  };
  setImmediate(turn);
  for (; nowMs < 140_000; pauses++) await giveWay();
  isOver = true;
  // With only short pauses there would be 4,000, and with only long ones 400.
  expect(pauses).toBeGreaterThan(2500);
  expect(pauses).toBeLessThan(3200);
});
