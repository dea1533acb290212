import fs from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { collectdPluginsIn } from '../../lib/protocol/collectd-mark.js';
import { BoardLink } from '../../server/collectd/board/link.js';
import { NoticeFile } from '../../server/collectd/board/notice-file.js';
import { parseIdentifier } from '../../server/collectd/identifier.js';
import { diagnosticsOf, sample, startInProcess } from '../support/collectd.js';
import { freePort } from '../support/ports.js';

const RULES = `<Threshold>
<Type "percent">\nWarningMax 80\nFailureMax 90\n</Type>
<Type "users">\nFailureMax 9\nInteresting false\n</Type>
<Type "counter">\nWarningMax 1\nFailureMax 50\nHits 2\n</Type>
<Type "derive">\nFailureMax 1\n</Type>
</Threshold>`;

async function start(settings = {}) {
  for (const [name, value] of Object.entries(settings)) vi.stubEnv(name, value);
  const run = await startInProcess(RULES);
  const { bus, clock, memory } = run;
  run.put = (name, values, more) => bus.dispatch(sample(name, values, { timeSec: clock.sec, ...more }));
  run.tell = (name, severity, message) =>
    bus.notify({ id: parseIdentifier(name), timeSec: clock.sec, severity, message });
  /** Lets time pass, and gives what is posted then as `HOST.COLUMN COLOR`. A lifetime of 0 makes it purple. */
  run.after = (seconds) => {
    clock.sec += seconds;
    bus.sweep(clock.sec);
    run.texts = memory.columns.take();
    return run.texts
      .map((text) => text.split(' '))
      .map(([verb, name, color]) => `${name} ${verb.includes('+0/') ? 'purple' : color}`);
  };
  return run;
}

describe('the cache', () => {
  test.each([
    ['a gauge as it is', 'gauge', [1, -2.5], -2.5],
    ['a gauge beyond its bounds', 'percent', [1, 101], NaN],
    ['a derive at first', 'derive', [5], NaN],
    ['a derive', 'derive', [5, 25], 2],
    ['a derive that was reset', 'derive', [25, 5], NaN],
    ['a derive beyond 2^53', 'derive', [2n ** 62n, 2n ** 62n + 10n], 1],
    ['a counter that wraps at 32 bits', 'counter', [2 ** 32 - 6, 4], 1],
    ['a counter that wraps at 64 bits', 'counter', [2n ** 64n - 6n, 14], 2],
    ['an absolute at first', 'absolute', [30], 3],
  ])('rates %s', async (_, type, values, rate) => {
    const { put, after, written } = await start();
    for (const value of values) {
      after(10);
      put(`h/p/${type}`, value);
    }
    expect(written.at(-1).rates).toEqual([rate]);
  });

  test('a sample that is no newer leaves it alone, is counted, and still goes to the writers', async () => {
    const { put, written, troubles } = await start();
    for (const value of [1, 2]) put('h/p/gauge', value);
    expect(written).toMatchObject([{ values: [1] }, { values: [2], rates: [1] }]);
    expect(troubles()).toEqual(['1 samples were no newer than the last of their series: h/p/gauge']);
  });

  test('at its bound, known series go on and new ones are counted, until one has expired', async () => {
    const { put, after, written, troubles } = await start({ BIGBOARD_MAX_SERIES: '2' });
    for (const name of ['a', 'b', 'c']) put(`h/p/gauge-${name}`, 1);
    after(15);
    put('h/p/gauge-a', 1);
    after(6);
    put('h/p/gauge-c', 1);
    expect(written.map(({ id }) => id.typeInstance)).toEqual(['a', 'b', 'a', 'c']);
    expect(troubles()).toEqual(['1 samples of new series were dropped at BIGBOARD_MAX_SERIES: h/p/gauge-c']);
  });

  test('no name can leave its folder or its line', async () => {
    const { bus, written } = await start();
    const id = { host: '..', plugin: '/a/b', pluginInstance: '/', type: 'gauge', typeInstance: 'x\n@@\0' };
    bus.dispatch(sample('h/p/gauge', 1, { id }));
    bus.dispatch(sample('/p/gauge', 1));
    expect(written.map(({ name }) => name)).toEqual(['__/a_b-root/gauge-x_@@_', 'monitor/p/gauge']);
  });
});

