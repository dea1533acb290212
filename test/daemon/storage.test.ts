import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Keeper } from '../../server/daemon/storage/keeper.js';
import { recover } from '../../server/daemon/storage/recover.js';
import { NOON, testDaemon } from '../support/daemon.js';
import { ROOT } from '../support/site.js';

const SAVED =
  'fields=hostname,testname,color,flags,lastchange,logtime,validtime,acktime,disabletime,sender,cookie,ackmsg,dismsg,msg,acklist';
const stateOf = ({ say }) => [say(`xymondboard test=^[^it] ${SAVED}`).split('\n').sort(), say('schedule')];

function keeping() {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const rig = testDaemon();
  const file = join(rig.home, 'state.chk');
  return Object.assign(rig, { file, keeper: new Keeper(rig.daemon, file, 900, 0) });
}

function restored(file, options) {
  const rig = testDaemon(options);
  recover(rig.daemon, file, NOON);
  return rig;
}

test('any history of commands, checkpoints and a crash comes back as it was', async () => {
  const host = fc.constantFrom('web', 'db');
  const column = fc.constantFrom('a', 'b', 'c');
  const byte = fc.oneof(fc.constantFrom(...'|\\\n\r\tnp'), fc.integer({ min: 1, max: 255 }).map(String.fromCharCode));
  const text = fc.string({ unit: byte, size: 'medium' });
  const step = fc.tuple(host, host, column, column, text, fc.nat(13)).map(([h, h2, c, c2, t, kind]) => {
    return [
      ...['red', 'green', 'yellow', 'red'].map((color) => `status/group:g ${h}.${c} ${color} ${t}`),
      ...[`disable ${h}.${c} -1 ${t}`, `enable ${h}.*`, `ackinfo ${h}.${c}\n1\n60\nu|\n${t}`, `ack ${h}.${c}`],
      ...[`drop ${h} ${c}`, `rename ${h} ${c} ${c2}`, `rename ${h} ${h2}`, `schedule 2000000000 x${t}`],
      ...['schedule cancel 1', 'checkpoint'],
    ][kind];
  });
  const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 40 }), async (steps) => {
    const rig = keeping();
    const checkpoints = [];
    for (const each of steps) {
      if (each === 'checkpoint') checkpoints.push(rig.keeper.checkpoint());
      else if (each.startsWith('ack ')) rig.say(`xymondack ${rig.field(each.slice(4), 'cookie')} 5 a|b\\`);
      else rig.say(each, '2001:db8::1234:5678:9abc');
      if (each.length % 3 === 0) vi.advanceTimersByTime(250);
      await new Promise(setImmediate);
    }
    await Promise.all(checkpoints);
    vi.advanceTimersByTime(250);
    expect(stateOf(restored(rig.file))).toEqual(stateOf(rig));
    await rig.keeper.close();
    expect(stateOf(restored(rig.file))).toEqual(stateOf(rig));
  });
  await fc.assert(property, { seed: 1984, numRuns: 60 });
});

test('format 1 opens whole', () => {
  const { say, field } = restored(join(ROOT, 'test/fixtures/state-1/state.chk'));
  expect(field('web.cpu', 'color,flags,sender,cookie,ackmsg,acklist,msg')).toBe(
    'red|Ab|2001:db8::1234:5678:9abc|4711|on it|1799236800:1799237400:1:ops:a\\pb\\n|status web.cpu red hot\\nmore',
  );
  expect(field('db.disk', 'color,disabletime,dismsg')).toBe('blue|-1|new disks');
  expect(say('query web.gone')).toBe('');
  expect(say('schedule')).toBe('2|2000000001|127.0.0.1|enable db.disk\n');
});

