import { expect, test } from 'vitest';
import { checkHome } from '../../cli/check/home.js';
import { statusOf } from '../../cli/check/report.js';
import { formatFinding } from '../../cli/check/wording.js';
import { scratchFolder } from '../support/site.js';

async function check(files) {
  const inEtc = Object.entries({ 'hosts.cfg': '', ...files }).map(([name, text]) => [`etc/${name}`, text]);
  const home = scratchFolder(Object.fromEntries(inEtc));
  const findings = await checkHome(home, { PATH: process.env.PATH });
  return findings.map((each) => formatFinding(each).replaceAll(`${home}/etc/`, ''));
}
const TASK = 'tasks.d/a.cfg';

test('the shipped files and custom tags are sound, and the process keeps its settings', async () => {
  const before = { ...process.env };
  const tags = 'tftp conn6 nodisk sftp snmp mssql ntpq myapp:1 track client !ftp ssh:22 cont;http://a/;x httpsc://a/';
  expect(await check({ 'hosts.cfg': `ospage a\n192.0.2.1 a # ${tags}`, 'xymonserver.cfg': 'OWN=1' })).toEqual([]);
  expect(await check({ 'hosts.cfg': '192.0.2.1 a # smpt:1', 'xymonserver.cfg': 'BIGBOARD_OWN_TAGS=smpt' })).toEqual([]);
  const task = '[d]\nCMD $XYMONHOME/bin/hobbitd --bbhosts=$BBHOSTS';
  expect(await check({ 'hosts.cfg': '192.0.2.1 a', 'hobbitlaunch.cfg': task })).toEqual([]);
  expect({ ...process.env }).toEqual(before);
});

