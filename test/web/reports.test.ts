import fs from 'node:fs';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Query } from '../../web/http/query.js';
import { certificatesIn } from '../../web/reports/certificates.js';
import { datedReport } from '../../web/reports/date-page.js';
import { handyPeriods, periodLabel } from '../../web/reports/period.js';
import { generateReport } from '../../web/generator/report.js';
import { event, openRecord } from '../support/events.js';
import { freePort } from '../support/ports.js';
import { Site, untilSaid } from '../support/site.js';
import { webSite } from '../support/web.js';

const DAY = 86_400;
/** A Monday. */
const START = Date.UTC(2024, 0, 8) / 1000;
const TEN_DAYS = 'start=2024-01-08&end=2024-01-17';
const hosts = `127.0.0.1 top.example # ssh !ftp:2121 DOC:http://wiki/%s https://u:secret@top/ post;http://top/;pw=secret;ok
page shop Shop
group Front
127.0.0.2 web1 # REPORTTIME=W:0900:1700
subpage db Databases
127.0.0.3 db1 # noconn WARNPCT:80
`;
const groups = 'root: admin\nshop/db: dba\ndisk: storage\n';
const users = ['admin', 'dba', 'storage'];

const textOf = (html) =>
  html
    .replace(/.*<main/s, '<')
    .replace(/<[^>]*>/g, ' ')
    .replace(/\s+/g, ' ');

function recordHistory(site) {
  const at = (days, state, host, column = 'cpu', note = '') =>
    event((START + days * DAY) * 1000, state, { host, column, note });
  openRecord(site.path('var/history.db')).add([
    ...['top.example', 'web1', 'db1', 'retired'].map((host) => at(-1, 'green', host)),
    ...[at(-1, 'green', 'db1', 'disk'), at(-1, 'green', 'retired', '=1+1')],
    ...[
      at(1, 'red', 'web1', 'cpu', 'load <b>is</b> 40'),
      at(1.5, 'yellow', 'web1', 'cpu', 'easing'),
      at(2, 'green', 'web1'),
    ],
    ...[at(5, 'red', 'web1', 'cpu', 'weekend batch'), at(5.5, 'green', 'web1')],
    ...[at(2, 'red', 'db1', 'disk'), at(3, 'green', 'db1', 'disk')],
  ]);
}

async function reportSite(more = {}) {
  const site = await webSite({ hosts, users, groups, ...more });
  recordHistory(site);
  return Object.assign(site, { text: async (path, as = 'admin') => textOf(await site.html(path, { as })) });
}

function useSettingsOf({ env }) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

const inZone = (TZ) => useSettingsOf({ env: { TZ } });

test('handy periods are whole local days, over a change of summer time too', () => {
  inZone('Europe/Berlin');
  const periods = handyPeriods(Date.parse('2024-04-01T00:30+02:00') / 1000);
  expect(Object.fromEntries([...periods].map(([name, period]) => [name, periodLabel(period)]))).toMatchObject({
    yesterday: '2024-03-31',
    'last-7-days': '2024-03-25 to 2024-03-31',
    'this-week': '2024-04-01',
    'last-month': '2024-03-01 to 2024-03-31',
    'last-year': '2023-01-01 to 2023-12-31',
  });
  expect(periods.get('yesterday').toSec - periods.get('yesterday').fromSec).toBe(23 * 3600 - 1);
});

test.each([
  ['day', 'year=2024&month=Feb&day=29', 'daily/2024/02/29', '2024-02-29'],
  ['month', 'year=2024&month=2', 'monthly/2024/02', '2024-02-01 to 2024-02-29'],
  ['week', 'year=2025&week=1', 'weekly/2025/01', '2024-12-30 to 2025-01-05'],
  ['week', 'year=2020&week=53', 'weekly/2020/53', '2020-12-28 to 2021-01-03'],
])('the %s of %s lies in %s', (type, parameters, folder, label) => {
  inZone('America/New_York');
  const found = datedReport(type, new Query(`?${parameters}`));
  expect([found.folder, periodLabel(found.period)]).toEqual([folder, label]);
});

