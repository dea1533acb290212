import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeText } from '../../lib/protocol/bytes.js';
import { fetchRrd } from '../../lib/rrd/fetch.js';
import { createRrd } from '../../lib/rrd/file.js';
import { flushHosts } from '../../lib/rrd/writers.js';
import { parseIdentifier } from '../../server/collectd/identifier.js';
import { Relay } from '../../server/collectd/rrd/relay.js';
import { shapeFor } from '../../server/collectd/rrd/shape.js';
import { PACE } from '../../server/collectd/rrd/storage.js';
import { diagnosticsOf, sample, startInProcess } from '../support/collectd.js';
import { until, writeFile } from '../support/site.js';

const START_SEC = 1_700_000_000;
const USUAL = { rows: 1200, spansSec: [3600, 86_400, 604_800, 2_678_400, 31_622_400], xff: 0.1 };
const SMALL = { rows: 50, spansSec: [1], xff: 0.1 };
const GAUGE = [{ name: 'value', kind: 'GAUGE', min: 0, max: Infinity }];

const plugin = (options, name = 'rrdtool') => `LoadPlugin ${name}\n<Plugin ${name}>\n${options}\n</Plugin>\n`;
const small = (options = '') => plugin(`DataDir "@DIR@/d"\nRRARows 50\nRRATimespan 1\n${options}`);
const round = (name, number) => sample(name, number, { timeSec: START_SEC + 10 * number });
const filesIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => fs.statSync(join(folder, name)).isFile())
    .sort();

function roundsIn(path, source = 'value') {
  const span = { startSec: START_SEC, endSec: START_SEC + 400, stepSec: 10 };
  return [...fetchRrd(path, source, 'AVERAGE', span).values].filter(Number.isFinite);
}

test.each([
  { intervalSec: 10, want: '10 20 1x1200 7x1235 50x1210 223x1202 2635x1201' },
  { intervalSec: 60, want: '60 120 1x1200 1x1440 8x1260 37x1207 439x1201' },
  { intervalSec: 2.7, want: '3 5 1x1200 24x1200 168x1200 744x1200 8784x1200' },
  { intervalSec: 0.1, want: '1 2 1x3600 72x1200 504x1200 2232x1200 26352x1200' },
])('an interval of $intervalSec s gives the step, heartbeat and archives $want', ({ intervalSec, want }) => {
  const { stepSec, sources, archives } = shapeFor(USUAL, GAUGE, intervalSec);
  const sizes = archives.filter((each) => each.consolidation === 'MAX').map((a) => `${a.stepsPerRow}x${a.rows}`);
  expect([stepSec, sources[0].heartbeatSec, ...sizes].join(' ')).toBe(want);
});

test('names of data sources that a file cannot hold are cut, and stay apart', () => {
  const sources = ['a_very_long_name_indeed_1', 'a_very_long_name_indeed_2'].map((name) => ({ ...GAUGE[0], name }));
  expect(shapeFor(USUAL, sources, 10).sources.map(({ name }) => name)).toEqual([
    'a_very_long_na_0',
    'a_very_long_na_1',
  ]);
});

test.each([
  { text: plugin('CacheTimeout 120\nCacheFlush 900\nRandomTimeout 0\nCreateFilesAsync true\nXFF 0'), want: [] },
  { text: plugin('XFF 1'), want: ['XFF takes a number from 0, and below 1'] },
  { text: plugin('StepSize -1\nRRARow 5'), want: ['StepSize takes a number', 'RRARows'] },
  { text: plugin('RRATimespan 400000000'), want: ['larger than 80 MB'] },
  { text: plugin('DataDir "/x"\nDaemonAddress "unix:/y"\nCreateFiles true', 'rrdcached'), want: [/not used.* \/x$/] },
  { text: plugin('CreateFiles false', 'rrdcached'), want: ['give their full path', 'CreateFiles is not supported'] },
])('the options of $text get their diagnostics', async ({ text, want }) => {
  expect(await diagnosticsOf(text)).toEqual(want.map((each) => expect.stringMatching(each)));
});

test('samples wait for a flush of their series, their age, their host or all', async () => {
  const { bus, folder, troubles } = await startInProcess(small('CacheTimeout 600'));
  for (const name of ['a/p/gauge-1', 'a/p/gauge-2', 'b/p/gauge', 'c/p-x/gauge'])
    for (const number of [0, 1, 2]) bus.dispatch(round(name, number));
  await bus.flush({ olderThanSec: 300 });
  await bus.flush({ olderThanSec: 300, id: parseIdentifier('a/p/gauge-2') });
  await bus.flush({ id: parseIdentifier('a/p/gauge-1') }, 'rrdtool');
  expect(filesIn(`${folder}/d`)).toEqual(['a/p/gauge-1.rrd']);
  await flushHosts(['b']);
  expect(filesIn(`${folder}/d`)).toEqual(['a/p/gauge-1.rrd', 'b/p/gauge.rrd']);
  await bus.flush({});
  expect([filesIn(`${folder}/d`).length, roundsIn(`${folder}/d/c/p-x/gauge.rrd`), troubles()]).toEqual([4, [1, 2], []]);
});