describe('a checkpoint', () => {
  async function saved() {
    const { say, keeper, file } = keeping();
    say('combo\nstatus+5 db.cpu green\n\nstatus web.cpu red');
    await keeper.close();
    return file;
  }

  test('gives ten minutes of grace, to its own statuses only', async () => {
    const { say, after, field } = restored(await saved());
    say('status+5 db.disk green');
    after(600);
    expect([field('db.cpu', 'color'), field('db.disk', 'color')]).toEqual(['green', 'purple']);
    after(1);
    expect(field('db.cpu', 'color')).toBe('purple');
  });

  test('leaves alerts open, and each first report is a change', async () => {
    const { say, posts } = restored(await saved());
    say('status web.cpu green');
    expect(posts('page')).toHaveLength(1);
    say('combo\nstatus db.cpu green\n\nstatus db.cpu green');
    expect(posts('stachg')).toHaveLength(1);
  });

  test('keeps the hosts that a half-written hosts.cfg lacks', async () => {
    const { reload, field } = restored(await saved(), { hosts: '127.0.0.3 db' });
    reload({ 'etc/hosts.cfg': '127.0.0.2 web' });
    expect(field('web.cpu', 'color')).toBe('red');
  });

  test.each([
    { name: 'cut inside a line', harm: (text) => text.slice(0, text.indexOf('web.cpu')), says: 'is cut off' },
    { name: 'cut between lines', harm: (text) => text.replace(/.*\|web\|[^]*/, ''), says: 'is cut off' },
    { name: 'with a garbled line', harm: (text) => text.replace('|red|', '|\0\0|'), says: 'has 1 damaged line' },
  ])('$name loads as far as it is sound, is kept and is reported', async ({ harm, says }) => {
    const file = await saved();
    const damaged = harm(fs.readFileSync(file, 'latin1'));
    fs.writeFileSync(file, damaged);
    const { say, daemon } = restored(file);
    expect(say('xymondboard test=cpu fields=hostname')).toBe('db\n');
    expect(fs.readFileSync(`${file}.damaged-${NOON}`, 'latin1')).toBe(damaged);
    expect(daemon.troubles.get(file).lines[0]).toContain(says);
  });

  test("never gives a departed host's lines to one that has its name as an alias", async () => {
    const rig = keeping();
    const hosts = '127.0.0.2 shop # CLIENT:web';
    rig.say('status web.cpu green');
    rig.reload({ 'etc/hosts.cfg': hosts });
    rig.say('status web.cpu red');
    await rig.keeper.checkpoint();
    rig.say('drop web');
    vi.advanceTimersByTime(250);
    expect(restored(rig.file, { hosts }).field('shop.cpu', 'color')).toBe('red');
  });

  test('that was emptied is reported, and its journal still counts', async () => {
    const rig = keeping();
    await rig.keeper.checkpoint();
    rig.say('status web.cpu red');
    vi.advanceTimersByTime(250);
    fs.truncateSync(rig.file);
    fs.utimesSync(rig.file, 2_000_000_000, 2_000_000_000);
    const { field, daemon } = restored(rig.file);
    expect([field('web.cpu', 'color'), daemon.troubles.has(rig.file)]).toEqual(['red', true]);
  });

  test('of a newer format stops the start', async () => {
    const file = await saved();
    fs.writeFileSync(file, fs.readFileSync(file, 'latin1').replace('.bigboard.|1|', '.bigboard.|2|'));
    expect(() => restored(file)).toThrow('from a newer Bigboard');
  });

  test.skipIf(!fs.existsSync('/dev/full'))('survives a full disk, which is reported until it is over', async () => {
    const rig = keeping();
    rig.say('status web.cpu green');
    await rig.keeper.checkpoint();
    const good = fs.readFileSync(rig.file, 'latin1');
    for (const name of ['draft', 'journal.2', 'journal.3']) fs.symlinkSync('/dev/full', `${rig.file}.${name}`);
    rig.say('status web.cpu red');
    expect(await rig.keeper.checkpoint()).toBe(false);
    expect(fs.readFileSync(rig.file, 'latin1')).toBe(good);
    expect([...rig.daemon.troubles.values()].map(({ lines }) => lines[0].includes('no space'))).toEqual([true, true]);
    expect(await rig.keeper.close()).toBe(true);
    expect(restored(rig.file).field('web.cpu', 'color')).toBe('red');
    expect(rig.daemon.troubles.has('checkpoint')).toBe(false);
  });
});

test('a checkpoint of many chunks comes back whole', async () => {
  const rig = keeping();
  rig.reload({ 'etc/hosts.cfg': Array.from({ length: 100 }, (_, n) => `127.0.0.2 h${n}\n`).join('') });
  for (let n = 0; n < 100; n++) rig.say(`status h${n}.cpu green ${`${n}|\n`.repeat(25_000)}`);
  await rig.keeper.close();
  const texts = ({ daemon }) =>
    daemon.board.sortedHosts().flatMap(({ statuses }) => statuses.map((each) => each.text()));
  expect(fs.statSync(rig.file).size).toBeGreaterThan(10e6);
  expect(texts(restored(rig.file)).join() === texts(rig).join()).toBe(true);
});

test('the journal sleeps while nothing changes, and the next change wakes it', async () => {
  const rig = keeping();
  const timers = vi.getTimerCount();
  rig.say('status web.cpu green');
  vi.advanceTimersByTime(2000);
  expect(vi.getTimerCount()).toBe(timers);
  rig.say('status web.cpu red');
  vi.advanceTimersByTime(250);
  expect(restored(rig.file).field('web.cpu', 'color')).toBe('red');
  await rig.keeper.close();
});