describe('a column', () => {
  test('is as bad as its worst series, and has the values in its text', async () => {
    const run = await start();
    run.put('db1/df-root/percent-used', 85, { meta: { 'network:ip_address': '192.0.2.7' } });
    run.put('db1/df-<var>/percent-used', 95.5);
    run.put('db1/load/load', [1, 0.5, NaN]);
    expect(run.after(0)).toEqual(['db1.df red', 'db1.load green']);
    expect(run.texts[0].split('\n').slice(2)).toEqual([
      '&red df-&lt;var&gt;/percent-used is 95.5, above the failure limit of 90',
      '&yellow df-root/percent-used is 85, above the warning limit of 80',
      '',
      'df-&lt;var&gt;/percent-used   95.5',
      'df-root/percent-used    85',
      '',
      'Status message received from 192.0.2.7',
      '',
    ]);
    expect(run.texts[1]).toContain('load/load   shortterm 1   midterm 0.5   longterm unknown');
    expect(run.texts.map(collectdPluginsIn)).toEqual([['df'], ['load']]);
  });

  test('is posted at once for a new colour, however brief, and at leisure for new values', async () => {
    const { put, after, clock } = await start();
    put('h/p/percent', 1);
    after(1);
    put('h/p/percent', 2);
    expect([after(1), after(1), after(2)]).toEqual([[], ['h.p green'], []]);
    put('h/p/percent', 99);
    put('h/p/percent', 3, { timeSec: clock.sec + 0.1 });
    expect(after(0.2)).toEqual(['h.p red', 'h.p green']);
  });

  test('goes purple when the agent stops, by way of no other colour, and comes back with it', async () => {
    const { put, after, notifications } = await start();
    put('h/p/percent-a', 85);
    after(2);
    put('h/p/percent-b', 1);
    after(2);
    expect([after(16), after(1), after(2), after(100)]).toEqual([[], [], ['h.p purple'], []]);
    expect(notifications.at(-1)).toMatchObject({
      severity: 'FAILURE',
      message: 'h/p/percent-b has not been updated for 21.000 seconds.\n',
    });
    put('h/p/percent-b', 1);
    expect(after(0)).toEqual([]);
    put('h/p/percent-a', 85);
    expect(after(0)).toEqual(['h.p yellow']);
  });

  test.each([
    ['a counter is still bad', 100, [[], ['h.p red'], ['h.p red']]],
    ['all is well', 0, [[], [], ['h.p green']]],
  ])('that was red before its agent stopped does not recover until it is known whether %s', async (_, step, want) => {
    const { put, after } = await start();
    put('h/p/derive', 0);
    after(10);
    put('h/p/derive', 100);
    expect([after(0), after(30)]).toEqual([['h.p red'], ['h.p purple']]);
    expect([0, 1, 2].map((round) => (put('h/p/derive', round * step), after(10)))).toEqual(want);
  });

  test.each([
    ['with all its series is green at once', ['root', 'data'], [['h.df green'], ['h.df green']]],
    ['without a watched series goes red', ['root'], [[], ['h.df red']]],
  ])('whose agent comes back %s', async (_, disks, want) => {
    const { put, after } = await start();
    const round = (names) => (names.forEach((name) => put(`h/df-${name}/percent`, 1)), after(10));
    expect([round(['root', 'data']), after(20)]).toEqual([['h.df green'], ['h.df purple']]);
    expect([round(disks), round(disks)]).toEqual(want);
  });

  test('does not wait for a daily series to learn that a frequent one has stopped', async () => {
    const { put, after } = await start();
    put('h/exec/gauge', 1, { intervalSec: 86_400 });
    put('h/exec/percent', 1);
    expect([after(0), after(21), after(29), after(1)]).toEqual([['h.exec green'], [], [], ['h.exec red']]);
  });

  test('stays up for a value that has missed one packet', async () => {
    const { put, after } = await start();
    put('h/p/percent', 1);
    expect([after(0), after(20.9), after(0.2)]).toEqual([['h.p green'], [], ['h.p purple']]);
  });

  test('that is purple is not made green by a notification, and is forgotten after a day', async () => {
    const { put, tell, after, memory } = await start();
    put('h/p/gauge', 1);
    after(30);
    tell('h/p/', 'WARNING', 'hello');
    expect([after(0), after(3600)]).toEqual([['h.p yellow'], ['h.p purple']]);
    expect([after(86_400), memory.columns.size]).toEqual([[], 0]);
  });

  test('that is purple is forgotten early, and counted, if it awaits too many series', async () => {
    const { put, after, memory, troubles } = await start();
    put('h/p/percent', 1);
    const [series] = memory.cache.all();
    for (let count = 0; count < 200_000; count++) series.column.awaited.set(String(count), {});
    expect([after(30), memory.columns.size]).toEqual([['h.p purple'], 0]);
    expect(troubles()).toEqual(['1 purple columns were forgotten early: h p']);
  });

  test('that was red before a restart is not held for good by series that count Hits in turn', async () => {
    const { put, after, memory } = await start();
    memory.columns.recall('h', 'p', 'FAILURE');
    const posts = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((round) => {
      for (const name of round ? ['a', 'b'] : ['a']) put(`h/p/counter-${name}`, 100 * round);
      return after(10);
    });
    expect(new Set(posts)).toEqual(new Set(['h.p yellow']));
  });

  test('with a long interval recovers after a restart before its status runs out', async () => {
    const run = await start();
    run.memory.columns.recall('h', 'p', 'FAILURE');
    run.put('h/p/percent', 1, { intervalSec: 600 });
    expect([run.after(239), run.after(1)]).toEqual([[], ['h.p green']]);
    for (let round = 0; round < 5; round++) {
      run.put('h/q/counter', 6000 * round, { intervalSec: 600 });
      run.after(600);
    }
    expect(run.texts[0]).toMatch(/^status\+55\/\S+ h.q yellow/);
  });

  test('that was red before a restart is not made green by a notification that comes before the values', async () => {
    const { put, tell, after, memory } = await start();
    memory.columns.recall('h', 'p', 'FAILURE');
    tell('h/p/', 'OKAY', 'hello');
    expect(after(5)).toEqual([]);
    put('h/p/percent', 99);
    expect(after(0)).toEqual(['h.p red']);
  });

  test.each([
    ['percent', 1, 'red'],
    ['users', 10, 'green'],
    ['gauge', 1, 'green'],
  ])('whose %s series alone goes missing', async (type, value, color) => {
    const run = await start();
    run.put(`h/p/${type}`, value);
    for (let step = 0; step < 4; step++) {
      run.after(10);
      run.put('h/p/count', 1);
    }
    expect(run.after(5)).toEqual([`h.p ${color}`]);
    expect(run.texts[0].includes(`p/${type} has had no value since Tue Nov 14 22:13:20 2023`)).toBe(color === 'red');
    run.put(`h/p/${type}`, 1);
    expect(run.after(2)).toEqual(['h.p green']);
  });

  test('that was red before a restart waits for the rates, and does not recover in between', async () => {
    const { put, after, memory } = await start();
    memory.columns.recall('H', 'collectd-p', 'FAILURE');
    memory.columns.recall('h', 'q', 'FAILURE');
    const round = (count) => ['p', 'q'].forEach((plugin) => put(`h/${plugin}/derive`, plugin === 'p' ? count : 0));
    round(0);
    expect(after(10)).toEqual([]);
    round(100);
    expect(after(10)).toEqual(['h.p red']);
    round(200);
    expect(after(6)).toEqual(['h.q green', 'h.p red']);
  });

  test('can be renamed, shared or hidden, and never takes a name that the pages use', async () => {
    const run = await start({ BIGBOARD_COLLECTD_COLUMNS: 'memory=mem, swap=mem,irq=' });
    for (const plugin of ['memory', 'swap', 'irq', 'info', 'my.app']) run.put(`a host/${plugin}/gauge`, 1);
    expect(run.after(0)).toEqual(['a_host.mem green', 'a_host.collectd-info green', 'a_host.my_app green']);
    expect(run.texts.map(collectdPluginsIn)).toEqual([['memory', 'swap'], ['info'], ['my.app']]);
  });

  test('that was dropped does not come back purple', async () => {
    const { put, after, memory } = await start();
    put('h/p/percent', 1);
    after(0);
    memory.columns.forget('H', undefined);
    expect([after(30), memory.columns.size]).toEqual([[], 0]);
  });
});

