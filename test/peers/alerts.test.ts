import { spawn } from 'node:child_process';
import fs from 'node:fs';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { factsAbout } from '../../channels/alert/alert.js';
import { explain } from '../../channels/alert/rules/explain.js';
import { SETTING_NAMES } from '../../lib/config/settings.js';
import { alertSite, aMessage } from '../support/alerts.js';
import { NOON } from '../support/daemon.js';
import { describeWithPeers, XYMON_BIN } from '../support/peers.js';
import { freePort } from '../support/ports.js';
import { Site, until } from '../support/site.js';

const HOLIDAYS = '/etc/xymon/holidays.cfg';
const HOSTS = `127.0.3.1 top.test
page shop Shop
group <b>Front</b> end
127.0.3.2 web1.test # holidays=at
127.0.3.3 web10.test
subpage data Data
group Stores
127.0.3.4 db.test # COMMENT:"Main store" NAME:orders conn
page lab Lab
127.0.3.5 rig.test
`;

const word = (keys, values) =>
  fc.tuple(fc.constantFrom(...keys), fc.constantFrom(...values)).map((parts) => parts.join(''));
const criterion = fc.oneof(
  word(
    ['HOST=', 'EXHOST=', 'host='],
    ['*', 'db.test', 'top.test,rig.test', '%^WEB', '%1\\.t', '$WEB', 'db', '!db.test'],
  ),
  word(['PAGE=', 'EXPAGE='], ['/', 'shop', 'shop/data', '%^shop', 'lab,shop']),
  word(['SERVICE=', 'EXSERVICE='], ['disk', 'cpu,conn', '%^c', '*']),
  word(['DISPLAYGROUP=', 'EXDISPLAYGROUP='], ['Stores', '%front', 'NONE']),
  word(['GROUP=', 'EXGROUP='], ['dba', 'net,ops', '%^d']),
  word(['COLOR='], ['red', 'yellow,purple', '!yellow', '!yellow,red', 'red,green']),
  word(['TIME=', 'EXTIME='], ['W:0900:1700', '*:2200:0600', '06:0000:2400', '3:1100:1200,4:0000:0100']),
  word(['DURATION>', 'DURATION<', 'DURATION>='], ['10', '1h', '1h30m']),
);
const recipient = fc.tuple(
  fc.constantFrom(
    'MAIL N@x',
    'MAIL N@x,N@y',
    'MAIL N@x N@y',
    'MAIL $OPS',
    'MAIL &host&-&color&@N',
    'SCRIPT /bin/sms N',
    'SCRIPT /bin/sms N &service&',
    'IGNORE',
  ),
  fc.array(criterion, { maxLength: 1 }),
  fc.subarray(['STOP', 'UNMATCHED', 'FORMAT=SMS', 'RECOVERED', 'REPEAT=5', 'NOTICE'], { maxLength: 1 }),
);
const rule = fc.tuple(
  fc.uniqueArray(criterion, { minLength: 1, maxLength: 2, selector: (each) => /^\w+./.exec(each.toUpperCase())[0] }),
  fc.constantFrom('\n\t', ' ', ' \\\n '),
  fc.array(recipient, { minLength: 1, maxLength: 3 }),
);
const ruleFile = fc.array(rule, { minLength: 2, maxLength: 6 }).map((rules) => {
  let number = 0;
  const lines = rules.map(([criteria, gap, recipients]) => {
    const listed = recipients.map(([who, ...more]) =>
      [who.replace(/N(?![A-Z])/g, () => ++number), ...more.flat()].join(' '),
    );
    return criteria.join(' ') + gap + listed.join('\n\t');
  });
  return `$OPS=ops@x # all\n$ONE=web1.test\n$WEB=$ONE,web10.test\n${lines.join('\n')}\n`;
});
const trouble = fc.record({
  host: fc.constantFrom(...HOSTS.match(/\w+\.test/g)),
  column: fc.constantFrom('disk', 'cpu', 'http'),
  color: fc.constantFrom('red', 'yellow', 'purple'),
  minutes: fc.constantFrom(0, 15, 75, 200),
  nowSec: fc.constantFrom(0, 5 * 3600 + 30, 11 * 3600, 12.5 * 3600, 86_400, 3 * 86_400).map((later) => NOON + later),
  groups: fc.constantFrom('', 'dba,', 'ops,dba,'),
});

const verdicts = (text) => text.match(/(?:Mail alert|Script alert|IGNORE rule).*/g) ?? [];

async function realSite(files) {
  const site = await Site.create({ kind: 'xymon', hosts: HOSTS, files });
  Object.assign(site.env, { HOSTSCFG: `!${site.env.HOSTSCFG}`, MAIL: 'mail -s', MAILC: 'mail' });
  return site;
}