test.each([
  ['hosts.cfg', '\n192.0.2.1 a # nocon', /:2: warning: .*mean noconn\?/],
  ['hosts.cfg', '0.0.0.0 .default. # DOWNTIME:W:0800:1700', /:1: warning: .*mean DOWNTIME=\?/],
  ['hosts.cfg', '192.0.2.1 a # htps://a/', /:1: warning: .*mean https:\/\/\?/],
  ['hosts.cfg', '192.0.2.1 a # ldaplogn=u:SESAME', /:1: warning: .*mean ldaplogin=\?/],
  ['hosts.cfg', '192.0.2.1 a\n192.0.2.1 a # ssh:x', /:2: error: expected a port/],
  ['hosts.cfg', `192.0.2.300 a # ${'x '.repeat(84)}https://u:SESAME0123456789@a/`, /:1: error: expected an address/],
  ['hosts.cfg', 'pgae a', /:1: error: .*mean page\?/],
  ['hosts.cfg', 'page a\nsupage b', /:2: warning: .*mean subpage\?/],
  ['hosts.cfg', 'netinclude gone', /:1: error: cannot read gone/],
  ['hosts.cfg', 'include /var/run/no-such-service/list.cfg', /:1: error: cannot read/],
  ['alerts.cfg', 'HOST=a\n MAIL oncall RECOVERD', /:2: error: .*mean RECOVERED\?/],
  ['alerts.cfg', 'HOST=a\n MAIL oncall recoverd', /:2: warning: .*mean RECOVERED\?/],
  ['alerts.cfg', 'HOST=a\n SCRIPT page ONCALL DBAS', /:2: warning: "DBAS"/],
  ['alerts.cfg', 'HOST=a\n SCRIPT /no/such/page oncall', /:2: error: SCRIPT: .*none at/],
  ['alerts.cfg', 'HOST=a COLOR=rde\n MAIL oncall', /:1: error: .*mean red\?/],
  ['alerts.cfg', 'HOST=a\n NTFY https://n/x TOKN=SESAME', /:2: error: .*mean TOKEN=\?/],
  ['analysis.cfg', 'PROCC x', /:1: error: .*mean PROC\?/],
  ['analysis.cfg', 'DISK / IGNOR', /:1: error: .*mean IGNORE\?/],
  ['analysis.cfg', 'MQ_QUEUE a', /:1: warning: .*not supported/],
  ['client-local.cfg', 'log:/a:1', /:1: error: expected a \[section\]/],
  ['combo.cfg', 'a.b = 1 / (c.d - 1)\na.c = (c.d &&', /:2: error: .*found the end/],
  ['critical.cfg', 'a|b', /:1: error: expected/],
  ['graphs.cfg', '[a]\nTITEL b', /:2: error: .*mean TITLE\?/],
  ['holidays.cfg', 'someday', /:1: error: expected/],
  ['protocols.cfg', '[a]\nsned "LOGIN u SESAME"', /:2: error: .*mean send\?/],
  ['rrddefinitions.cfg', '[a]\nRRA:AVG', /:2: error: expected/],
  ['xymonpasswd', 'oncall SESAME', /:1: error: expected NAME:HASH/],
  ['tokens', 'robot:SESAME', /:1: error: expected NAME:HASH/],
  ['xymonserver.cfg', 'IRC_PW = "SESAME"', /:1: error: .*found "IRC_PW =\.\.\."/],
  ['xymonserver.cfg', 'XYMONDPORT=1984\nXYMONDPORT=19840O', /:2: error: XYMONDPORT takes a port/],
  ['xymonserver.cfg', 'BIGBOARD_SMTP_URL="u:SESAME@mail"', /:1: error: .*takes a URL/],
  ['xymonserver.cfg', 'BIGBOARD_WEB_LISTN=:80', /:1: warning: .*mean BIGBOARD_WEB_LISTEN\?/],
  ['xymonserver.cfg', 'A=$XYMONHOM', /:1: warning: .*mean XYMONHOME\?/],
  ['tasks.cfg', '', /cfg: error: expected a task/],
  [TASK, '[a]\nCMD true\nINTERVL 5m', /:3: error: .*mean INTERVAL\?/],
  [TASK, '[a]\nCMD xymonet', /:2: error: .*mean xymonnet\?/],
  [TASK, '[a]\nCMD /no/such\n[b]\nCMD /no/such\nDISABLED\n[c]\nCMD $XYMON', /:2: error: .*none at \/no\/such/],
  [TASK, '[a]\nCMD $XYMONHOME/etc/hosts.cfg', /:2: error: .*not executable/],
  [TASK, '[a]\nENVFILE /no/such\nCMD true', /:2: error: .*ENVFILE takes a file/],
  [TASK, '[xymond]\nCMD +--admin-sender SESAME\nCMD +--no-purple', /:2: error: .*mean --admin-senders\?/],
  [TASK, '[xymond]\nCMD +--www-senders=10/8', /:2: error: .*--www-senders takes addresses/],
  [TASK, '[xymongen]\nCMD +--timing', /:2: warning: .*not supported/],
  [TASK, '[alert]\nCMD +--config=/no/such', /:2: error: .*--config takes a file/],
  [TASK, '[a]\nCMD xymond_channel --channel=pgae cat', /:2: error: .*mean page\?/],
])('%s with %j', async (name, text, finding) => {
  const found = await check({ [name]: text });
  expect(found).toEqual([expect.stringMatching(finding)]);
  expect(found[0]).toMatch(new RegExp(`^${name}:`));
  expect(found[0]).not.toContain('SESAME');
});

test('files that tasks and settings name are read with their settings, and each problem is told once', async () => {
  const task = 'ENVFILE $XYMONHOME/etc/night\nCMD xymond_channel --channel=page xymond_alert --config=$RULES';
  const found = await check({
    [TASK]: `[a]\n${task}\n[b]\n${task}`,
    night: 'RULES=$XYMONHOME/etc/night-rules\nWHO=oncall\nOKCOLORS=gren',
    'night-rules': 'HOST=*\n MAIL ${WHO} RECOVERD',
    'xymonserver.cfg': 'BIGBOARD_WEB_GROUPS=$XYMONHOME/etc/groups',
    groups: 'web oncall',
  });
  expect(found.map((line) => line.split(' ')[0])).toEqual(['groups:1:', 'night:3:', 'night-rules:2:']);
});

test('the status has errors first, escapes markup, and counts what it leaves out', () => {
  const finding = (severity) => ({ file: 'f', line: 1, severity, message: '<b>' });
  const status = statusOf([...Array(200).fill(finding('warning')), finding('error')], 0);
  expect(status).toMatch(/^red .* 1 error and 200 warnings.*\n\n&red f:1: error: &lt;b&gt;\n&yellow [^]*\nand 1 more/);
});
