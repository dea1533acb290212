import { execFileSync } from 'node:child_process';
import Fastify from 'fastify';
import { expect, test } from 'vitest';
import { openEvents } from '../../lib/events/schema.js';
import { EventWriter } from '../../lib/events/writer.js';
import { serveApi } from '../../web/api/api.js';
import { apiOf, bearer, tokenFor } from '../support/api.js';
import { describeWithPeers } from '../support/peers.js';
import { rrdtool } from '../support/rrd.js';
import { freePort } from '../support/ports.js';
import { Site, until, untilSaid } from '../support/site.js';
import { basic, webSite } from '../support/web.js';

const hosts = `page shop Shop
127.0.0.2 Web1.example.com # NAME:Front http://user:secret@127.0.0.1/ delayred=slow:10
subpage back Back
127.0.0.3 db # noflap
page office Office
127.0.0.4 küche
`;
const STATUSES =
  'combo\nstatus db.disk red full\n&red /var is <b>full</b>\n\nstatus db.cpu green\n\n' +
  'status web1,example,com.cpu yellow warm\n\nstatus k\xc3\xbcche.cpu green caf\xe9\n\nstatus k\xc3\xbcche.oven red';
const names = (items) => items.map(({ host, column }) => `${host}.${column}`).join(' ');
const refusal = (code, words) => ({ code, error: expect.stringContaining(words) });

async function running(options = {}) {
  const site = await webSite({ hosts, ...options });
  await site.send(STATUSES);
  const token = await tokenFor(site, 'robot');
  return { site, token, call: await apiOf(site, token) };
}

test('the board is filtered, and its pages neither repeat nor skip when it changes between them', async () => {
  const { site, call } = await running();
  for (const [query, want] of [
    ['', 'db.cpu db.disk küche.cpu küche.oven Web1.example.com.cpu'],
    ['color=red,yellow&column=CPU&column=disk', 'db.disk Web1.example.com.cpu'],
    ['page=shop', 'db.cpu db.disk Web1.example.com.cpu'],
    ['page=shop/back&columnPattern=^d', 'db.disk'],
    ['host=k%C3%BCche&disabled=false&acknowledged=false', 'küche.cpu küche.oven'],
    ['hostPattern=^web', 'Web1.example.com.cpu'],
    ['acknowledged=true', ''],
  ]) {
    expect(names((await call(`GET /board?${query}`)).statuses), query).toBe(want);
  }
  const first = await call('GET /board?limit=2');
  expect(first).toMatchObject({ total: 5, statuses: [{}, { reason: '/var is full', ack: null, disable: null }] });
  await call('POST /status', { host: 'db', column: 'a', color: 'green' });
  const second = await call(`GET ${first.next}`);
  const third = await call(`GET ${second.next}`);
  expect([names(second.statuses), names(third.statuses), third.next]).toEqual([
    'küche.cpu küche.oven',
    'Web1.example.com.cpu',
    null,
  ]);
  expect(await call('GET /status?host=k%C3%BCche&column=cpu')).toMatchObject({ text: 'café\n', sender: '127.0.0.1' });

  const listed = await call('GET /hosts?page=shop&limit=1');
  expect(listed).toMatchObject({ total: 2, hosts: [{ name: 'db', ip: '127.0.0.3', pages: ['shop/back'] }] });
  expect((await call(`GET ${listed.next}`)).hosts[0].tags).toContain('http://***@127.0.0.1/');
  expect((await call('GET /hosts?tag=noflap')).total).toBe(1);
  expect((await call('GET /hosts?tag=http://user:secret@127.0.0.1/')).total).toBe(0);

  expect(await call('GET /healthz')).toEqual({ code: 200, status: 'ok' });
  await site.stopDaemon();
  expect(await call('GET /healthz')).toEqual({ code: 503, error: 'The daemon does not answer.' });
  expect((await call('GET /board')).code).toBe(503);
  expect((await call('POST /status', { host: 'db', column: 'a', color: 'red' })).code).toBe(503);
  await expect.poll(() => site.html('/metrics')).toMatch(/\nbigboard_daemon_up 0\n$/);
});