async function realVerdicts(site, { host, column, color, minutes, nowSec, groups }) {
  const options = [
    `--color=${color}`,
    `--duration=${minutes}`,
    `--time=${nowSec}`,
    ...(groups ? [`--group=${groups}`] : []),
  ];
  const { out } = await site.run('xymond_alert', [
    `--config=${site.path('etc/alerts.cfg')}`,
    '--test',
    host,
    column,
    ...options,
  ]);
  // A script gets its recipient filled in, but Xymon's --test does not show that.
  return verdicts(out.replaceAll('&service&', column));
}

function ownVerdicts(site, { host, column, color, minutes, nowSec, groups }) {
  const facts = factsAbout({ host, column, className: '', groups }, site.host(host));
  const situation = { color, troubleSec: 60 * minutes, nowSec, weekday: site.weekday(host, nowSec) };
  return verdicts(
    explain(site.rules(), facts, situation, aMessage({ host, column, color, cookie: 12_345 })).join('\n'),
  );
}

const RECORDER = `#!/bin/sh
exec "${process.execPath}" -e '
const fs = require("fs"), args = process.argv.slice(1), env = process.env;
const record = args.length ? { args, input: fs.readFileSync(0, "latin1") } : { env };
fs.appendFileSync(env.XYMONHOME + "/told", JSON.stringify(record) + "\\n");' -- "$@"
`;

