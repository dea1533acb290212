import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseShape } from '../../lib/rrd/cache/entry.js';
import { fetchRrd } from '../../lib/rrd/fetch.js';
import { createRrd, updateRrd } from '../../lib/rrd/file.js';
import { listFiles } from '../../lib/rrd/listing.js';
import { mergeRrds } from '../../lib/rrd/merge.js';
import { unpack } from '../../lib/rrd/moving/unpack.js';
import { contentOf, rrdtool } from '../support/rrd.js';
import { scratchFolder } from '../support/site.js';

const START = 1_800_000_000;
const ARCHIVES = 'RRA:AVERAGE:0.5:1:100 RRA:AVERAGE:0.5:6:40 RRA:MAX:0.5:24:20 RRA:MIN:0.5:24:20';
const SHAPE = `300 DS:a:GAUGE:600:U:U ${ARCHIVES}`;

const updates = (values, first = 0, name = 'a') =>
  values.map((value, index) => ({ timeSec: START + 300 * (first + index), values: new Map([[name, String(value)]]) }));

function made(path, samples, shape = SHAPE, headStartSec = 300) {
  createRrd(path, parseShape(shape), samples[0].timeSec - headStartSec, samples);
  return fs.readFileSync(path);
}

const known = (path, name = 'a') =>
  [...fetchRrd(path, name, 'AVERAGE', { startSec: START - 300, endSec: START + 9000, stepSec: 300 }).values].filter(
    (value) => !Number.isNaN(value),
  );

test('a series cut in two and merged is the series, also after rrdtool has gone on with it', () => {
  const folder = scratchFolder();
  const values = (maxLength) => fc.array(fc.nat(1000), { minLength: 1, maxLength, size: 'max' });
  const property = fc.property(values(300), values(70), fc.boolean(), (before, after, isSwapped) => {
    const parts = [made(`${folder}/old`, updates(before)), made(`${folder}/new`, updates(after, before.length))];
    const merged = mergeRrds(...(isSwapped ? parts.toReversed() : parts));
    // As after an interruption.
    fs.writeFileSync(`${folder}/merged`, mergeRrds(parts[0], merged));
    made(`${folder}/whole`, updates([...before, ...after]));
    const more = updates([...Array(30).keys()], before.length + after.length);
    updateRrd(`${folder}/whole`, more);
    rrdtool('update', `${folder}/merged`, ...more.map(({ timeSec, values }) => `${timeSec}:${values.get('a')}`));
    expect(contentOf(`${folder}/merged`)).toBe(contentOf(`${folder}/whole`));
  });
  fc.assert(property, { seed: 9, numRuns: 20 });
});

test.each([
  { name: 'in the same step are averaged', newSec: 200, want: [(190 * 10 + 110 * 30) / 300, 30] },
  { name: 'in steps of their own are both kept', newSec: 400, want: [10, 30] },
])('samples on either side of the cut $name', ({ newSec, want }) => {
  const folder = scratchFolder();
  const at = (sec, value) => ({ timeSec: START + sec, values: new Map([['a', value]]) });
  const [old, begun] = [
    made(`${folder}/old`, [at(190, '10')], SHAPE, 190),
    made(`${folder}/new`, [at(newSec, '30')], SHAPE, 10),
  ];
  fs.writeFileSync(`${folder}/merged`, mergeRrds(old, begun));
  updateRrd(`${folder}/merged`, [at(600, '30')]);
  expect(known(`${folder}/merged`)).toEqual(want);
});

test('a longer archive and a data source that only one file has are kept', () => {
  const folder = scratchFolder();
  const old = made(`${folder}/old`, updates([1, 2, 3], 0, 'b'), '300 DS:b:GAUGE:600:U:U RRA:AVERAGE:0.5:1:5000');
  fs.writeFileSync(`${folder}/merged`, mergeRrds(old, made(`${folder}/new`, updates([4, 5], 3))));
  expect([known(`${folder}/merged`, 'b'), known(`${folder}/merged`)]).toEqual([
    [1, 2, 3],
    [4, 5],
  ]);
  expect(rrdtool('info', `${folder}/merged`)).toContain('rra[0].rows = 5000');
});

test('files of different steps, or that are none, are refused', () => {
  const folder = scratchFolder();
  const usual = made(`${folder}/a`, updates([1]));
  expect(() => mergeRrds(usual, made(`${folder}/b`, updates([1]), SHAPE.replace('300', '60')))).toThrow('steps differ');
  expect(() => mergeRrds(usual, Buffer.from('notes'))).toThrow('no RRD file');
});

test('a parcel is merged into the files that are there, which then list as changed; what cannot be merged is kept', async () => {
  const folder = scratchFolder();
  for (const name of ['a', 'b', 'c']) made(`${folder}/parcel/${name}.rrd`, updates([1, 2]));
  made(`${folder}/host/a.rrd`, updates([3], 2));
  const other = made(`${folder}/host/b.rrd`, updates([3], 2), SHAPE.replace('300', '60'));
  for (const side of ['parcel', 'host']) fs.utimesSync(`${folder}/${side}/a.rrd`, 1000, 1000);
  const [before] = listFiles(`${folder}/host`);
  await unpack(`${folder}/parcel`, `${folder}/host`);
  const [after, , aside] = listFiles(`${folder}/host`);
  expect(['a', 'b', 'c'].map((name) => known(`${folder}/host/${name}.rrd`))).toEqual([
    [1, 2, 3],
    [1, 2],
    [1, 2],
  ]);
  expect(after).not.toEqual(before);
  expect(after.modifiedMs).toBe(1_000_000);
  expect(aside.name).toMatch(/^b\.rrd\.replaced-\d+$/);
  expect(fs.readFileSync(`${folder}/host/${aside.name}`)).toEqual(other);
});
