import { createHash } from 'node:crypto';
import fs from 'node:fs';
import net from 'node:net';
import { connect } from '@nats-io/transport-node';
import { expect, onTestFinished, test } from 'vitest';
import { parseShape } from '../../lib/rrd/cache/entry.js';
import { fetchRrd } from '../../lib/rrd/fetch.js';
import { createRrd } from '../../lib/rrd/file.js';
import { parcelsIn } from '../../lib/rrd/moving/parcels.js';
import { startNats } from '../support/nats.js';
import { statusMessage } from '../support/rrd.js';
import { startWeb } from '../support/server.js';
import { Site, until } from '../support/site.js';
import { basic, PASSWORD } from '../support/web.js';

// Of two shards, the first has web1, db3, app1 and app4, and the second db1, db2 and web4. A third takes web1 and web4.
const HOSTS = ['web1', 'web4', 'db1', 'db2', 'db3', 'app1', 'app4'].map((name) => `127.0.0.1 ${name}\n`).join('');
// A step of a second shows each sample, and the file is larger than a message of NATS.
const ARCHIVE = 'RRA:AVERAGE:0.5:1:140000';
const files = { 'etc/rrddefinitions.cfg': `[]\n-s 1\n${ARCHIVE}\n` };

const nowSec = () => Math.floor(Date.now() / 1000);
const changes = (values) =>
  values.filter((value) => value !== null && !Number.isNaN(value)).filter((value, at, all) => value !== all[at - 1]);

function seed(site, host, value, agoSec = 100) {
  const timeSec = nowSec() - agoSec;
  createRrd(site.path(`var/rrd/${host}/la.rrd`), parseShape(`1 DS:la:GAUGE:600:0:U ${ARCHIVE}`), timeSec - 400, [
    { timeSec, values: new Map([['la', String(value)]]) },
  ]);
}

const hostsIn = (site) => fs.readdirSync(site.path('var/rrd')).filter((name) => !name.startsWith('.'));
const inTransit = (site) => parcelsIn(site.path('var/rrd'));
const stored = (site, host) =>
  changes([
    ...fetchRrd(site.path(`var/rrd/${host}/la.rrd`), 'la', 'AVERAGE', {
      startSec: nowSec() - 3600,
      endSec: nowSec(),
      stepSec: 1,
    }).values,
  ]);

function startShard(site, shard) {
  site.worker = site.spawn('xymond_channel', '--channel=status', '--group=rrd', `--shard=${shard}`, 'xymond_rrd');
  return site.worker;
}

async function stop(child, signal = 'SIGTERM') {
  child.kill(signal);
  await child.ended;
}

/** In a second of its own, since a file takes one sample a second. */
async function report(site, loads) {
  const sec = nowSec();
  await until(() => nowSec() > sec);
  for (const [host, load] of Object.entries(loads))
    await site.send(`status ${host}.cpu green up: 1 day, 2 users, 3 procs, load=${load}.00`);
}