test('the report follows the pages, puts the worst first, and leads to the outages', async () => {
  const site = await reportSite();
  const top = await site.text(`report.sh?${TEN_DAYS}`);
  expect(top).toMatch(/web1 \/ cpu 95\.31% 3 h 1 outage in service hours; 90\.00% .* db1 \/ disk 90\.00% 1 d/);
  expect(top).toMatch(/Shop 2 hosts .* top\.example cpu 100 Not in hosts\.cfg .* retired/);
  const old = 'start-mon=Jan&start-day=8&start-yr=2024&end-mon=1&end-day=17&end-yr=2024&suburl=/xymon/shop/db/db.html';
  expect(await site.html(`bb-rep.sh?${old}`, { as: 'admin' })).toMatch(/title="cpu:green".*title="disk:yellow"/);
  const posted = await site.ask('report.sh', { as: 'admin', form: old });
  expect(posted.headers.get('location')).toBe(`/xymon-cgi/report.sh?${TEN_DAYS}&suburl=shop%2Fdb`);
  expect(await site.text(`report.sh?${TEN_DAYS}&view=worst&suburl=shop/db`)).toMatch(/Outages db1 \/ disk [^/]*$/);

  const log = `bb-replog.sh?HOSTSVC=web1.cpu&ST=${START}&END=${START + 10 * DAY}`;
  const outages = await site.text(log);
  expect(outages).toMatch(/W:0900:1700 95\.31% .* 24x7 90\.00% 2 outages/);
  expect(outages).toMatch(/weekend batch Outside the service hours .* 12 h load is 40 $/);
  expect(outages).not.toMatch(/easing|record starts/);
  for (const page of ['report.sh?start=2024-01-01', 'reportlog.sh?HOSTSVC=web1.cpu&ST=0'])
    expect(await site.text(page)).toContain('The record starts at 2024-01-07 00:00:00');
  expect(await site.text(`${log}&STYLE=non-crit`)).toContain('easing');
  expect(await site.text(`${log}&REPORTTIME=6:0000:2400&WARNPCT=40`)).toMatch(/50\.00% .* at least 40%/);

  const csv = async (as, more = '') => site.html(`report.sh?${TEN_DAYS}&DoCSV=1${more}`, { as });
  const names = (text, delimiter = ',') => parse(text, { delimiter, from: 2 }).map(([host, test]) => `${host} ${test}`);
  expect(names(await csv('admin', '&csvdelim=;'), ';')).toContain("retired '=1+1");
  expect(names(await csv('admin', '&suburl=shop'))).toEqual(['db1 cpu', 'db1 disk', 'web1 cpu']);
  expect(names(await csv('dba'))).toEqual(['db1 cpu', 'db1 disk']);
  expect(names(await csv('storage'))).toEqual(['db1 disk']);
  expect(await site.text(`report.sh?${TEN_DAYS}`, 'storage')).not.toMatch(/cpu|web1|retired|top\.example/);
});

test('XYMONGENREPOPTS can leave columns out', async () => {
  const site = await reportSite({ env: { XYMONGENREPOPTS: '--recentgifs --ignorecolumns=disk' } });
  const text = await site.text(`report.sh?${TEN_DAYS}&suburl=shop/db`);
  expect([text.includes('cpu'), text.includes('disk')]).toEqual([true, false]);
});

