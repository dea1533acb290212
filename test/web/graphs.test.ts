import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createRrd } from '../../lib/rrd/file.js';
import { axisFor } from '../../web/graphs/axis.js';
import { calculate } from '../../web/graphs/rpn.js';
import { openBrowser } from '../support/browser.js';
import { describeWithPeers } from '../support/peers.js';
import { startWeb } from '../support/server.js';
import { Site } from '../support/site.js';

const NOW_SEC = Math.floor(Date.now() / 300_000) * 300;
const DISKS = 'root a b c d e f'.split(' ').map((name) => `disk,${name}.rrd`);
const FILES = {
  ...Object.fromEntries(DISKS.map((name) => [name, ['pct']])),
  ...{
    'la.rrd': ['la'],
    'users.rrd': ['la'],
    'procs.rrd': ['la'],
    'backup.rrd': ['size', 'files'],
    'parts,a_b.rrd': ['lambda'],
  },
  ...{
    'tcp.conn.rrd': ['sec'],
    'tcp.proxyconn.rrd': ['sec'],
    'tcp.http.a.test,x.rrd': ['sec'],
    'ups.rrd': ['load', 'volt'],
    'odd.%s:\\n.rrd': ['v'],
  },
};
const GRAPHS = `[upsload]
DEF:a=ups.rrd:load:AVERAGE
DEF:b=ups.rrd:volt:AVERAGE
VDEF:top=a,MAXIMUM
AREA:a#00f:A
STACK:b#0f0:B\\l
HRULE:top#f00:Top
HRULE:9000#f00
VRULE:${NOW_SEC - 600}#000
COMMENT:a\\: <b>\\n
[upsvolt]
-u 5
-r
DEF:b=ups.rrd:volt:AVERAGE
DEF:c=ups.rrd:typo:AVERAGE
LINE1:b#00f
LINE1:nothing#00f
LINE1:b#blue
[odd]
FNPATTERN ^odd.(.+).rrd
TITLE exec:printf '%s|'
DEF:v@RRDIDX@=@RRDFN@:v:AVERAGE
GPRINT:v@RRDIDX@:LAST:@RRDPARAM@ %.0lf
[größe]
--upper-limit
500
-rl15
-s
-1w
DEF:a=ups.rrd:load:AVERAGE
CDEF:a.b=a,3,*,
LINE1:a#@COLOR@80:legend=Low
AREA:a.b#0f0:STACK:High`;

/** What the trends page shows for a host with each tag. */
const TRENDS = [
  ['', 'la users disk disk tcp tcp:http ncv:backup ncv:parts'],
  ['TRENDS:*,!users,!disk,!ncv,tcp:conn|http', 'la tcp:conn tcp:http'],
  ['TRENDS:*,!tcp,!ncv,!disk,la:nothing', 'la users tcp:http'],
  ['TRENDS:la,upsload,users:upsvolt', 'la upsvolt upsload'],
];

async function graphSite() {
  const site = await Site.create({
    hosts: `127.0.0.1 h.test\n127.0.0.2 other.test\n${TRENDS.map(([tag], n) => `127.0.0.3 trends${n} # ${tag}\n`).join('')}`,
    files: { 'etc/graphs.d/own.cfg': GRAPHS },
    env: { TEST2RRD: 'cpu=la,disk,conn=tcp,http=tcp,backup=ncv,parts=ncv', GRAPHS_ups: 'upsload,upsvolt' },
  });
  for (const [file, names] of [...Object.entries(FILES), ['../other.test/la.rrd', ['la']]]) {
    const sources = names.map((name) => ({ name, type: 'GAUGE', heartbeatSec: 600, min: NaN, max: NaN }));
    const updates = Array.from({ length: 500 }, (_, index) => ({
      timeSec: NOW_SEC - 300 * (499 - index),
      values: new Map(names.map((name, place) => [name, String(10 * (place + 1))])),
    }));
    const archives = [{ consolidation: 'AVERAGE', xff: 0.5, stepsPerRow: 1, rows: 576 }];
    createRrd(join(site.path('var/rrd/h.test'), file), { stepSec: 300, sources, archives }, NOW_SEC - 150_000, updates);
  }
  for (const n of TRENDS.keys())
    fs.cpSync(site.path('var/rrd/h.test'), site.path(`var/rrd/trends${n}`), { recursive: true });
  await Promise.all([site.startDaemon(), startWeb(site)]);
  return site;
}