test(
  'graphs, renames, drops and a change of shards, with the files on other machines',
  { timeout: 120_000 },
  async () => {
    const nats = await startNats();
    const home = (name) => Site.create({ hosts: HOSTS, files, env: { ...nats.env, BIGBOARD_NODE: name } });
    const [one, two, three] = await Promise.all(['one', 'two', 'three'].map(home));
    const web = await home('web');
    const hash = createHash('sha1').update(PASSWORD).digest('base64');
    web.write('etc/xymonpasswd', ['admin', 'dba', 'loads'].map((name) => `${name}:{SHA}${hash}\n`).join(''));
    web.write('etc/groups', 'root: admin\ndb1: dba\ncpu: loads\n');
    web.env.BIGBOARD_WEB_GROUPS = web.path('etc/groups');
    await web.startDaemon();
    await startWeb(web);
    const get = (path, as = 'admin') => fetch(web.url(path), { headers: basic(as) });
    const text = async (path, as?) => (await get(path, as)).text();
    const seriesUrl = (host) =>
      `/api/v1/series/data?host=${host}&name=la&from=${new Date((nowSec() - 3600) * 1000).toISOString()}`;
    const shows = (host, want) =>
      until(async () => {
        const answer = await (await get(seriesUrl(host))).json();
        expect(answer.sources ? changes(answer.sources[0].values) : answer).toEqual(want);
        return true;
      });
    const askDaemon = () => net.connect(web.path('tmp/xymond.ask')).end('readers');
    const attached = (...labels) =>
      until(async () => {
        const readers = JSON.parse(Buffer.concat(await askDaemon().toArray()));
        return labels.every((label) => readers.some(({ name, isAttached }) => name.endsWith(label) && isAttached));
      });

    // From no shards to two: the web server's machine has all the history.
    for (const [host, value] of Object.entries({ web1: 11, web4: 14, db1: 21, db3: 23, app1: 31 }))
      seed(web, host, value);
    web.write('var/rrd/db1/rrd.meta', 'la: a note\n');
    startShard(one, '1/2');
    startShard(two, '2/2');
    await attached('1/2', '2/2');
    await report(web, { web1: 1, db1: 2 });
    await shows('web1', [100]);
    await shows('db3', [23]);
    const dry = await web.run('reshard', ['--shards=2', '--dry-run']);
    expect(dry.out).toMatch(
      /^Shard 1\/2: 3 hosts would move to one, 3.2 MB\n {2}app1\n {2}db3\n {2}web1\nShard 2\/2: 2/,
    );
    expect(hostsIn(web)).toHaveLength(5);
    expect(await web.run('reshard', ['--shards=2'])).toMatchObject({ code: 0 });
    expect(hostsIn(web)).toEqual([]);
    await shows('web1', [11, 100]);
    await shows('db1', [21, 200]);
    await shows('app1', [31]);
    expect(two.read('var/rrd/db1/rrd.meta')).toBe('la: a note\n');

    // Another worker keeps all hosts, as a standby's does, but has only an old file so far.
    seed(three, 'db1', 98, 1000);
    const rival = three.spawn('xymond_channel', '--channel=data', 'xymond_rrd');
    await attached('xymond_rrd on three');

    // Every reader of RRD files, with a cached sample, and a stale file at hand.
    seed(web, 'web1', 99, 1000);
    await report(web, { web1: 3, db1: 4 });
    await shows('web1', [11, 100, 300]);
    await shows('db1', [21, 200, 400]);
    for (const column of ['cpu', 'trends'])
      expect(await text(`svcstatus.sh?HOST=db1&SERVICE=${column}`)).toContain('host=db1&amp;service=la');
    expect(await text('showgraph.sh?host=web1&service=la&format=svg')).toMatch(/0\.11 min/);
    expect((await get('showgraph.sh?host=web1&service=la')).headers.get('content-type')).toBe('image/png');
    const both = await (await get('showgraph.sh?host=web1,db1&service=la&format=json')).json();
    expect([both.notes, both.layers.length]).toEqual([[], 2]);
    expect(await text('hostgraphs.sh?hostname=web1&hostname=db1&testname=la&testname=users')).toMatch(
      /host=(?:web1%2Cdb1|db1%2Cweb1)&/,
    );
    const csv = await text(`perfdata.sh?FORMAT=CSV&HOST=^(web1|db1)$&STARTTIME=${nowSec() - 200}`);
    expect(csv).toMatch(/"web1","la.rrd".*,300\.000000\n[^]*"db1","la.rrd".*,21\.000000\n/);
    const codes = [
      ['db1', 'la', 'dba'],
      ['web1', 'la', 'dba'],
      ['web1', 'la', 'loads'],
      ['web1', 'users', 'loads'],
    ].map(
      async ([host, service, as]) => (await get(`showgraph.sh?host=${host}&service=${service}&format=svg`, as)).status,
    );
    expect(await Promise.all(codes)).toEqual([200, 403, 200, 403]);
    await stop(rival);
    expect(await web.run('xymond_channel', ['--name=xymond_rrd', '--remove'])).toMatchObject({ code: 0 });
    for (const folder of [web.path('var/rrd/web1'), three.path('var/rrd/db1')]) fs.rmSync(folder, { recursive: true });

    // A worker checks the names that it is asked for, and a copy before it takes it.
    const core = await connect({ servers: nats.urls });
    onTestFinished(() => core.close());
    const ask = async (subject, fields) =>
      JSON.parse(
        (await core.request(`bigboard.rrd.${subject}`, `${JSON.stringify(fields)}\n`)).string().split('\n')[0],
      );
    const { address } = await ask('all', { verb: 'find', host: 'web1' });
    for (const [fields, error] of [
      [{ verb: 'list', host: '..' }, 'the name of a host'],
      [{ verb: 'read', host: 'web1', file: '../../../etc/hosts.cfg', offset: 0 }, 'the name of a file'],
      [{ verb: 'put', token: '/../x', file: 'a.rrd', offset: 0 }, 'a word'],
      [{ verb: 'put', token: 'a', file: 'a.rrd', offset: 2 ** 40 }, 'a size'],
      [{ verb: 'seal', token: 'a', host: 'web1', asOfMs: 1, digest: 'f00' }, 'the copy differs'],
    ])
      expect((await ask(`at.${address}`, fields)).error).toContain(error);

    // A holder is away, and meanwhile a host of the other is renamed to one of its own.
    await stop(two.worker, 'SIGKILL');
    const note =
      'The figures of db1 cannot be shown now: the xymond_rrd that keeps its files, on two, does not answer.';
    const away = await Promise.all(
      [
        'svcstatus.sh?HOST=db1&SERVICE=cpu',
        'svcstatus.sh?HOST=db1&SERVICE=trends',
        'hostgraphs.sh?hostname=web1&hostname=db1',
        'showgraph.sh?host=web1,db1&service=la&format=json',
        'showgraph.sh?host=db1&service=la',
        'perfdata.sh?FORMAT=CSV&HOST=db1',
        seriesUrl('db1'),
      ].map(async (path) => {
        const answer = await get(path);
        return [answer.status, (await answer.text()).includes(note)];
      }),
    );
    expect(away).toEqual([200, 200, 200, 200, 503, 503, 503].map((code) => [code, true]));
    await report(web, { app1: 5 });
    await web.send('rename app1 db2');
    await report(web, { db2: 6 });
    await until(() => inTransit(one).length);
    startShard(two, '2/2');
    await shows('db2', [31, 500, 600]);
    await web.send('drop db3');
    await until(() => hostsIn(one).join() === 'web1');
    expect((await get(seriesUrl('db3'))).status).toBe(404);

    // From two shards to three, of which one is late.
    await report(web, { web1: 7, web4: 8 });
    const former = [one.worker, two.worker];
    expect((await one.run('reshard', ['--shards=3'])).err).toContain('as shard 1/2; stop it first');
    expect(await web.run('xymond_channel', ['--group=rrd', '--reshard=3'])).toMatchObject({ code: 0 });
    await Promise.all(former.map(({ ended }) => ended));
    startShard(one, '1/3');
    startShard(two, '2/3');
    await report(web, { web1: 9, db1: 10 });
    expect(await one.run('reshard', ['--shards=3'])).toMatchObject({
      code: 1,
      out: expect.stringContaining('cannot move'),
    });
    startShard(three, '3/3');
    await shows('web1', [900]);
    const moves = await Promise.all([one, two].map((site) => site.run('reshard', ['--shards=3'])));
    expect(moves).toMatchObject([
      { code: 0 },
      { code: 0, out: expect.stringContaining('Shard 2/3: 2 hosts in place') },
    ]);
    await shows('web1', [11, 100, 300, 700, 900]);
    await shows('web4', [14, 800]);
    await shows('db1', [21, 200, 400, 1000]);
    expect([one, two, three].map(hostsIn)).toEqual([[], ['db1', 'db2'], ['web1', 'web4']]);
    await until(() => [one, two, three].flatMap(inTransit).length === 0);

    // A web server beside a shard copies none of that shard's files, and no more of the others' than it may.
    three.env.BIGBOARD_MAX_RRD_MIRROR_MB = '1';
    await startWeb(three);
    expect((await three.chart('showgraph.sh?host=web1&service=la')).hasData).toBe(true);
    expect((await three.chart('showgraph.sh?host=db1&service=la')).error).toContain('MIRROR_MB leaves no room');
  },
);