test('bad requests get their status and a sentence', async () => {
  const site = await reportSite();
  const cases = [
    ['report.sh', 200, 'Last month'],
    ['report.sh?period=soon', 400, 'last-month'],
    ['report.sh?start-yr=2024&start-mon=Feb&start-day=30', 400, 'do not give a date'],
    ['report.sh?start=2024-01-09&end=2024-01-08', 400, 'end after it starts'],
    ['report.sh?start=2200-01-01', 400, 'still to come'],
    ['report.sh?end=2024-01-08', 400, 'needs a start'],
    ['report.sh?DoCSV=1', 400, 'needs a period'],
    ['report.sh?start=2020-01-01&end=2020-01-01', 200, 'Nothing is recorded'],
    [`report.sh?${TEN_DAYS}&style=loud`, 400, 'crit, nongr or all'],
    [`report.sh?${TEN_DAYS}&DoCSV=1&csvdelim=ab`, 400, 'one character'],
    [`report.sh?${TEN_DAYS}&suburl=nowhere`, 404, 'has no page'],
    ['reportlog.sh', 400, 'one HOST'],
    ['reportlog.sh?HOSTSVC=nobody.cpu', 404, 'not in hosts.cfg'],
    ['reportlog.sh?HOSTSVC=web1.nothing', 404, 'Nothing is recorded of'],
    ['reportlog.sh?HOSTSVC=web1.cpu&ST=then', 400, 'ST takes a time'],
    ['reportlog.sh?HOSTSVC=web1.cpu&REPORTTIME=often', 400, 'W:0900:1700'],
    ['reportlog.sh?HOSTSVC=web1.cpu&WARNPCT=101', 400, '0 to 100'],
    ['reportlog.sh?HOSTSVC=web1.cpu', 403, 'groups', 'dba'],
    ['bb-datepage.sh?type=week', 200, 'week'],
    ['datepage.sh?type=year', 400, 'day, week or month'],
    ['datepage.sh?type=week&year=2024&week=53', 400, 'do not give a week'],
    ['datepage.sh?type=week&year=2024&week=1.5', 400, 'do not give a week'],
    ['datepage.sh?type=day&year=2024&month=2', 400, 'do not give a day'],
    ['certreport.sh?SERVICE=a%20b', 400, 'name of the column'],
    ['certreport.sh?hostpattern=(', 400, 'hostpattern'],
    ['confreport.sh?HOST=nobody', 404, 'not in hosts.cfg'],
    ['confreport.sh?HOST=web1', 403, 'groups', 'dba'],
    ['confreport.sh?count=0', 400, 'count takes'],
    ['hostgraphs.sh?hostname=nobody', 404, 'not in hosts.cfg'],
    ['hostgraphs.sh?hostname=web1', 403, 'groups', 'dba'],
    ['hostgraphs.sh?testname=nothing', 404, 'has no section'],
    ['hostgraphs.sh?testname=a/b', 400, 'testname takes'],
    ['hostgraphs.sh?FROMTIME=2024-01-09&TOTIME=2024-01-08', 400, 'end after it starts'],
  ];
  for (const [path, status, words, as = 'admin'] of cases) {
    const reply = await site.ask(path, { as });
    expect([path, reply.status, textOf(await reply.text())]).toEqual([path, status, expect.stringContaining(words)]);
  }
});

test('a read-only copy has the reports, with no hosts.cfg', async () => {
  const site = await Site.create();
  recordHistory(site);
  fs.rmSync(site.path('etc/hosts.cfg'));
  const address = `127.0.0.1:${await freePort()}`;
  const web = site.spawn('web', `--listen=${address}`, '--read-only');
  await untilSaid(web, 'serving');
  const text = async (path) => textOf(await (await fetch(`http://${address}/xymon-cgi/${path}`)).text());
  expect(await text(`report.sh?${TEN_DAYS}`)).toMatch(/web1 cpu 90\.00/);
  expect(await text('reportlog.sh?HOSTSVC=web1.cpu&ST=2024-01-08&END=2024-01-17')).toMatch(/90\.00%.*weekend batch/);
});