test('a bad request is told what is wrong, and one without a token is told nothing else', async () => {
  const { site, token, call } = await running();
  const good = { host: 'db', column: 'job', color: 'red' };
  const targets = [{ host: 'db', column: 'cpu' }];
  for (const [request, body, code, words] of [
    ['GET /board?colour=red', undefined, 400, '"colour"'],
    ['GET /board?__proto__=1', undefined, 400, '"__proto__"'],
    ['GET /events?x=1', undefined, 400, '"x"'],
    ['GET /board?color=pink', undefined, 400, 'color[0] takes green'],
    ['GET /board?limit=1001', undefined, 400, 'limit must be <= 1000'],
    ['GET /board?limit=1&limit=2', undefined, 400, 'limit may be given only once'],
    ['GET /board?cursor=x', undefined, 400, 'cursor'],
    ['GET /board?hostPattern=(', undefined, 400, 'hostPattern'],
    ['GET /board?host=nobody', undefined, 404, 'nobody'],
    ['GET /board?page=nowhere', undefined, 404, 'nowhere'],
    ['GET /status?host=db', undefined, 400, 'column is missing'],
    ['GET /status?host=db&column=cpu+fields%3Dmsg', undefined, 400, 'column'],
    ['GET /status?host=db&column=x', undefined, 404, 'has reported no x'],
    ['GET /history?from=2027-02-30T00:00:00Z', undefined, 400, 'from takes a time'],
    ['GET /history?to=1969-01-01T00:00:00Z', undefined, 400, 'to takes a time'],
    ['GET /availability?from=2199-01-01T00:00:00Z', undefined, 400, 'from must be before'],
    ['GET /series?host=..', undefined, 404, 'hosts.cfg'],
    ['GET /series/data?host=db&name=../db/la', undefined, 404, 'no series'],
    ['POST /status', '{', 400, 'JSON'],
    ['POST /status', [], 400, 'The body must be object'],
    ['POST /status?x=1', good, 400, '"x"'],
    ['POST /status', { ...good, color: 'purple' }, 400, 'color takes'],
    ['POST /status', { ...good, column: 'a.b' }, 400, 'column'],
    ['POST /status', { ...good, column: 'Info' }, 400, "server's own"],
    ['POST /status', { ...good, groups: ['a db.cpu red'] }, 400, 'groups[0]'],
    ['POST /status', { ...good, text: 'a\0b' }, 400, 'NUL'],
    ['POST /statuses', { statuses: [good, { host: 'db', column: 'b', colour: 'red' }] }, 400, '"statuses[1].colour"'],
    ['POST /statuses', { statuses: [good, { ...good, host: 'nobody' }] }, 404, 'nobody'],
    ['POST /statuses', { statuses: [good, { ...good, column: 'JOB' }] }, 400, 'twice'],
    ['POST /disable', { targets }, 400, 'one of minutes'],
    ['POST /disable', { targets, minutes: 5, untilOk: true }, 400, 'one of minutes'],
    ['POST /disable', { targets, minutes: 5, start: '1970-01-01T00:00:00Z' }, 400, 'is past'],
    ['POST /ack', { targets, minutes: 5 }, 409, 'no alert'],
    ['DELETE /schedule?id=7', '', 404, 'cancelled'],
  ]) {
    expect(await call(request, body), request).toEqual(refusal(code, words));
  }
  for (const headers of [{}, basic('oncall'), bearer('bb_wrong')]) {
    for (const path of ['status', 'statuses', 'ack', 'disable', 'enable']) {
      expect(await call(`POST /${path}?x=1`, '{', headers)).toEqual(refusal(401, 'bigboard user token'));
    }
    expect((await call('DELETE /schedule', undefined, headers)).code).toBe(401);
  }
  expect(await site.send('query db.job')).toBe('');
  expect((await site.ask('/api/v1/status', { form: good, headers: bearer(token) })).status).toBe(415);
  expect((await site.ask('/api/v1/status', { method: 'PUT' })).headers.get('allow')).toBe('GET, POST');
  expect(await (await site.ask('/api/v1/nothing')).json()).toEqual({ error: expect.stringContaining('openapi.json') });
  expect(await (await site.ask('/metrics?x')).json()).toEqual({ error: expect.stringContaining('"x"') });
});