test('shards that share a folder, without NATS, each at its own pace', { timeout: 60_000 }, async () => {
  const site = await Site.create({ hosts: HOSTS, files });
  const startSec = nowSec() - 90;
  const load = (host, value, sec) => statusMessage(host, 'cpu', `up: 1 day, load=${value}.00`, startSec + sec);
  const order = (marker, sec, ...names) =>
    `@@${marker}#1/*|${startSec + sec}.000000|127.0.0.1|${names.join('|')}\n@@\n`;
  const start = (shard, text) => {
    site.env.BIGBOARD_SHARD = shard;
    const child = site.spawn('xymond_rrd');
    child.stdin.write(text);
    return child;
  };
  for (const [host, value] of Object.entries({ web1: 11, db1: 21, db3: 23, app1: 31 })) seed(site, host, value);

  // The worker from before the shards is killed with a sample in its journal.
  const whole = start('', load('db1', 1, 1));
  await until(() => fs.readdirSync(site.path('tmp/rrd'), { recursive: true }).join().includes('.journal'));
  await stop(whole, 'SIGKILL');
  // The format of a parcel, as an earlier run has left it.
  seed(site, `.in transit/${startSec * 1000}-resharded-0a1b2c-web4`, 14);

  const orders = [
    order('drophost', 20, 'db2'),
    order('renamehost', 21, 'web1', 'db2'),
    order('renamehost', 22, 'app1', 'mail2'),
    order('renamehost', 23, 'mail2', 'app4'),
    order('renamehost', 24, 'db3', 'web2'),
    order('drophost', 25, 'web2'),
  ].join('');
  start('2/2', load('db1', 2, 2) + orders + load('db2', 4, 40));
  await until(() => stored(site, 'db2').length);
  start('1/2', load('web1', 3, 10) + load('app1', 5, 11) + orders + load('app4', 6, 41));
  await until(() => inTransit(site).length === 0 && hostsIn(site).join() === 'app4,db1,db2,web4');
  await site.stopAll();
  expect(hostsIn(site).map((host) => stored(site, host))).toEqual([
    [31, 500, 600],
    [21, 100, 200],
    [11, 300, 400],
    [14],
  ]);
  expect((await site.run('reshard', ['--shards=2'])).out).toContain('no file has to move');
});
