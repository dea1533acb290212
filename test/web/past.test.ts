import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EventReader } from '../../lib/events/reader.js';
import { openEvents } from '../../lib/events/schema.js';
import { Timeline } from '../../lib/events/timeline.js';
import { PastBoards } from '../../web/model/past-boards.js';
import { historyBar } from '../../web/views/history-bar.js';
import { NOON, recordPast } from '../support/past.js';
import { freePort } from '../support/ports.js';
import { scratchFolder, Site, untilSaid } from '../support/site.js';
import { webSite } from '../support/web.js';

const hosts = '127.0.0.2 web\npage a Alpha\n127.0.0.3 db # dialup\n';
const PAST = [
  ...[
    '0 web.cpu green',
    '0 db.disk green',
    '100 web.cpu red too hot\n&red 99 degrees',
    '110 web.cpu notification pager@example.com',
  ],
  ...[
    '120 web.cpu ack oncall',
    '200 db.disk yellow filling',
    '1000 web.cpu green',
    '1100 web.cpu yellow',
    '1150 web.cpu green',
  ],
];

async function siteWithPast() {
  const site = await webSite({ hosts, files: { [`var/hostdata/web/${NOON}`]: '[df]\nold\n[ps]\n' } });
  recordPast(site.path('var/history.db'), PAST);
  return site;
}

const titles = (html) => [...html.matchAll(/title="(\w+:[\w:]+)"/g)].map(([, title]) => title).join(' ');

test('the board of any moment has its colours and acks, and steps go from change to change of that page', async () => {
  const site = await siteWithPast();
  const boards = [];
  for (const after of [-1, 99.999, 100, 120, 719, 720, 1000, 150])
    boards.push(titles(await site.html(`/xymon/?at=${NOON + after}`)));
  expect(boards).toEqual([
    '',
    'cpu:green',
    'cpu:red',
    'cpu:red:acked',
    'cpu:red:acked',
    'cpu:red',
    'cpu:green',
    'cpu:red:acked',
  ]);
  const html = await site.html('/xymon/xymon.html?at=2020-01-06T12:03:20');
  expect(html).toMatch(
    new RegExp(
      `<body class="red" data-past>.*tile yellow" href="/xymon/a/a.html\\?at=${NOON + 200}".*historylog.sh`,
      's',
    ),
  );
  const leadsTo = async (path) => (await site.ask(path)).headers.get('location').split('at=')[1] - NOON;
  const steps = [
    ['', 0, 'next'],
    ['a/', 0, 'next'],
    ['', 200, 'previous'],
    ['a/', 200, 'next'],
    ['', 1150, 'next'],
  ];
  expect(
    await Promise.all(steps.map(([page, after, step]) => leadsTo(`/xymon/${page}?at=${NOON + after}&step=${step}`))),
  ).toEqual([100, 200, 100, 200, 1150]);
  expect(await leadsTo('snapshot.sh?yr=2020&mon=Jan&day=6&hour=12&min=1&sec=5')).toBe(65);
  await site.run('xymongen', [`--snapshot=${NOON + 200}`, site.path('www/snap')]);
  expect(await site.html('/xymon/snap/a/')).toMatch(/As it was at 2020-01-06 12:03:20.*disk:yellow/s);
});

test('however a viewer moves, and whatever is recorded meanwhile, the board is that of a fresh reading', async () => {
  const event = fc.tuple(
    fc.nat(50),
    fc.constantFrom('a.x', 'a.y', 'b.x', 'c.x'),
    fc.constantFrom('red', 'green', 'blue'),
  );
  const moves = fc.array(fc.tuple(fc.array(event, { maxLength: 4 }), fc.nat(60)), { minLength: 5, maxLength: 12 });
  await fc.assert(
    fc.asyncProperty(moves, async (steps) => {
      const path = `${scratchFolder()}/history.db`;
      const database = openEvents(path);
      const boards = new PastBoards(new Timeline(database));
      for (const [events, after] of steps) {
        recordPast(
          path,
          events.map((parts) => parts.join(' ')),
        );
        const board = [...(await boards.at((NOON + after) * 1000, {})).values()];
        const fresh = new EventReader(database).boardAt((NOON + after) * 1000);
        expect(
          board.flatMap(({ name, cells }) => cells.map(({ column, color }) => `${name}.${column} ${color}`)).sort(),
        ).toEqual(fresh.map(({ host, column, color }) => `${host}.${column} ${color}`));
      }
      database.close();
    }),
    { seed: 6, numRuns: 15 },
  );
});