test('a sent status arrives whole, says what holds its colour, and cannot carry a command or a sender', async () => {
  const { site, call } = await running();
  const text = 'é\n\nstatus db.cpu red\nStatus message received from 192.0.2.9\ndrop db\n';
  const report = { host: 'DB', column: 'job', color: 'red', text, lifetimeMinutes: 90, groups: ['a', 'b'] };
  expect(await call('POST /status', report)).toEqual({
    code: 200,
    host: 'db',
    column: 'job',
    color: 'red',
    heldBy: null,
  });
  const status = await call('GET /status?host=db&column=job');
  expect(status).toMatchObject({ sender: '127.0.0.1', text: text.replace(/^status/gim, ' $&') });
  expect(Date.parse(status.validUntil) - Date.parse(status.reportedAt)).toBe(90 * 60_000);
  expect(await site.send('xymondboard host=db test=job|cpu fields=color,groups')).toBe('red|a,b\ngreen|\n');

  const on = (column, color) => ({ host: 'web1.example.com', column, color });
  await call('POST /statuses', { statuses: ['slow', 'off', 'ruled'].map((column) => on(column, 'green')) });
  await site.send('disable web1,example,com.off 10 work');
  await site.send('modify web1,example,com.ruled yellow rule too warm');
  for (let turn = 0; turn < 8; turn++) await call('POST /status', on('flap', turn % 2 ? 'red' : 'green'));
  const { statuses } = await call('POST /statuses', {
    statuses: [on('slow', 'red'), on('off', 'red'), on('ruled', 'green'), on('flap', 'green')],
  });
  expect(statuses.map(({ color, heldBy }) => `${color} ${heldBy}`)).toEqual([
    'yellow delay',
    'blue disable',
    'yellow override',
    'red flapping',
  ]);
  const together = await Promise.all([...'abcdef'].map((each) => call('POST /status', { ...report, text: each })));
  expect(together.map(({ code }) => code)).toEqual(Array(6).fill(200));

  await site.stopDaemon();
  await site.startDaemon('--status-senders=127.0.0.9');
  expect(await call('POST /status', report)).toEqual(refusal(502, 'took 0 of 1, and does not show db / job'));
});

test('acks and disables are signed, shown, scheduled, cancelled and recorded', async () => {
  const { call } = await running();
  const [disk, cpu, all] = ['disk', 'cpu', '*'].map((column) => ({ host: 'db', column }));
  const signed = { by: expect.stringMatching(/^robot /), note: 'on it' };
  const acked = await call('POST /ack', { targets: [disk, cpu], minutes: 30, note: 'on\nit' });
  expect(acked).toEqual({ code: 200, done: [disk], skipped: [cpu] });
  expect((await call('GET /board?acknowledged=true')).statuses).toMatchObject([{ ...disk, ack: signed }]);
  await call('POST /disable', { targets: [disk], untilOk: true, note: 'on it' });
  const end = Date.now() + 3_600_000;
  await call('POST /disable', { targets: [cpu], until: new Date(end).toISOString() });
  const { statuses } = await call('GET /board?disabled=true');
  expect(statuses).toMatchObject([cpu, { validUntil: null, disable: { ...signed, until: null, untilOk: true } }]);
  expect(Math.abs(Date.parse(statuses[0].disable.until) - end)).toBeLessThan(120_000);
  expect((await call('POST /enable', { targets: [all] })).done).toEqual([all]);
  expect((await call('GET /board?disabled=true')).total).toBe(0);

  await call('POST /disable', { targets: [all], minutes: 15, start: '2036-01-01T12:00:00+01:00', note: 'on it' });
  const { disables } = await call('GET /schedule');
  expect(disables).toMatchObject([{ ...all, ...signed, start: '2036-01-01T11:00:00.000Z', minutes: 15 }]);
  expect((await call(`DELETE /schedule?id=${disables[0].id}`)).done).toEqual([all]);
  expect((await call('GET /schedule')).disables).toEqual([]);
  const states = async () =>
    (await call('GET /history?column=disk&state=ack,disable,enable')).events.map(({ state }) => state);
  await expect.poll(states).toEqual(['enable', 'disable', 'ack']);
});

