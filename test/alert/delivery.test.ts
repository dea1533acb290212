import fs from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { differences } from '../../channels/alert/reconcile.js';
import { alertSite, httpReceiver, mailServer } from '../support/alerts.js';
import { SIDE_TASKS, startServer } from '../support/server.js';
import { freePort } from '../support/ports.js';
import { ROOT, Site, until } from '../support/site.js';

const HOSTS = '127.0.0.1 monitor\n127.0.0.3 db\n127.0.0.2 web # noflap\n';
const smtpAt = ({ port }) => ({ BIGBOARD_SMTP_URL: `smtp://127.0.0.1:${port}` });
const ownStatus = async (site) => (await site.send('xymondlog monitor.alerts')).replace(/^.*\n/, '');
const ownStatusIs = (site, pattern) => expect.poll(() => ownStatus(site), { timeout: 30_000 }).toMatch(pattern);

/** The record hears of a delivery after the outbox. A kill before that may repeat it. */
const deliveryIsSaved = (site) => until(async () => (await site.run('history')).out.includes('notification'));

async function alerting(rules, { hosts = HOSTS, env, files } = {}) {
  const site = await Site.create({ hosts, env, files });
  site.write('etc/alerts.cfg', rules.replaceAll('HOME', site.home));
  site.startWorker = () => (site.worker = site.spawn('xymond_channel', '--channel=page', 'xymond_alert'));
  site.killWorker = () => (site.worker.kill('SIGKILL'), site.worker.ended);
  await site.startDaemon();
  site.startWorker();
  await until(() => ownStatus(site));
  return site;
}

test('red, mail, an ack by reply, silence, green and the recovery, all on record', async () => {
  const smtp = await mailServer();
  const rules =
    'HOST=db\n  MAIL ops@example.com RECOVERED\n  MAIL boss@example.com COLOR=red\nHOST=web MAIL ops@example.com\n';
  const site = await startServer({
    hosts: HOSTS,
    env: smtpAt(smtp),
    files: { 'etc/alerts.d/site.cfg': rules },
    without: [...SIDE_TASKS, 'clientdata', 'rrdstatus', 'rrddata'],
  });
  await site.send('status db.backup red It failed\n&red no tape');
  await until(() => smtp.mails.length === 2);
  const [{ subject, text }] = smtp.mails;
  expect(subject).toMatch(/^Xymon \[\d+\] db:backup CRITICAL \(RED\)$/);
  expect(await (await site.get(/^See http:..[^/]+(.*)/m.exec(text)[1])).text()).toContain('no tape');

  await site.run('xymon-mailack', [], `From: ops@example.com\nSubject: Re: ${subject}\n\nFetching one\n`);
  await until(() => site.read('log/acknowledge.log'));
  // Unacknowledged, a new recipient would be told at once. The other host shows that the rule has been read.
  site.write('etc/alerts.d/more.cfg', 'SERVICE=backup MAIL late@example.com\n');
  await site.send('status web.backup red Too');
  await until(() => smtp.mails.length === 4);
  await site.send('status db.backup red It failed');
  await site.send('status db.backup green Done');
  await until(() => smtp.mails.length === 5);
  expect(
    smtp.mails
      .map(({ rcpt, subject }) => `${rcpt} ${subject.replace(/Xymon (\[\d+\] )?/, '')}`)
      .slice(2)
      .sort(),
  ).toEqual([
    'late@example.com web:backup CRITICAL (RED)',
    'ops@example.com db:backup recovered',
    'ops@example.com web:backup CRITICAL (RED)',
  ]);
  const events = async () => (await site.run('history', ['db', 'backup'])).out;
  await expect
    .poll(events)
    .toMatch(
      /ops@example.com {2}recovered\n.*red > green.*\n.*ack .*ops@example.com {2}Fetching one\n(.*notification.*alert\n){2}.* red /,
    );
});

test('mail arrives though its server is away and the worker is killed meanwhile, and is not sent again', async () => {
  const smtp = await mailServer();
  const site = await alerting('HOST=db,web MAIL ops@example.com RECOVERED', { env: smtpAt(smtp) });
  await site.send('status db.cpu red Told before');
  await deliveryIsSaved(site);
  await smtp.stop();
  await site.send('status db.disk red Full');
  await ownStatusIs(site, /^red.*\n&red Cannot reach ops@example.com.*ECONNREFUSED/);
  await site.killWorker();
  await site.send('status db.disk green Fine');
  site.startWorker();
  await smtp.start();
  await ownStatusIs(site, /^green/);
  await site.send('status web.last red');
  await until(() => smtp.mails.length >= 4);
  expect(
    smtp
      .subjects()
      .map((subject) => /\w+:\w+ \w+/.exec(subject)[0])
      .filter((each) => each.startsWith('db')),
  ).toEqual(['db:cpu CRITICAL', 'db:disk CRITICAL', 'db:disk recovered']);
});

test('what the channel never told is found on the board', async () => {
  const { url, requests } = await httpReceiver();
  const site = await alerting(`HOST=db WEBHOOK ${url} RECOVERED`);
  await site.send('status db.cpu red');
  await deliveryIsSaved(site);
  await site.killWorker();
  await site.send('combo\nstatus db.cpu green\n\nstatus db.disk red');
  // The daemon's death takes along what waited for the worker.
  await until(() =>
    fs
      .readdirSync(site.path('tmp'), { withFileTypes: true })
      .some((entry) => entry.isFile() && site.read(`tmp/${entry.name}`).includes('db.disk')),
  );
  await site.stopDaemon('SIGKILL');
  await site.startDaemon();
  site.startWorker();
  await expect
    .poll(() => requests.map(({ json }) => json.title).sort())
    .toEqual(['db:cpu recovered', 'db:disk CRITICAL (RED)', 'db:cpu CRITICAL (RED)'].sort());
});

