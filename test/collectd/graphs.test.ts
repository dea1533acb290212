import fs from 'node:fs';
import { expect, test } from 'vitest';
import { readSource } from '../../lib/config/source.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { chooseFolder } from '../../lib/rrd/collectd-hosts.js';
import { createRrd, withRrd } from '../../lib/rrd/file.js';
import { lastUpdateSec } from '../../lib/rrd/update.js';
import { shapeFor } from '../../server/collectd/rrd/shape.js';
import { COMMON_TYPES } from '../../server/collectd/types/common.js';
import { converse, startReceiver } from '../support/collectd.js';
import { bigboard } from '../support/operations.js';
import { startWeb } from '../support/server.js';
import { scratchFolder, until, writeFile } from '../support/site.js';
import { webSite } from '../support/web.js';

const nowSec = () => Math.floor(Date.now() / 10_000) * 10;
const UNIXSOCK = 'LoadPlugin unixsock\n<Plugin unixsock>\nSocketFile "@DIR@/tmp/s"\n</Plugin>\n';

test.each([
  { host: 'db', folders: ['db.x', 'DB', 'db'], want: 'db' },
  { host: 'db', folders: ['db.x', 'DB'], want: 'DB' },
  { host: 'db', folders: ['db.x', 'dbx'], want: 'db.x' },
  { host: 'mail.a', folders: ['mail', 'Postie'], want: 'Postie' },
  { host: 'mail.a', folders: ['mail'], want: 'mail' },
  { host: 'web.a', folders: ['web', 'web.b', 'web.c'], want: undefined },
  { host: 'thief', folders: ['db'], want: undefined },
  { host: 'shop', folders: ['shop.x'], want: undefined },
  { host: '10.0.0.1', folders: ['10.0.0.2', '10'], want: undefined },
  { host: 'ghost', folders: ['ghost.x', 'ghost'], want: 'ghost' },
  { host: 'postie', folders: ['postie'], want: undefined },
])('of $folders, the folder of $host is $want', ({ host, folders, want }) => {
  const lines = 'db,mail.a # CLIENT:postie,web.a,web.b,thief # CLIENT:db,shop,till # CLIENT:shop.x,10.0.0.1'.split(',');
  const folder = scratchFolder({ hosts: lines.map((line) => `127.0.0.1 ${line}\n`).join('') });
  expect(chooseFolder(parseHosts(readSource(`${folder}/hosts`)), host, folders)).toBe(want);
});