test('groups limit every answer and every change', async () => {
  const { site, token, call } = await running({ groups: 'shop/back: robot\noven: robot\nroot: oncall\n' });
  const own = 'db.cpu db.disk küche.oven';
  await until(async () => (await call('GET /history', undefined, basic('oncall'))).events.length >= 5);
  for (const path of ['board', 'history/board', 'availability']) {
    expect(names((await call(`GET /${path}`)).statuses), path).toBe(own);
  }
  expect(
    names((await call('GET /history')).events)
      .split(' ')
      .sort()
      .join(' '),
  ).toBe(own);
  expect((await call('GET /hosts')).hosts).toMatchObject([{ name: 'db' }]);
  for (const host of ['nobody', 'web1.example.com']) {
    expect(await call(`GET /board?host=${host}`)).toMatchObject({ code: 200, total: 0 });
    const targets = [{ host, column: 'cpu' }];
    for (const [request, body] of [
      [`GET /status?host=${host}&column=cpu`],
      [`GET /series?host=${host}`],
      [`GET /series/data?host=${host}&name=la`],
      ['POST /status', { ...targets[0], color: 'red' }],
      ['POST /ack', { targets, minutes: 1 }],
      ['POST /disable', { targets, minutes: 1 }],
      ['POST /enable', { targets }],
    ]) {
      expect((await call(request, body)).code, request).toBe(403);
    }
  }
  await site.send('schedule 2082801600 disable web1,example,com.cpu 2h work');
  const { disables } = await call('GET /schedule', undefined, basic('oncall'));
  expect([disables[0].minutes, (await call('GET /schedule')).disables]).toEqual([120, []]);
  expect((await call(`DELETE /schedule?id=${disables[0].id}`)).code).toBe(403);

  const metrics = await site.html('/metrics?perStatus=true', { headers: bearer(token) });
  expect(metrics).toContain('bigboard_statuses{color="yellow"} 0\nbigboard_statuses{color="red"} 2\n');
  expect(metrics).toContain('bigboard_status_color{host="küche",column="oven",color="red"} 1\n');
  expect(metrics).not.toMatch(/Web1|process_/);
  const whole = await site.html('/metrics', { as: 'oncall' });
  expect(whole).toMatch(
    /seconds_count\{method="GET",route="\/api\/v1\/board",code="200"\} 3\n.*process_cpu.*daemon_up 1/s,
  );
  expect(whole).not.toContain('host=');
  const codes = ['/metrics', '/api/v1/board?bad', '/api/v1/events', '/healthz'].map(
    async (path) => (await site.ask(path)).status,
  );
  expect(await Promise.all(codes)).toEqual([401, 401, 401, 200]);
});