const labelsOf = (chart) =>
  chart.layers
    .map(({ label }) => label)
    .filter(Boolean)
    .join();

async function shownOn(site, column) {
  const pictures = await site.picturesOn(`svcstatus.sh?HOST=h.test&SERVICE=${column}`);
  return (await Promise.all(pictures.map(site.chart))).map(labelsOf);
}

test('each status has its own graphs, each file is drawn once, and TRENDS tags choose among them', async () => {
  const site = await graphSite();
  const want = {
    cpu: ['Load'],
    disk: ['/,/a,/b,/c', '/d,/e,/f'],
    conn: ['conn'],
    http: ['http://a.test/x'],
    backup: ['size,files'],
    parts: ['a_b'],
    ups: ['A,B,Top', ''],
    memory: [],
    proxyconn: [],
  };
  for (const [column, labels] of Object.entries(want)) {
    await site.send(`status h.test.${column} green`);
    expect(await shownOn(site, column), column).toEqual(labels);
  }
  await site.send('status h.test.conn green <!-- [flags:R] -->');
  expect(await shownOn(site, 'conn')).toEqual([]);
  for (const name of DISKS.slice(2))
    fs.utimesSync(site.path(`var/rrd/h.test/${name}`), NOW_SEC - 90_000, NOW_SEC - 90_000);
  expect(await shownOn(site, 'disk')).toEqual(['/,/a']);

  for (const [n, [tag, services]] of TRENDS.entries()) {
    const pictures = await site.picturesOn(`svcstatus.sh?HOST=trends${n}&SERVICE=trends`);
    expect.soft(pictures.map((url) => /service=([^&]+)/.exec(url)[1]).join(' '), tag).toBe(services);
  }
});

async function drawsWhatItsAddressSays(site) {
  const chart = (rest) => site.chart(`showgraph.sh?host=h.test&${rest}`);
  const png = Buffer.from(
    await (await site.get('showgraph.sh?host=h,test&service=cpu&graph=daily&graph_width=300')).arrayBuffer(),
  );
  expect([png.toString('latin1', 1, 4), png.readUInt32BE(16)]).toEqual(['PNG', 396]);
  expect(await chart('service=la&graph=weekly&disp=Web&upper=7')).toMatchObject({
    title: 'Web Load Last 48 Days',
    axis: { max: 7 },
  });
  expect(await chart('service=la&graph=custom&graph_start=1700000000&graph_end=1700000900')).toMatchObject({
    startSec: 1_700_000_000,
    endSec: 1_700_000_900,
  });
  expect(labelsOf(await site.chart('showgraph.sh?host=h.test,other.test&service=cpu'))).toBe('h.test,other.test');
  expect(await site.picturesOn('showgraph.sh?host=h.test&service=disk&first=2&count=1&action=menu')).toHaveLength(4);

  const stacked = await chart('service=upsload');
  expect(stacked.layers.map(({ tops }) => tops.findLast(Boolean))).toEqual([10, 30, 10]);
  expect(stacked.verticals).toHaveLength(1);
  expect(await (await site.get('showgraph.sh?host=h.test&service=upsload&format=svg')).text()).toContain(
    'a: &lt;b&gt;',
  );
  expect(await chart('service=upsvolt')).toMatchObject({
    axis: { max: 5 },
    notes: [
      expect.stringMatching(/^own.cfg:18: expected LINE/),
      'ups.rrd: it has no data source "typo"',
      'own.cfg:17: "nothing" is no number or earlier name',
    ],
  });
  expect(site.web.err).toContain('own.cfg:18: expected LINE:name#RRGGBB');
}

/** Xymon's addresses and rrdtool's rarer forms mean what they do there. */
async function takesRarerForms(site) {
  const chart = (rest) => site.chart(`showgraph.sh?host=h.test&${rest}`);
  expect(await chart('service=la&graph_start=1700000000&graph_end=1700000900&graph=hourly')).toMatchObject({
    endSec: 1_700_000_900,
  });
  expect(labelsOf(await site.chart('showgraph.sh?host=h.test,other.test&service=la-multi'))).toBe('h.test,other.test');
  expect(labelsOf(await chart('service=disk:b'))).toBe('/b');
  const { axis, layers, notes, startSec, endSec } = await chart('service=größe');
  expect([axis.min, axis.max, endSec - startSec, notes]).toEqual([15, 500, 604_800, []]);
  expect(layers.map(({ label, color, tops }) => [label, color, tops.findLast(Boolean)])).toEqual([
    ['Low', '#2f7ed880', 10],
    ['High', '#0f0', 40],
  ]);
}