describe('a notification', () => {
  test('colours its column until an OKAY for the same name, or for an hour', async () => {
    const run = await start();
    run.tell('h/backup-a/', 'FAILURE', 'no <tape>\nStatus message received from x');
    run.tell('h/backup-b/', 'WARNING', 'slow');
    run.tell('h//', 'WARNING', 'hello');
    expect(run.after(0)).toEqual(['h.backup red', 'h.notices yellow']);
    expect(run.texts[0]).toContain(
      '&red no &lt;tape&gt;\n  Status message received from x (backup-a, Tue Nov 14 22:13:20 2023)',
    );
    run.tell('h/backup-a/', 'OKAY', 'done');
    expect([run.after(0), run.after(3599), run.after(1)]).toEqual([
      ['h.backup yellow'],
      [],
      ['h.backup green', 'h.notices green'],
    ]);
    expect([run.texts[0].split('/')[0], run.memory.columns.size]).toEqual(['status+5256000', 0]);
  });

  test("of an agent's own threshold holds until its OKAY", async () => {
    const { tell, after } = await start();
    tell('h/p/gauge', 'OKAY', 'Host h, plugin p type gauge: All data sources are within range again.');
    expect(after(0)).toEqual([]);
    tell('h/p/gauge', 'FAILURE', 'Host h, plugin p type gauge: Data source "value" is currently 5.');
    expect([after(0), after(100_000)]).toEqual([['h.p red'], []]);
    tell('h/p/gauge', 'OKAY', 'Host h, plugin p type gauge: All data sources are within range again.');
    expect(after(0)).toEqual(['h.p green']);
  });

  test('that runs out during a restart does not turn its column purple before the values can come', async () => {
    const [first, second] = [await start(), await start()];
    first.put('h/p/gauge', 1);
    first.tell('h/p/', 'WARNING', 'hello');
    second.clock.sec += 3600;
    second.memory.columns.restore(first.memory.columns.save());
    expect(second.after(1)).toEqual([]);
    second.put('h/p/gauge', 1);
    expect(second.after(0)).toEqual(['h.p green']);
  });

  test('that came while the daemon was away reaches it after a restart', async () => {
    const [first, second] = [await start({ XYMSRV: `127.0.0.1:${await freePort()}` }), await start()];
    const file = `${first.folder}/notices`;
    const saved = new NoticeFile(file, first.memory.columns, first.memory.troubles);
    first.tell('h/p/', 'FAILURE', 'on fire');
    await saved.saveIfChanged();
    await new BoardLink(first.memory.columns, expect.unreachable).post(() => undefined);
    await saved.saveIfChanged();
    new NoticeFile(file, second.memory.columns, second.memory.troubles);
    expect([second.after(0), second.after(10)]).toEqual([['h.p red'], []]);
  });

  test.each([
    ['is still on its way', () => undefined, ['h.p red']],
    ['has arrived', (columns) => columns.noteDelivered(), []],
  ])('whose status %s is posted after a restart only if need be', async (_, then, posted) => {
    const [first, second] = [await start(), await start()];
    first.tell('h/p/', 'FAILURE', 'on fire');
    expect(first.after(0)).toEqual(['h.p red']);
    then(first.memory.columns);
    second.memory.columns.restore(first.memory.columns.save());
    expect(second.after(0)).toEqual(posted);
  });

  test('that repeats with new words, too soon to be posted, is posted after a restart', async () => {
    const [first, second] = [await start(), await start()];
    for (const words of ['on fire', 'still on fire']) {
      first.tell('h/p/', 'FAILURE', words);
      first.after(0);
      first.memory.columns.noteDelivered();
    }
    second.memory.columns.restore(first.memory.columns.save());
    expect(second.after(0)).toEqual(['h.p red']);
  });

  test.each([
    ['the daemon has not heard', () => undefined, ['h.p green']],
    ['the daemon has heard', ({ memory }) => memory.columns.noteDelivered(), []],
    ['was dropped', ({ memory }) => memory.columns.forget('h', 'p'), []],
    ['came again', ({ tell }) => tell('h/p/gauge', 'WARNING', 'warm'), ['h.p yellow']],
  ])('that has ended, and %s, is right after a restart', async (_, then, posted) => {
    const [first, second] = [await start(), await start()];
    const file = `${first.folder}/notices`;
    const saved = new NoticeFile(file, first.memory.columns, first.memory.troubles);
    first.tell('h/p/gauge', 'FAILURE', 'Host h, plugin p type gauge: Data source "value" is currently 5.');
    first.after(0);
    first.tell('h/p/gauge', 'OKAY', 'Host h, plugin p type gauge: All data sources are within range again.');
    // It answers the post of the failure.
    first.memory.columns.noteDelivered();
    expect(first.after(0)).toEqual(['h.p green']);
    await saved.saveIfChanged();
    then(first);
    await saved.saveIfChanged();
    new NoticeFile(file, second.memory.columns, second.memory.troubles);
    second.memory.columns.recall('h', 'p', 'FAILURE');
    expect([second.after(0), second.after(10)]).toEqual([posted, []]);
  });

  test('in a flood pushes out the mildest', async () => {
    const run = await start();
    run.tell('h/p/first', 'FAILURE', 'keep me');
    for (let count = 0; count < 101; count++) run.tell(`h/p/t-${count}`, 'WARNING', 'more');
    expect(run.after(0)).toEqual(['h.p red']);
    expect(run.troubles()).toEqual(['2 notices found no room on the board: h/p/t-1']);
  });

  test('that an earlier release saved still counts, and is saved in the same form', async () => {
    const fixture = new URL('../fixtures/collectd-notices-1.json', import.meta.url);
    const [first, second] = [await start(), await start()];
    const saved = new NoticeFile(`${first.folder}/notices`, first.memory.columns, first.memory.troubles);
    first.tell('h/p/gauge-x', 'FAILURE', 'caf\xe9');
    first.after(0);
    first.memory.columns.noteDelivered();
    await saved.saveIfChanged();
    expect(JSON.parse(fs.readFileSync(`${first.folder}/notices`, 'utf8'))).toEqual(
      JSON.parse(fs.readFileSync(fixture, 'utf8')),
    );
    new NoticeFile(fixture.pathname, second.memory.columns, second.memory.troubles);
    expect(second.after(0)).toEqual([]);
    second.put('h/p/gauge', 1);
    expect(second.after(0)).toEqual(['h.p red']);
    expect(second.texts[0]).toContain('&red caf\xe9');
  });
});

test('Percentage gets a warning where it would always be 100', async () => {
  const rule = (type) => `<Type "${type}">\nPercentage true\n</Type>\n`;
  expect(await diagnosticsOf(`<Threshold>\n${rule('df')}${rule('memory')}</Threshold>`)).toEqual([
    expect.stringMatching(/^collectd.conf:6: .*memory has one data source/),
  ]);
});

test("a plugin's condition holds its column up without values, and goes purple when it is not renewed", async () => {
  const { bus, put, after } = await start();
  put('sw/snmp/gauge', 1);
  bus.showCondition('sw', 'snmp', 'OKAY', 'fine', 30);
  expect(after(10)).toEqual(['sw.snmp green']);
  bus.showCondition('sw', 'snmp', 'FAILURE', 'no answer', 30);
  expect([after(0), after(15), after(16)]).toEqual([['sw.snmp red'], ['sw.snmp red'], ['sw.snmp purple']]);
});
