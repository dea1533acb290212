import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Routes } from '../../channels/rrd/routes.js';
import { SAMPLES } from '../support/client.js';
import { statusMessage } from '../support/rrd.js';
import { ROOT, Site } from '../support/site.js';

test.each([
  ['cpu', 'up: 1 day, load=1.5\nz/OS', { 'la.rrd': '150' }],
  ['cpu', 'up: 1 day, load=37%', { 'la.rrd': '37' }],
  [
    'disk',
    '\ntmpfs 10 5 5 104% /my disk\n/dev/long\n\t9G 1.5G 7G 20% /',
    { 'disk,my disk.rrd': '100:5', 'disk,root.rrd': '20:1572864' },
  ],
  ['disk', '\nC 100 60 40 60% /FIXED/C 1\\2\n&red / is 99% full 1 2% /', { 'disk,C.rrd': '60:60' }],
  ['memory', '\nPhysical 1 2 50.9%', { 'memory.real.rrd': '50', 'memory.swap.rrd': '-1' }],
  [
    'disk',
    '\nFilesystem 1K Used Avail Capacity Mounted Summary\nE 100 10 90 10% /USB/E: Stick 1',
    { 'disk,E.rrd': '10:10' },
  ],
  ['trends', '\n[a.rrd]\nDS:z:DDERIVE:10m:0:U 3.5', { 'a.rrd': '3.5' }],
  ['disk', '\nnas:/x - - - 100% /mnt', {}],
  [
    'ntp',
    '\nserver 192.0.2.1, offset -0.0125, delay 0.03\nSeconds: 0.5',
    { 'tcp.ntp.rrd': '0.5', 'ntpstat.rrd': '-12.500000' },
  ],
  ['temperature', '\n&green no tab 5\n&red Case (left)\t21.5', { 'temperature.Case.rrd': '21' }],
  ['mailq', '\nTotal requests: 7', { 'mailq.rrd': '7' }],
  ['vmstat', '\nfreebsd\n1 0 0 1.5G 2M', { 'vmstat.rrd': `1:0:0:1572864:2048${':U'.repeat(14)}` }],
  [
    'ifstat',
    '\nlinux\nbr-ab12: flags=1\n  RX packets 1  bytes 2 (x)\n  TX packets 3  bytes 4 (x)\n3: eth0.5@eth0: <UP>\n  RX:  bytes packets\n  5 6\n  TX:  bytes packets\n  7 8',
    { 'ifstat.br-ab12.rrd': '4:2', 'ifstat.eth0.5.rrd': '7:5' },
  ],
  ['conn', '\n&red 127.0.0.1 is unreachable', {}],
  ['http', '\n&green http://a/ - OK\nSeconds: 0.004', { 'tcp.http.a,.rrd': '0.004' }],
])('%s %j', (column, text, want) => {
  const samples = new Routes({}, () => undefined).handlerOf(column)({ host: 'h', column, text });
  expect(
    Object.fromEntries(samples.map(({ file, values }) => [file, values.map(([, value]) => value).join(':')])),
  ).toEqual(want);
});

test('a mistyped NCV type costs only its own value', () => {
  const handler = new Routes({ TEST2RRD: 'x=ncv', NCV_x: 'a:GUAGE' }, () => undefined).handlerOf('x');
  expect(handler({ host: 'h', column: 'x', text: '\na: 1\nb: 2' })[0].values).toMatchObject([[{ name: 'b' }, '2']]);
});

test('no handler throws on scraps of a report', () => {
  const routes = new Routes({}, () => undefined);
  const scrap = fc.constantFrom(
    ...Object.values(SAMPLES).flatMap((report) => report.split('\n')),
    'linux',
    'aix',
    'DS:',
    '[a]',
  );
  const property = fc.property(fc.constantFrom(...routes.columns()), fc.array(scrap), (column, lines) => {
    for (const { values } of routes.handlerOf(column)({ host: 'h', column, text: lines.join('\n') })) {
      expect(values.map(([, value]) => value).join()).not.toMatch(/NaN|undefined/);
    }
  });
  fc.assert(property, { seed: 1984, numRuns: 2000 });
});

const TIME = 1_800_000_000;
const load = (host, value, color) => statusMessage(host, 'cpu', `up: 1, load=${value}`, TIME + value, color);
const control = (marker, names) => `@@${marker}#1/*|${TIME}.0|xymond|${names}\n@@\n`;

async function feed(messages, files = {}) {
  const site = await Site.create({ files });
  const { code, err } = await site.run('xymond_rrd', [], messages.join(''));
  expect(code).toBe(0);
  return { site, err, names: fs.readdirSync(site.path('var/rrd'), { recursive: true }).sort() };
}

test('drop and rename follow through, and purple or a bad name stores nothing', async () => {
  const { site, names } = await feed([
    ...[load('old', 4711), load('new', 4712), load('gone', 1), load('stale', 1, 'purple'), load('..', 1)],
    ...[control('drophost', 'gone'), control('drophost', '..'), control('renamehost', 'old|new')],
  ]);
  expect(names).toEqual(['new', 'new/la.rrd', `new/la.rrd.replaced-${TIME}`]);
  expect(site.read('var/rrd/new/la.rrd')).toContain('4711\0');
});

test('a stored file carries on, a damaged one is set aside, and a bad definition is named', async () => {
  const stored = fs.readFileSync(join(ROOT, 'test/fixtures/rrd/format-3.rrd'));
  const files = {
    'var/rrd/a/la.rrd': stored,
    'var/rrd/b/la.rrd': stored.subarray(0, -8),
    'etc/rrddefinitions.cfg': '[]\nRRA:MEAN',
  };
  const { site, names, err } = await feed([load('a', 4711), load('b', 4711)], files);
  expect(names).toEqual(['a', 'a/la.rrd', 'b', 'b/la.rrd', `b/la.rrd.damaged-${TIME + 4711}`]);
  expect(site.read('var/rrd/a/la.rrd')).toHaveLength(stored.length);
  expect(site.read('var/rrd/a/la.rrd')).toContain('4711\0');
  expect(err).toContain('rrddefinitions.cfg:2: expected a line like');
});