/** Plays alerts, an ack, a notice, a disable and a recovery, and returns what the recipients and the logs got. */
async function liveRun(kind) {
  const site = await Site.create({ kind, hosts: HOSTS, files: { record: RECORDER, 'etc/holidays.cfg': '' } });
  const record = site.path('record');
  Object.assign(site.env, {
    MAIL: `${record} -s`,
    MAILC: record,
    SVCCODES: 'disk:100',
    XYMONWEBHOST: 'http://board',
    CGIBINURL: '/xymon-cgi',
  });
  const formats = ['TEXT', 'PLAIN', 'SMS', 'PAGER', 'SCRIPT'];
  const recipients = formats.flatMap((format) => [
    `MAIL ${format}@x FORMAT=${format}`,
    `SCRIPT ${record} ${format}-&service& FORMAT=${format}`,
  ]);
  site.write('etc/alerts.cfg', `HOST=db.test RECOVERED NOTICE\n${recipients.join('\n')}\n`);
  await site.startDaemon();
  const worker = kind === 'xymon' ? `${XYMON_BIN}/xymond_alert` : 'xymond_alert';
  site.spawn('xymond_channel', '--channel=page', worker, `--config=${site.path('etc/alerts.cfg')}`);
  const told = () => site.read('told').split('\n').slice(0, -1);
  const texts = {
    disk: 'red <!-- [flags:x] --> Full\n&red /srv is "full"\nplain <b>$HOME</b>\n&yellow /var\n',
    cpu: 'yellow busy',
  };
  // Xymon looks at its alerts only when a message comes.
  const count = (messages, nudge = 'status rig,test.nudge red') =>
    vi.waitFor(async () => (await site.send(nudge), expect(told()).toHaveLength(messages * recipients.length)), {
      timeout: 150_000,
      interval: 500,
    });
  await count(1, `status db,test.disk ${texts.disk}`);
  await site.send(`status db,test.cpu ${texts.cpu}`);
  await site.send('status db,test.procs green');
  await site.send('notify db,test.procs Back at two');
  await count(3);
  const cookies = await site.send('xymondboard host=db.test test=disk|cpu fields=cookie');
  await site.send(`xymondack ${cookies.split('\n')[1]} 30 On it\nAcked by: ops`);
  await until(() => site.read('log/acknowledge.log'));
  await site.send('disable db,test.cpu 10 Tuning');
  await site.send('status db,test.disk green Fine\n&green /srv\n');
  await count(5);
  await until(() => site.read('log/notifications.log').split('\n').length > 5 * recipients.length);

  const steady = (text) =>
    text
      .replaceAll(site.home, 'HOME')
      .replace(new RegExp(cookies.trim().replace('\n', '|'), 'g'), 'COOKIE')
      .replace(/^\w{3} \w{3} [ \d:]{16}/gm, 'DATE')
      .replace(/\b\d{10}\b/g, 'EPOCH')
      .replace(/(?<=duration : |"DOWNSECS":"|EPOCH \d+ )\d+/g, 'SECONDS')
      .replace(/(?<="ALERTID":")[0-9a-f]{32}/, 'ID');
  // The settings come from the launcher, which is not running here.
  const isOwn = ([name]) => !(name in site.env || SETTING_NAMES.includes(name) || /^(?:PWD|SHLVL|_|XYMON)$/.test(name));
  const messages = told().map((line) => {
    const { env, ...mail } = JSON.parse(line);
    return steady(JSON.stringify(env ? Object.fromEntries(Object.entries(env).filter(isOwn).sort()) : mail));
  });
  return {
    messages: messages.map((line) => JSON.parse(line)).sort((a, b) => order(a).localeCompare(order(b))),
    notifications: steady(site.read('log/notifications.log')).split('\n').sort(),
    acks: steady(site.read('log/acknowledge.log')),
  };
}

const order = (message) => JSON.stringify(message.args ? message : [message.RCPT, message.RECOVERED]);

describeWithPeers(['xymond', 'xymond_alert', HOLIDAYS], "beside Debian's xymond_alert", () => {
  test('random rule files choose the same recipients', async () => {
    const holidays = fs.readFileSync(HOLIDAYS, 'latin1');
    const real = await realSite({ 'etc/holidays.cfg': holidays });
    let chosen = 0;
    for (const [rules, troubles] of fc.sample(fc.tuple(ruleFile, fc.array(trouble, { minLength: 6, maxLength: 6 })), {
      seed: 4,
      numRuns: 120,
    })) {
      real.write('etc/alerts.cfg', rules);
      const own = alertSite({ rules, hosts: HOSTS, holidays });
      for (const each of troubles) {
        const expected = await realVerdicts(real, each);
        expect(ownVerdicts(own, each), `${rules}${JSON.stringify(each)}`).toEqual(expected);
        chosen += expected.length;
      }
    }
    expect(chosen).toBeGreaterThan(500);
  });

  test("the days of Debian's holidays.cfg are the same", async () => {
    const holidays = fs.readFileSync(HOLIDAYS, 'latin1');
    const [rules, hosts] = [
      'HOST=* TIME=W:0000:2400 MAIL work',
      '127.0.3.1 us # holidays=us\n127.0.3.2 at # holidays=at\n',
    ];
    const real = await realSite({
      'etc/holidays.cfg': holidays,
      'etc/alerts.cfg': `${rules}\n`,
      'etc/hosts.cfg': hosts,
    });
    const own = alertSite({ rules, hosts, holidays });
    // Xymon works out the holidays of the present year only.
    const year = new Date().getUTCFullYear();
    const [expected, found] = [[], []];
    for (let day = 1; day <= 365; day++) {
      const date = new Date(Date.UTC(year, 0, day, 12));
      for (const host of date.getUTCDay() % 6 ? ['us', 'at'] : []) {
        const each = { host, column: 'cpu', color: 'red', minutes: 0, nowSec: date / 1000, groups: '' };
        if ((await realVerdicts(real, each)).length === 0) expected.push(`${host} ${date.toDateString()}`);
        if (ownVerdicts(own, each).length === 0) found.push(`${host} ${date.toDateString()}`);
      }
    }
    expect(found).toEqual(expected);
    expect(found.length).toBeGreaterThan(12);
  });

  test('mail, scripts and both logs get the same in a live run', { timeout: 240_000 }, async () => {
    const [real, own] = await Promise.all(['xymon', 'bigboard'].map(liveRun));
    expect(own).toEqual(real);
  });
});

describeWithPeers(['prometheus-alertmanager'], 'with a real Alertmanager', () => {
  test('an alert fires, changes its severity and ends', async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const files = {
      'etc/alerts.cfg': `HOST=db.test ALERTMANAGER http://${address}`,
      'manager.yml': 'route: { receiver: nobody }\nreceivers: [{ name: nobody }]\n',
    };
    const site = await Site.create({ hosts: HOSTS, files });
    const options = [
      '--config.file=manager.yml',
      '--storage.path=tmp',
      '--cluster.listen-address=',
      `--web.listen-address=${address}`,
    ];
    const manager = spawn('prometheus-alertmanager', options, { cwd: site.home, stdio: 'ignore' });
    onTestFinished(() => void manager.kill('SIGKILL'));
    await site.startDaemon();
    site.spawn('xymond_channel', '--channel=page', 'xymond_alert');
    const firing = async () =>
      (await (await fetch(`http://${address}/api/v2/alerts`)).json()).map(({ labels }) => labels);
    for (const [color, severity] of [['yellow', 'warning'], ['red', 'critical'], ['yellow', 'warning'], ['green']]) {
      await site.send(`status db,test.disk ${color}`);
      await expect
        .poll(firing)
        .toEqual(severity ? [{ alertname: 'disk', instance: 'db.test', job: 'bigboard', severity }] : []);
    }
  });
});