test('pages, pictures and the API show the files of DataDir, to those who may see them', async () => {
  const dataDir = scratchFolder();
  const site = await webSite({
    hosts: '127.0.0.1 db # CLIENT:Alias\n127.0.0.1 big # TRENDS:*,!collectd/users\n',
    users: ['boss', 'dba', 'ram'],
    groups: 'root: boss\ndb: dba\nmem: ram\n',
    files: { 'var/collectd-datadir': `DATADIR="${dataDir}"\n` },
  });
  const store = (name, valueAt = () => 1, type = name.split('/')[2].split('-')[0]) => {
    const shape = shapeFor({ rows: 50, spansSec: [1], xff: 0.1 }, COMMON_TYPES.get(type), 10);
    const updates = [0, 1, 2, 3].map((n) => ({
      timeSec: nowSec() - 60 + 10 * n,
      values: new Map(shape.sources.map((source) => [source.name, String(valueAt(n))])),
    }));
    createRrd(`${dataDir}/${name}.rrd`, shape, nowSec() - 61, updates);
  };
  const odd = `a: "é" <b>&@RRDFN@\\n`;
  for (const [part, size] of Object.entries({ free: 4, used: 1, cached: 2, gone: 8 }))
    store(`alias/memory/memory-${part}`, () => size);
  fs.utimesSync(`${dataDir}/alias/memory/memory-gone.rrd`, 1, 1);
  store('alias/load/load');
  store(`alias/odd-${odd}/exec:touch ran-${odd}`, (n) => 50 * n, 'derive');
  writeFile(`${dataDir}/alias/broken/gauge.rrd`, 'no RRD');
  for (let n = 0; n < 30; n++)
    for (const name of [`interface-eth${n}/if_errors`, `interface-eth${n}/if_octets`, `irq/irq-${n}`])
      store(`big/${name}`, (round) => 100 * round);
  store('big/users/users');
  fs.mkdirSync(site.path('var/rrd/db'));
  fs.copyFileSync(`${dataDir}/alias/load/load.rrd`, site.path('var/rrd/db/la.rrd'));
  for (const status of ['db.mem green <!-- collectd: memory -->', 'db.cpu green <!-- collectd: load -->'])
    await site.send(`status ${status}`);
  await site.send('status db.load green no mark');
  await site.send('status big.net green <!-- collectd: interface -->');

  const page = (host, column, more = '') =>
    site.html(`svcstatus.sh?HOST=${host}&SERVICE=${column}${more}`, { as: 'boss' });
  const graphsIn = (html) =>
    [...html.matchAll(/<img src="([^"]+)"/g)].map(([, url]) =>
      new URLSearchParams(url.replaceAll('&amp;', '&')).get('service').replace('collectd/', ''),
    );
  const graph = (host, name, more = '', as = 'boss') =>
    site.ask(`showgraph.sh?host=${host}&service=${encodeURIComponent(`collectd/${name}`)}&graph_start=-300${more}`, {
      as,
    });
  const chart = async (host, name, more = '') => (await graph(host, name, `&format=json${more}`)).json();
  const tops = ({ layers }) => layers.map((layer) => `${layer.label} ${layer.tops.find((top) => top !== null)}`);

  expect(graphsIn(await page('db', 'mem'))).toEqual(['memory/memory']);
  expect(graphsIn(await page('db', 'cpu'))).toEqual(['load/load']);
  expect(graphsIn(await page('db', 'load'))).toEqual([]);
  const [trends, oddName] = [await page('db', 'trends'), `odd-${odd}/exec:touch ran`];
  expect(graphsIn(trends)).toEqual(['la', 'load/load', 'memory/memory', 'broken/gauge', oddName]);
  expect(trends).not.toContain('<b>&');

  expect(tops(await chart('db', 'memory/memory', '&nostale'))).toEqual(['used 1', 'cached 3', 'free 7']);
  expect(tops(await chart('db', 'load/load'))).toEqual(['1 minute 1', '5 minutes 1', '15 minutes 1']);
  expect(tops(await chart('big', 'interface-eth3/if_octets'))).toEqual(['received 80', 'sent 80']);
  createRrd(
    `${dataDir}/big/users/derive.rrd`,
    shapeFor({ rows: 50, spansSec: [1, 1e6], xff: 0.1 }, COMMON_TYPES.get('derive'), 10),
    1_700_000_009,
    [10, 20].map((sec) => ({ timeSec: 1_700_000_000 + sec, values: new Map([['value', String(3 * sec)]]) })),
  );
  const days =
    'showgraph.sh?host=big&service=collectd/users/derive&graph_start=1699900000&graph_end=1700000025&format=json';
  expect(tops(await (await site.ask(days, { as: 'boss' })).json()), 'a young counter in a long period').toEqual([
    'derive 3',
  ]);
  const oddChart = await chart('db', oddName);
  expect(oddChart).toMatchObject({ shortTitle: `exec:touch ran: odd-${odd}`, label: 'per second', notes: [] });
  expect([tops(oddChart), fs.existsSync(`${dataDir}/alias/ran:`)]).toEqual([[`${odd} 5`], false]);
  expect(await (await graph('db', oddName, '&format=svg')).text()).toContain('&lt;b&gt;');
  expect((await graph('db', 'load/load')).headers.get('content-type')).toBe('image/png');
  expect((await chart('db', 'broken/gauge')).notes).toEqual(['gauge.rrd: it is no RRD file']);
  const part = await chart('big', 'irq/irq', '&first=11&count=10');
  expect([part.shortTitle, part.layers.length, part.layers[0].label]).toEqual(['Interrupts (11 to 20)', 10, '10']);

  const octets = (from, length) => Array.from({ length }, (_, n) => `interface-eth${from + n}/if_octets`);
  expect(graphsIn(await page('big', 'net'))).toEqual(octets(0, 24));
  expect(graphsIn(await page('big', 'net', '&from=24')).slice(0, 7)).toEqual([
    ...octets(24, 6),
    'interface-eth0/if_errors',
  ]);
  expect(graphsIn(await page('big', 'net', '&only=interface-eth7'))).toHaveLength(2);
  const overview = await page('big', 'trends');
  expect(graphsIn(overview)).toEqual([...octets(0, 6), 'irq/irq', 'irq/irq', 'irq/irq']);
  expect(overview).toMatch(/plugin=interface#graphs">interface \(60\)/);
  expect(graphsIn(await page('big', 'trends', '&plugin=interface'))).toEqual(octets(0, 24));
  const across = await site.html('hostgraphs.sh?testname=collectd/load/load', { as: 'boss' });
  expect([graphsIn(across), across.includes('value="collectd/irq/irq"')]).toEqual([['load/load'], true]);

  const api = async (path) => (await site.ask(`/api/v1/series${path}`, { as: 'dba' })).json();
  const { series, unreadable } = await api('?host=db');
  expect([series.length, series[1].name, unreadable]).toEqual([7, 'collectd/load/load', ['collectd/broken/gauge']]);
  const { sources } = await api(
    `/data?host=db&name=collectd/memory/memory-free&from=${new Date(Date.now() - 300_000).toISOString()}`,
  );
  expect(sources[0].values).toContain(4);

  for (const [as, host, name, status] of [
    ['dba', 'db', 'load/load', 200],
    ['dba', 'big', 'irq/irq', 403],
    ['dba', 'db', '../load', 404],
    ['dba', 'db', '../big/irq/irq', 400],
    ['ram', 'db', 'memory/memory', 200],
    ['ram', 'db', 'load/load', 403],
  ])
    expect((await graph(host, name, '&format=json', as)).status, `${as} ${host} ${name}`).toBe(status);
});