test('a script or a service that hangs delays nobody else, and what is refused turns the column red', async () => {
  const [silent, refusing, working] = await Promise.all([
    httpReceiver([null]),
    httpReceiver([[404, 'no_service']]),
    httpReceiver(),
  ]);
  const rules = `HOST=db\nSCRIPT HOME/hang x\nWEBHOOK ${silent.url}\nSLACK ${refusing.url}/s3cret\nWEBHOOK ${working.url}`;
  const site = await alerting(rules, {
    files: { hang: '#!/bin/sh\nwhile [ -f "$0" ]; do sleep 1; done' },
    env: { BIGBOARD_ALERT_TIMEOUT: '600' },
  });
  await site.send('combo\nstatus db.cpu red\n\nstatus db.disk red');
  await until(() => working.requests.length === 2);
  await ownStatusIs(
    site,
    /^red.*\n&red Gave up telling slack:127.0.0.1:\d+\/\w{4} of db:cpu CRITICAL \(RED\): HTTP 404 no_service/,
  );
  expect(silent.requests).toHaveLength(1);
  expect((await ownStatus(site)) + site.worker.err + site.read('log/notifications.log')).not.toContain('s3cret');
});

test('a recipient that cannot be reached is let go when it leaves the rules, and the outbox is private', async () => {
  const site = await alerting(`HOST=db WEBHOOK http://127.0.0.1:${await freePort()}`);
  await site.send('status db.cpu red');
  await ownStatusIs(site, /^red/);
  site.write('etc/alerts.cfg', 'HOST=web MAIL ops@example.com');
  await ownStatusIs(site, /^green.*waiting +: 0/s);
  expect(['db', 'db-wal'].map((end) => fs.statSync(site.path(`tmp/alerts.${end}`)).mode & 0o077)).toEqual([0, 0]);
});

test('the last alert is found to be gone, if its host left while all was stopped', async () => {
  const site = await alerting('HOST=db IGNORE');
  const alerts = new Map([['old|cpu', { report: { host: 'old', column: 'cpu' } }]]);
  vi.stubEnv('XYMONDPORT', site.port);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await differences(alerts, alertSite({ rules: '' }))).toEqual({
    reports: [],
    gone: [{ host: 'old', column: 'cpu' }],
  });
});

test('500 hosts go down, and whoever asks for a digest gets one mail', async () => {
  const smtp = await mailServer();
  const names = Array.from({ length: 500 }, (_, index) => `h${index}`);
  const hosts = HOSTS + names.map((name) => `127.0.1.1 ${name}\n`).join('');
  const site = await alerting('SERVICE=conn MAIL ops@example.com DIGEST=3s RECOVERED', { hosts, env: smtpAt(smtp) });
  for (const color of ['red', 'green']) {
    const before = smtp.mails.length;
    await site.send(`combo\n${names.map((name) => `status ${name}.conn ${color} ping`).join('\n\n')}`);
    await until(() => smtp.mails.length > before);
  }
  expect(smtp.subjects()).toEqual(['Xymon 500 red: h0:conn and 499 more', 'Xymon 500 recovered: h0:conn and 499 more']);
  expect(smtp.mails[0].text.match(/^h\d+(?=:conn red \[\d+\] ping$)/gm)).toEqual(names);
});

test('an alert for a flapping status says so', async () => {
  const { url, requests } = await httpReceiver();
  const site = await alerting('HOST=web IGNORE');
  for (let flip = 0; flip < 8; flip++) await site.send('combo\nstatus db.http red down\n\nstatus db.http green fine');
  site.write('etc/alerts.cfg', `HOST=db WEBHOOK ${url}`);
  await until(() => requests.length);
  expect(requests[0].json.alerts[0].text).toMatch(/^red\n&red This status is flapping.*\n\ngreen fine/);
});

test('the column tells of faulty rules, and a lost file leaves the old ones in force', async () => {
  const { url, requests } = await httpReceiver();
  const site = await alerting('');
  await ownStatusIs(site, /^clear.*no rule/);
  site.write('etc/alerts.cfg', `HOST=db\n  WEBHOOK ${url} FOR=15q`);
  await ownStatusIs(site, /^yellow.*\n&yellow .*alerts.cfg:2: .*FOR=15q/);
  site.write('etc/alerts.cfg', 'include gone.cfg');
  await ownStatusIs(site, /gone.cfg/);
  await site.send('status db.cpu red');
  await until(() => requests.length);
});

test('a damaged state is set aside and reported, and a second worker is refused', async () => {
  const site = await alerting('HOST=db IGNORE', { files: { 'tmp/alerts.db': 'x'.repeat(9000) } });
  await ownStatusIs(site, /^red.*\n.*set aside/);
  expect(await site.run('xymond_alert')).toMatchObject({
    code: 1,
    err: expect.stringContaining('another xymond_alert'),
  });
});

test('a state of format 1 gives its waiting mail, and knows who has been told', async () => {
  const files = { 'tmp/alerts.db': fs.readFileSync(`${ROOT}/test/fixtures/alerts-1.db`), 'etc/alerts.cfg': '' };
  const smtp = await mailServer();
  const site = await Site.create({ hosts: HOSTS, files, env: smtpAt(smtp) });
  site
    .spawn('xymond_alert')
    .stdin.write('@@page#2/db|1.0|x|db|disk|127.0.0.3|0|green|red|1||||||\nstatus db.disk green\n@@\n');
  await expect.poll(smtp.subjects).toEqual(['Xymon [4711] db:disk CRITICAL (RED)', 'Xymon db:disk recovered']);
});