test('with rrdcached and no DataDir, the files are in BaseDir, and a stop writes them', async () => {
  const { bus, folder, close } = await startInProcess(`BaseDir "@DIR@/base"\nLoadPlugin rrdcached`);
  for (const number of [0, 1]) bus.write(round('h/p/gauge', number), undefined, ['rrdcached']);
  await close();
  expect(roundsIn(`${folder}/base/h/p/gauge.rrd`)).toEqual([1]);
});

test('odd names are stored, an old file is filled by position, and what fails is counted', async () => {
  const { bus, folder, troubles } = await startInProcess(small());
  const old = shapeFor(SMALL, [{ ...GAUGE[0], name: 'ping' }], 10);
  createRrd(`${folder}/d/h/old/gauge.rrd`, old, START_SEC - 1);
  createRrd(`${folder}/d/h/ahead/gauge.rrd`, old, Math.floor(Date.now() / 1000) + 86_400);
  writeFile(`${folder}/d/h/damaged/gauge.rrd`, 'no RRD');
  writeFile(`${folder}/d/h/blocked`, '');
  const odd = [encodeText('a b/p-é:"<i>"/gauge'), '../../gauge', `h/p/gauge-${'\xe9'.repeat(127)}`];
  for (const name of [...odd, ...['old', 'ahead', 'damaged', 'blocked'].map((each) => `h/${each}/gauge`)])
    for (const number of [0, 1]) bus.dispatch(round(name, number));
  bus.write(sample('h/never/gauge', 1, { timeSec: 1e300 }));
  await bus.flush({});
  const long = `h/p/${fs.readdirSync(`${folder}/d/h/p`)[0]}`;
  for (const file of ['a b/p-é:"<i>"/gauge.rrd', '__/__/gauge.rrd', long, 'h/damaged/gauge.rrd'])
    expect(roundsIn(`${folder}/d/${file}`)).toEqual([1]);
  expect(roundsIn(`${folder}/d/h/old/gauge.rrd`, 'ping')).toEqual([1]);
  expect(troubles().sort()).toEqual(
    ['^1 damaged', '^1 samples could not be stored.*never', '^1 writes to RRD.*blocked', '^2 .*future'].map((each) =>
      expect.stringMatching(each),
    ),
  );
});

test('a drop removes RRD files and nothing else, and a rename moves them with what waits', async () => {
  const files = { 'd/gone/p/gauge-2026-01-01': 'csv', 'd/gone/notes': '', 'etc/hosts.cfg': '::1 db # CLIENT:alias\n' };
  const { bus, instance, folder } = await startInProcess(small(), files);
  const follow = (...order) => instance.running.forEach((each) => each.followHost?.(...order));
  for (const number of [0, 1, 2]) {
    if (number === 2) await bus.flush({});
    for (const host of ['gone', 'Old', 'new', 'alias']) bus.dispatch(round(`${host}/p/gauge`, number));
  }
  follow('gone');
  follow('db');
  follow('old', 'new');
  await bus.flush({});
  expect(filesIn(`${folder}/d`).map((name) => name.replace(/\d{10}$/, 'TIME'))).toEqual([
    'gone/notes',
    'gone/p/gauge-2026-01-01',
    'new/p/gauge.rrd',
    'new/p/gauge.rrd.replaced-TIME',
  ]);
  expect([fs.readdirSync(`${folder}/d`), roundsIn(`${folder}/d/new/p/gauge.rrd`)]).toEqual([
    ['gone', 'new'],
    [1, 2],
  ]);
});

test('a full cache is written early, and a full queue drops and counts', async () => {
  const { folder } = await startInProcess('');
  const lost = [];
  const storage = {
    dataDir: `${folder}/d`,
    retention: SMALL,
    pace: { ...PACE, shortestWaitMs: 1e6 },
    mostMegabytes: 0.01,
  };
  const relay = new Relay(storage, { trouble: (kind, latest, count) => lost.push([latest, count]) }, 5000);
  for (let number = 0; number < 100; number++) relay.write(round(`h/p/gauge-${number}`, 0));
  await until(() => filesIn(`${folder}/d`).length > 80);
  for (let number = 0; number < 500; number++) relay.write(round(`h/q/gauge-${number}`, 0));
  await relay.close();
  expect([filesIn(`${folder}/d`).length, lost]).toEqual([100, [[expect.stringContaining('cannot keep up'), 500]]]);
});