test('with no set-up, a graph has the samples that still wait, and a drop removes them', async () => {
  const site = await startWeb(await startReceiver(UNIXSOCK, { hosts: '127.0.0.1 db\n' }));
  await converse(site.path('tmp/s'), ['PUTVAL db/users/users N:7']);
  const [picture] = await until(async () => {
    const pictures = await site.picturesOn('svcstatus.sh?HOST=db&SERVICE=users');
    return pictures.length && pictures;
  });
  expect(picture).toContain('collectd%2Fusers%2Fusers');
  expect(fs.readdirSync(site.path('var/collectd/db/users'))).toEqual(['users.rrd']);
  await site.send('drop db');
  await until(() => !fs.existsSync(site.path('var/collectd/db')));
});

test('what waits outlasts a kill -9, and is in the backup of a DataDir outside the home', async () => {
  const outside = scratchFolder();
  writeFile(`${outside}/conf.d/rrd.conf`, `<Plugin rrdtool>\nDataDir "${outside}/d"\nCacheTimeout 600\n</Plugin>\n`);
  const site = await startReceiver(`${UNIXSOCK}LoadPlugin rrdtool\nInclude "${outside}/conf.d/*.conf"\n`);
  const timeSec = nowSec();
  await converse(site.path('tmp/s'), [
    `PUTVAL "a b/p/gauge" ${timeSec - 10}:1`,
    'FLUSH',
    `PUTVAL "a b/p/gauge" ${timeSec}:2`,
  ]);
  const [writer] = fs.readdirSync(site.path('tmp/rrd')).filter((name) => name.startsWith('collectd-'));
  await until(() => site.read(`tmp/rrd/${writer}/1.journal`).includes(`\t${timeSec}\t`));
  site.receiver.kill('SIGKILL');
  const lastUpdate = (root) => withRrd(`${root}${outside}/d/a b/p/gauge.rrd`, 'r', lastUpdateSec);
  expect(lastUpdate('')).toBe(timeSec - 10);

  const [backup, copy] = [`${scratchFolder()}/backup`, `${scratchFolder()}/copy`];
  expect(await site.run('backup', [backup])).toMatchObject({ code: 0 });
  expect(await bigboard('restore', '--home', copy, backup)).toMatchObject({ code: 0 });
  expect(lastUpdate(`${copy}/outside`)).toBe(timeSec);
  for (const file of ['etc/collectd.conf', 'var/collectd-datadir', `outside${outside}/conf.d/rrd.conf`])
    expect(fs.readFileSync(`${copy}/${file}`, 'utf8')).toContain(`"${copy}/outside${outside}/`);

  await site.startReceiver();
  await until(() => lastUpdate('') === timeSec);
});