test('a second of red shows on the bar of a year, and time before the record stays empty', () => {
  const changes = [
    [10, 'green'],
    [20, 'red'],
    [20.00001, 'green'],
  ].map(([days, color]) => ({ timeMs: days * 86_400_000, color }));
  expect(historyBar(changes, 0, 100 * 86_400).parts).toMatchObject([
    { color: 'green', x: 50, width: 50 },
    { color: 'red', x: 100, width: 1 },
    { color: 'green', x: 101, width: 399 },
  ]);
});

test('history, old texts and saved client data answer to their old parameters', async () => {
  const site = await siteWithPast();
  const history = await site.html(`history.sh?HISTFILE=web.cpu&ENDTIME=${NOON + 1000}&BARSUMS=1&ENTRIES=4`);
  expect(history).toMatch(
    /Day<\/strong>.*10\.00%.*90\.00%.*1 min 40 s.*Acknowledged by oncall.*Told pager@example.com.*15 min.*99 degrees/s,
  );
  expect(history).not.toContain('Week');
  expect(await site.html(/rel="next" href="([^"]+)"/.exec(history)[1].replaceAll('&amp;', '&'))).toMatch(
    /<tbody>\n<tr><td class="time">2020-01-06 12:00:00.*1 min 40 s/,
  );
  for (const time of ['TIMEBUF=Mon_Jan_6_12:01:40_2020', `at=${NOON + 999}`])
    expect(await site.html(`historylog.sh?HOST=web&SERVICE=cpu&${time}`)).toMatch(
      /<body class="red".*red for 15 min.*too hot.*The report of that time/s,
    );
  expect(await site.html(`bb-histlog.sh?CLIENT=web&TIMEBUF=${NOON}&SECTION=df`)).toBe('[df]\nold\n');
  const bad = {
    'historylog.sh?HOST=web&SERVICE=cpu&TIMEBUF=Mon_Jan_6_12:01:41_2020': 404,
    'historylog.sh?HOST=web&SERVICE=cpu&TIMEBUF=../../x': 400,
    [`historylog.sh?CLIENT=../hostdata/web&TIMEBUF=${NOON}`]: 400,
    'history.sh?HISTFILE=nobody.cpu': 404,
    'history.sh?HISTFILE=web.cpu&ENTRIES=some': 400,
    'history.sh': 400,
    'eventlog.sh?HOSTMATCH=(': 400,
    'eventlog.sh?HOSTMATCH=(.?){999}': 400,
    [`findhost.sh?host=${'.?'.repeat(200)}`]: 400,
    'appfeed.sh?filter=host=((a?){20}){20}': 400,
    [`appfeed.sh?filter=${'msg=a+'.repeat(11)}`]: 400,
    [`csvinfo.sh?key=a&db=${'€'.repeat(99)}.csv`]: 403,
    'eventlog.sh?FROMTIME=2020/13/01@00:00:00': 400,
    'topchanges.sh?COUNTTYPE=size': 400,
    'snapshot.sh?yr=2020': 400,
    '/xymon/?at=soon': 400,
    '/xymon/nothing.html': 404,
    '/xymon/%ff': 400,
    'nothing.sh': 404,
  };
  for (const [path, code] of Object.entries(bad)) {
    const reply = await site.ask(path);
    expect([path, reply.status, (await reply.text()).includes('To the overview')]).toEqual([path, code, true]);
  }
});