test('xymongen writes the report as files, to which datepage.sh leads', async () => {
  const site = await reportSite();
  const folder = 'www/periodic/weekly/2024/02';
  const generate = (options, ...more) => site.run('xymongen', [`--reportopts=${options}`, ...more]);
  const week = `${START}:${START + 7 * DAY}`;
  const leadsTo = async (as) =>
    (await site.ask('datepage.sh', { as, form: 'type=week&year=2024&week=2' })).headers.get('location');
  const live = '/xymon-cgi/report.sh?start=2024-01-08&end=2024-01-14';
  expect(await leadsTo('admin')).toBe(live);
  expect(await generate(`${week}:0:nongr`, folder)).toMatchObject({ code: 0, err: '' });
  expect(await leadsTo('dba')).toBe(live);
  expect(await site.html(await leadsTo('admin'), { as: 'admin' })).toMatch(/"shop\/web1-cpu.html".*"shop\/shop.html"/s);
  expect(textOf(site.read(`${folder}/shop/web1-cpu.html`))).toContain('easing');
  await generate(`${week}:1:all`, 'www/dynamic');
  expect(site.read('www/dynamic/shop/db/index.html')).toMatch(/reportlog.sh\?HOST=db1&amp;SERVICE=disk.*STYLE=all/);

  site.write('www/.options.json', '{}');
  expect(await generate(week, 'www')).toMatchObject({ code: 1, err: expect.stringContaining('holds the live pages') });
  useSettingsOf(site);
  for (const [order, words] of [
    [{ reportopts: 'yesterday' }, 'START:END:DYNAMIC:STYLE'],
    [{ reportopts: `${START}:${START - 1}` }, 'end after it starts'],
    [{}, 'needs a FOLDER'],
    [{ csv: site.path('missing/r.csv') }, 'cannot make the report: ENOENT'],
    [{ csv: site.path('r.csv'), csvdelim: 'ab' }, 'one character'],
  ])
    await expect(generateReport({ reportopts: week, ...order }, {})).rejects.toThrow(words);
});

const certificate = (color, owner, endSec, more = '') =>
  `\n&${color} SSL certificate for ${owner} expires in 1 days\n\n${more}\nServer certificate:\n\tsubject:/O=Shop/CN=${color}.example\n` +
  `\texpire date:${new Date(endSec * 1000).toISOString().slice(0, 19).replace('T', ' ')} GMT\n\tissuer:/CN=Our CA\n`;

test('certificates come soonest first, each of a host on its own', async () => {
  const site = await reportSite();
  const inDays = (days) => Date.now() / 1000 + days * DAY + 600;
  const weak = '&yellow The key is short\n';
  await site.send(
    `status web1.sslcert red\n${certificate('green', 'https://u:secret@web1/', inDays(90), weak)}${certificate('red', 'imaps', inDays(-4))}`,
  );
  await site.send(`status db1.sslcert yellow\n${certificate('yellow', 'ldaps', inDays(20))}`);
  await site.send('status top,example.sslcert clear a script of our own');
  const text = await site.text('hobbit-certreport.sh');
  expect(text).toMatch(
    /expired 3 days ago .* imaps red\.example Our CA 20 days .* db1 .* 90 days .* key is short .* unknown .* script of our own/,
  );
  expect(text).not.toContain('secret');
  expect(await site.text('certreport.sh?days=20')).toContain('2 certificates 1 expired 1 due');
  expect(await site.text('certreport.sh', 'dba')).not.toMatch(/web1|top\.example/);
});

test('any text gives at most one certificate for each opening line', () => {
  const piece = fc.oneof(
    fc.string(),
    fc.constantFrom(
      certificate('red', 'x', 1e9),
      '\n&red SSL certificate for y expired 2 days ago',
      '\n\texpire date:',
    ),
  );
  const holds = (pieces) => {
    const found = certificatesIn(pieces.join(''), 1e9);
    expect(found.length).toBeLessThan(pieces.join('').split('SSL certificate for').length);
    for (const { endSec } of found) expect(endSec).not.toBeNaN();
  };
  fc.assert(fc.property(fc.array(piece), holds), { seed: 1 });
  expect(certificatesIn('&red SSL certificate for y expired 2 days ago', 1e9)).toMatchObject([
    { endSec: 1e9 - 2 * DAY },
  ]);
});