/** In a legend, and as the arguments of a title. */
async function keepsNamesAsData(site) {
  const { title, legend } = await site.chart(
    `showgraph.sh?host=h.test&service=odd&disp=${encodeURIComponent('$(echo x)"')}`,
  );
  expect([title, legend]).toEqual(['$(echo x)"|odd|Last 48 Hours|odd.%s:\\n.rrd|', [[{ text: '%s:\\n 10' }]]]);
}

async function saysWhyNot(site) {
  const want = {
    'host=..&service=la': 400,
    'host=h.test': 400,
    'host=h.test&service=la&graph=often': 400,
    'host=h.test&service=la&graph_width=wide': 400,
    'host=h.test&service=la&graph=custom&graph_start=9&graph_end=5': 400,
    'host=h.test&service=nothing': 404,
    'host=h.test&service=disk&first=8': 404,
    'host=nobody&service=la': 404,
  };
  for (const [query, code] of Object.entries(want))
    expect((await site.get(`showgraph.sh?${query}`)).status, query).toBe(code);
}

test('showgraph.sh draws what its address says, in rarer forms too, keeps names as data, and says why it cannot', async () => {
  const site = await graphSite();
  for (const check of [drawsWhatItsAddressSays, takesRarerForms, keepsNamesAsData, saysWhyNot]) await check(site);
});

test('ROLL turns the stack as its manual says', () => {
  const variables = new Map([['a', { startSec: 0, stepSec: 1, values: Float64Array.of(1) }]]);
  const digits = (places) =>
    calculate(`a,2,3,3,${places},ROLL,EXC,10,*,+,EXC,100,*,+`.split(','), variables, 0).values[0];
  expect([digits(1), digits(-1)]).toEqual([312, 231]);
});

test('an axis holds any data, with a few rising ticks', () => {
  const property = fc.property(
    fc.double({ min: -1e30, max: 1e30, noNaN: true }),
    fc.double({ min: 0, max: 1e30, noNaN: true }),
    fc.boolean(),
    (least, range, isLogarithmic) => {
      const { min, max, ticks } = axisFor(least, least + range, { isLogarithmic });
      expect(min).toBeLessThan(max);
      expect(ticks.length).toBeGreaterThan(1);
      expect(ticks.map(({ label }) => label).join()).not.toMatch(/NaN|Infinity/);
      if (!isLogarithmic && range > 1e-20) expect(max + (max - min) * 1e-6).toBeGreaterThanOrEqual(least + range);
    },
  );
  fc.assert(property, { seed: 1984, numRuns: 2000 });
});

describeWithPeers(['chromium'], 'in a browser', () => {
  test('a graph shows values, zooms, changes its period, and outlasts a refresh of its page', async () => {
    const site = await graphSite();
    await site.send('status h.test.cpu green calm');
    const page = await openBrowser();
    const errors = [];
    page.on('console', (message) => errors.push(message.text())).on('pageerror', (error) => errors.push(error.message));
    const lengthAfter = async (act) => {
      const [response] = await Promise.all([page.waitForResponse(/format=json/), act()]);
      const { startSec, endSec } = await response.json();
      return (endSec - startSec) / 3600;
    };
    expect(await lengthAfter(() => page.goto(site.url('svcstatus.sh?HOST=h.test&SERVICE=cpu')))).toBe(48);
    await page.locator('.u-over').hover();
    await expect.poll(() => page.textContent('.tip')).toMatch(/Load0\.1$/);

    const { x, y, width } = await page.locator('.u-over').boundingBox();
    await page.mouse.move(x + width / 2, y + 20);
    await page.mouse.down();
    await page.mouse.move(x + 0.75 * width, y + 20, { steps: 3 });
    expect(await lengthAfter(() => page.mouse.up())).toBeCloseTo(12, 0);
    await site.send('status h.test.cpu red busy');
    await expect.poll(() => page.textContent('.lead')).toBe('busy');
    expect(await page.locator('body.red trend-graph.zoomed canvas').count()).toBe(1);
    expect(await lengthAfter(() => page.locator('.u-over').dblclick())).toBe(48);
    expect(await lengthAfter(() => page.getByRole('link', { name: '12 days' }).click())).toBe(288);
    expect(errors).toEqual([]);
  });
});
