import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createRrd, updateRrd } from '../../lib/rrd/file.js';
import { CONSOLIDATIONS, SOURCE_TYPES } from '../../lib/rrd/layout.js';
import { describeWithPeers } from '../support/peers.js';
import { contentOf, rrdtool, statusMessage } from '../support/rrd.js';
import { scratchFolder, Site } from '../support/site.js';

describeWithPeers(['rrdtool'], 'beside rrdtool', () => {
  test('random update series give the same file', () => {
    const folder = scratchFolder();
    const value = fc.oneof(
      { weight: 8, arbitrary: fc.nat(5000).map(String) },
      { weight: 1, arbitrary: fc.constant('U') },
    );
    const gap = fc.oneof(
      { weight: 9, arbitrary: fc.integer({ min: 1, max: 200 }) },
      { weight: 1, arbitrary: fc.integer({ min: 200, max: 3000 }) },
    );
    const decimal = fc.oneof(
      value,
      fc.integer({ min: -9000, max: 90_000 }).map((count) => String(count / 100)),
    );
    // Not nearer to 2^64: there, rrdtool's floating point is off by up to a few thousand counts at a wrap.
    const huge = fc.nat(5000).map((count) => String(2n ** 60n - BigInt(count)));
    const negative = fc.integer({ min: -5000, max: -1 }).map(String);
    const inputs = fc.tuple(decimal, fc.oneof(value, huge), fc.oneof(value, negative), decimal, decimal, decimal);
    const series = fc.array(fc.tuple(gap, inputs), { minLength: 5, maxLength: 60 });
    const property = fc.property(
      series,
      fc.nat(999),
      fc.constantFrom(120, 600, 5000),
      fc.constantFrom(0, 0.5),
      (updates, offset, heartbeatSec, xff) => {
        const sources = SOURCE_TYPES.map((type) => ({
          name: type,
          type,
          heartbeatSec,
          min: -50,
          max: type === 'GAUGE' ? 4500 : NaN,
        }));
        const archives = CONSOLIDATIONS.flatMap((consolidation) =>
          [1, 4].map((stepsPerRow) => ({ consolidation, xff, stepsPerRow, rows: 20 })),
        );
        const [ours, theirs] = [join(folder, 'ours.rrd'), join(folder, 'theirs.rrd')];
        let time = 1_700_000_000 + offset;
        createRrd(ours, { stepSec: 60, sources, archives }, time);
        rrdtool(
          'create',
          theirs,
          '-b',
          time,
          '-s',
          60,
          ...sources.map(({ type, max }) => `DS:${type}:${type}:${heartbeatSec}:-50:${max || 'U'}`),
          ...archives.map((each) => `RRA:${each.consolidation}:${xff}:${each.stepsPerRow}:20`),
        );
        const lines = updates.map(([seconds, values]) => {
          const named = new Map(values.map((each, index) => [SOURCE_TYPES[index], each]));
          updateRrd(ours, [{ timeSec: (time += seconds), values: named }]);
          return `${time}:${values.join(':')}`;
        });
        rrdtool('update', theirs, ...lines);
        expect(contentOf(ours)).toBe(contentOf(theirs));
      },
    );
    fc.assert(property, { seed: 1984, numRuns: 100, endOnFailure: true });
  });
});

const reports = (n) => ({
  cpu: `up: 2 days, ${n} users, 90 procs, load=0.4${n}\nSystem clock is -${n} seconds off\n`,
  disk: `ok\nFilesystem 1024-blocks Used Available Capacity Mounted on\n/dev/sda1 100 4${n} 58 4${n}% /\n/dev/sdb1 900 9 891 1% /var/log\n`,
  memory: `ok\n Memory Used Total Percentage\n&green Real/Physical 10M 20M 5${n}%\n&green Actual/Virtual 1M 20M 5%\n&green Swap/Page 0M 9M ${n}%\n`,
  conn: `ok\n&green 127.0.0.1 is alive (0.4${n} ms)\n`,
  http: `ok\n&green http://127.0.0.1/a - OK\nSeconds: 0.1${n}\n&red https://127.0.0.1/ - no\nSeconds: 1.50\n`,
  ssh: `ok\nSeconds: 0.00123${n}\n`,
  mine: `ok\nMy_Val (a) : 1${n}.5 ms\n&red count = ${n}00\nskipped : 1\nrange : 10-20\n<!-- ncv_skip -->no : 2\n<!-- ncv_ignore -->note</-->kept : 3\n<!-- ncv_skipstart -->\nhidden : 4\n<!-- ncv_skipend -->\nshown : 5\n<!-- ncv_end -->\nafter : 6\n`,
  parts: `ok\nMy_Val (a) : 1${n}\n`,
});

describeWithPeers(['rrdtool', 'xymond_rrd'], "beside Debian's xymond_rrd", () => {
  test('names, data sources and values agree, also when we carry on in its files', async () => {
    const env = {
      TEST2RRD: 'cpu=la,conn=tcp,http=tcp,ssh=tcp,mine=ncv,parts=ncv',
      NCV_mine: 'MyVala:GAUGE,skipped:NONE',
      SPLITNCV_parts: '*:GAUGE',
    };
    const files = {
      'etc/protocols.cfg': '[ssh]\nport 22\n',
      'etc/rrddefinitions.cfg': '[]\nRRA:AVERAGE:0.5:1:3\n[cpu]\nRRA:MAX:0.5:1:3\n',
      'etc/analysis.cfg': '',
      'etc/snmpmibs.cfg': '',
    };
    const startSec = Math.ceil(Date.now() / 300_000) * 300 + 3000;
    const results = [
      ['xymon', 'xymon'],
      ['xymon', 'bigboard'],
      ['bigboard', 'xymon'],
    ].map(async (kinds) => {
      const site = await Site.create({ hosts: '127.0.0.1 h.test', env, files });
      for (const [half, kind] of kinds.entries()) {
        const input = [1, 2, 3]
          .map((n) => n + 3 * half)
          .flatMap((n) =>
            Object.entries(reports(n)).map(([column, text]) =>
              statusMessage('h.test', column, text, startSec + 290 * n),
            ),
          );
        await Object.assign(site, { kind }).run(
          'xymond_rrd',
          ['--no-cache', `--rrddir=${site.path('var/rrd')}`],
          input.join(''),
        );
      }
      return Object.fromEntries(
        fs
          .readdirSync(site.path('var/rrd/h.test'))
          .map((name) => [name, contentOf(site.path(`var/rrd/h.test/${name}`))]),
      );
    });
    const [theirs, ...mixed] = await Promise.all(results);
    expect(Object.keys(theirs)).toHaveLength(15);
    for (const each of mixed) expect(each).toEqual(theirs);
  });
});