const files = {
  'etc/analysis.cfg': 'HOST=db1\n  PROC postgres 1 9\n  LOAD 3 4 TIME=0:0100:0101\nPAGE=shop\n  DISK /srv 70 80\n',
  'etc/alerts.cfg': 'HOST=db1 SERVICE=procs\n  MAIL dba@example.com\n',
};

test('the configuration report has tests, rules and recipients, and no passwords', async () => {
  const site = await reportSite({ files });
  await site.send('combo\nstatus db1.procs green\n\nstatus db1.cpu green');
  const db = await site.text('hobbit-confreport.sh?HOST=db1');
  expect(db).toMatch(/127\.0\.0\.3 .* Columns cpu, procs Network tests None\. Other tags noconn WARNPCT:80/);
  expect(db).toMatch(
    /LOAD 3\.00 4\.00 .*TIME=0:0100:0101 .* PROC postgres .* cpu Nobody is told\. procs .*dba@example\.com/,
  );
  expect(db).not.toContain('/srv');
  const top = await site.text('confreport.sh?count=1&from=1');
  expect(top).toMatch(/Network tests conn ssh !ftp:2121 https:\S+ post;\S+ Other tags DOC:.* 2 to 2 of 3/);
  expect(top).not.toContain('secret');
  expect(await site.text('confreport.sh?pagepattern=^shop$')).toMatch(/1 host .* web1 .* DISK \/srv/);
  expect(await site.text('confreport.sh', 'dba')).not.toMatch(/web1|top\.example/);

  site.write('etc/critical.cfg', 'base|procs|||*:0000:2400|1|dba|call oncall|\nbase|cpu||1000||1|||\nDB1|=base\n');
  const critical = await site.text('confreport-critical.sh');
  expect(critical).toMatch(/1 host .* priority 1, dba: call oncall Columns procs .* PROC postgres/);
  expect(critical).not.toMatch(/LOAD|cpu/);
});

test('graphs overlay the hosts that have figures, or come one a host', async () => {
  const many = Array.from({ length: 26 }, (_, n) => `h${n + 10}`);
  const rrds = many.flatMap((name) => [`var/rrd/${name}/la.rrd`, `var/rrd/${name}/disk,root.rrd`]);
  const site = await reportSite({
    hosts: hosts + many.map((name) => `127.0.1.1 ${name}\n`).join(''),
    files: Object.fromEntries(rrds.map((file) => [file, ''])),
  });
  const pictures = async (parameters) =>
    [...(await site.html(`hobbit-hostgraphs.sh?${parameters}`, { as: 'admin' })).matchAll(/<img src="([^"]+)"/g)].map(
      ([, url]) => Object.fromEntries(new URLSearchParams(url.replaceAll('&amp;', '&').split('?')[1])),
    );
  const days = 'start-yr=2024&start-mon=Jan&start-day=8&end-yr=2024&end-mon=Jan&end-day=8';
  expect(await pictures(`hostname=h10&hostname=web1&hostname=h11&testname=ALL&${days}`)).toMatchObject([
    { host: 'h10,h11', service: 'la-multi', graph_start: `${START}`, graph_end: `${START + DAY - 1}` },
  ]);
  expect((await pictures('testname=cpu')).flatMap(({ host }) => host.split(','))).toEqual(many);
  expect(await pictures('testname=disk')).toHaveLength(24);
  expect(await pictures('testname=disk&from=24')).toMatchObject([{ host: 'h34' }, { host: 'h35', service: 'disk' }]);
  expect(await site.text('hostgraphs.sh?testname=cpu&pagepattern=^shop$')).toContain('No figures for cpu: web1.');
  expect(await site.text('hostgraphs.sh', 'dba')).not.toMatch(/web1|top\.example/);
});