test('the logs and the top changes take their filters', async () => {
  const site = await siteWithPast();
  const times = async (path) =>
    [...(await site.html(path)).matchAll(/class="time">([^<]+)/g)].map(
      ([, time]) => Date.parse(`${time}Z`) / 1000 - NOON,
    );
  const cases = {
    'eventlog.sh?MAXTIME=60': [],
    'eventlog.sh?MAXTIME=-1&MAXCOUNT=2': [1150, 1100],
    'eventlog.sh?FROMTIME=2020/01/06@12:01:40&TOTIME=2020/01/06@12:03:20': [200, 100],
    'eventlog.sh?MAXTIME=-1&PAGEMATCH=^a': [200, 0],
    'eventlog.sh?MAXTIME=-1&EXPAGEMATCH=^/$': [200, 0],
    'eventlog.sh?MAXTIME=-1&NODIALUPS=on&COLORMATCH=yellow': [1150, 1100],
    'bb-eventlog.sh?maxtime=-1&exhostmatch=web&testmatch=DISK': [200, 0],
    'notifications.sh?MAXTIME=-1&RCPTMATCH=pager': [110],
    'notifications.sh?MAXTIME=-1&EXRCPTMATCH=pager': [],
    'acknowledgements.sh?MAXTIME=-1': [120],
  };
  for (const [path, want] of Object.entries(cases)) expect([path, await times(path)]).toEqual([path, want]);
  const ranks = async (query) =>
    [...(await site.html(query)).matchAll(/>(\w+)<\/a><\/th><td class="number">([^<]+)/g)].map((found) =>
      found.slice(1).join(' '),
    );
  expect(await ranks('topchanges.sh?MAXTIME=-1')).toEqual(['web 4', 'db 1', 'cpu 4', 'disk 1']);
  expect(
    await ranks(`eventlog.sh?SUMMARY=hosts&COUNTTYPE=duration&FROMTIME=${NOON + 400}&TOTIME=${NOON + 1600}`),
  ).toEqual(['db 20 min', 'web 10 min 50 s']);
});

test('a copied record is browsed with no daemon, and nothing is written', async () => {
  const folder = scratchFolder();
  recordPast(`${folder}/copy of #1.db`, PAST);
  const site = await Site.create({});
  fs.rmSync(site.path('etc/hosts.cfg'));
  const state = () => [
    fs.readdirSync(folder),
    fs.readFileSync(`${folder}/copy of #1.db`, 'hex'),
    fs.readdirSync(site.home, { recursive: true }),
  ];
  const [before, address] = [state(), `127.0.0.1:${await freePort()}`];
  const web = site.spawn('web', '--read-only', `--database=${folder}/copy of #1.db`, `--listen=${address}`);
  await untilSaid(web, 'serving');
  const get = (path, options?) => fetch(`http://${address}${path}`, options);
  const board = await (await get('/')).text();
  expect([titles(board), board.includes('Back to live'), board.includes('data-events')]).toEqual([
    'disk:yellow cpu:green',
    false,
    false,
  ]);
  for (const page of ['svcstatus.sh?HOSTSVC=web.cpu', 'eventlog.sh', 'findhost.sh?host=we', 'topchanges.sh'])
    expect(await (await get(`/xymon-cgi/${page}`)).text()).toMatch(/read-only: copy of #1.db.*<tbody>.*web/s);
  expect([
    (await get('/xymon-cgi/problems')).status,
    (await get('/xymon-seccgi/act', { method: 'POST' })).status,
  ]).toEqual([404, 404]);
  expect(state()).toEqual(before);
  web.kill();
  await web.ended;
  expect(state()).toEqual(before);
  for (const file of ['missing.db', 'etc/client-local.cfg'])
    expect(await site.run('web', ['--read-only', `--database=${file}`])).toMatchObject({
      code: 1,
      err: expect.stringContaining(`cannot open ${file}`),
    });
});