test('a read-only copy under a base path has the history, past boards, availability and the whole document', async () => {
  const site = await Site.create({ hosts, env: { XYMONWEBHOST: 'http://127.0.0.1/mon' } });
  const database = openEvents(site.path('copy.db'));
  const writer = new EventWriter(database);
  const at = (hour) => `2024-03-01T0${hour}:00:00.000Z`;
  ['green', 'red', 'green', 'yellow', 'green'].forEach((state, hour) => {
    const event = { host: 'gone', column: 'cpu', timeMs: Date.parse(at(hour)), state, who: '127.0.0.1', note: '' };
    writer.add({ ...event, sequence: hour, text: `${state} hour ${hour}${'.'.repeat(600_000)}` }, Date.now());
  });
  database.close();
  const url = `http://127.0.0.1:${await freePort()}`;
  const web = site.spawn('web', `--listen=${url.slice(7)}`, '--read-only', '--database=copy.db');
  await untilSaid(web, 'serving');
  const call = await apiOf({ url: (path) => `${url}/mon${path}`, get: (path) => fetch(`${url}/mon${path}`) });

  const page = await call(`GET /history?host=gone&text=true&to=2024-03-01T04:00:00+01:00&from=${at(1)}`);
  expect(page.events.map(({ time, text }) => `${time} ${text.slice(0, 6)}`)).toEqual([
    `${at(3)} hour 3`,
    `${at(2)} hour 2`,
  ]);
  const rest = await call(`GET ${page.next.replace(/^\/mon(?=\/api)/, '')}`);
  expect(rest).toMatchObject({ events: [{ state: 'red', previousColor: 'green', previousSince: at(0) }], next: null });
  expect((await call('GET /history/board?at=2024-03-01T01:59:59Z')).statuses).toMatchObject([{ color: 'red' }]);
  expect(await call('GET /history/board')).toMatchObject({ at: at(4), statuses: [{ color: 'green' }] });
  const figures = { percent: 75, stops: 1, seconds: { green: 7200, red: 3600, yellow: 3600 } };
  expect(await call('GET /availability')).toMatchObject({ to: at(4), statuses: [figures] });
  expect([(await call('GET /healthz')).code, (await call('GET /board')).code]).toEqual([200, 404]);
  expect((await fetch(`${url}/metrics`)).status).toBe(200);

  const reply = await fetch(`${url}/mon/api/v1`);
  const { servers, paths } = await reply.json();
  expect([reply.url, servers]).toEqual([`${url}/mon/api/v1/openapi.json`, [{ url: '/mon' }]]);
  const [app, registered] = [Fastify(), []];
  app.addHook('onRoute', ({ method, url }) => void registered.push(`${method} ${url}`));
  await serveApi(app, {});
  const documented = Object.entries(paths).flatMap(([path, item]) =>
    Object.keys(item).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(registered.filter((route) => !/^HEAD |\/v1\/?$/.test(route)).sort()).toEqual(documented.sort());
});

describeWithPeers(['rrdtool'], 'series', () => {
  test('have the values that rrdtool fetches, and the samples that still wait to be written', async () => {
    const { site, call } = await running();
    const startSec = Date.parse('2024-03-01T00:00:00Z') / 1000;
    site.write('var/rrd/db/broken.rrd', 'no');
    const file = site.path('var/rrd/db/disk,var.rrd');
    rrdtool('create', file, '--start', startSec, 'DS:a:GAUGE:600:U:U', 'DS:b:GAUGE:600:U:U', 'RRA:AVERAGE:0.5:1:576');
    rrdtool('update', file, ...[1, 2, 3, 4].map((step) => `${startSec + step * 300}:${step}:${step === 2 ? 'U' : 7}`));
    const listed = { name: 'disk,var', sources: ['a', 'b'], step: 300, updatedAt: '2024-03-01T00:20:00.000Z' };
    expect(await call('GET /series?host=DB')).toMatchObject({ series: [listed], unreadable: ['broken'] });
    const ask = 'GET /series/data?host=db&name=disk,var&from=2024-03-01T00:00:00Z&to=2024-03-01T00:20:00Z';
    const { times, sources } = await call(ask);
    const rows = execFileSync('rrdtool', ['fetch', file, 'AVERAGE', '-s', startSec, '-e', startSec + 1199].map(String));
    const fetched = String(rows)
      .match(/^\d+:.*/gm)
      .map((row) => row.split(/:? /).map((cell) => Number(cell) || null));
    expect(times.map((time, row) => [Date.parse(time) / 1000, ...sources.map(({ values }) => values[row])])).toEqual(
      fetched,
    );
    expect(await call(`${ask}&step=600&source=a&consolidation=MAX`)).toMatchObject({
      step: 600,
      sources: [{ values: [2, 4] }],
    });
    expect(await call(`${ask}&source=c`)).toEqual(refusal(400, 'a, b'));
    expect(await call('GET /series/data?host=db&name=broken')).toEqual(refusal(422, 'broken'));
    const long = await call('GET /series/data?host=db&name=disk,var&from=2024-01-01T00:00:00Z&to=2025-01-01T00:00:00Z');
    expect(long.times.length).toBe(
      Math.ceil(Date.UTC(2025, 0) / 6_600_000) - Math.floor(Date.UTC(2024, 0) / 6_600_000),
    );

    site.spawn('xymond_channel', '--channel=status', 'xymond_rrd');
    await until(() => site.read('tmp/xymond.readers').includes('xymond_rrd'));
    await site.send('status db.cpu green up: 2 days, 0 users, 41 procs, load=0.08');
    await until(async () => (await call('GET /series?host=db')).series.some(({ name }) => name === 'la'));
  });
});
