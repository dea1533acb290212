import { expect, test } from 'vitest';
import { clientMessage, fileSection, SAMPLES, splitCombos } from '../support/client.js';
import { describeWithPeers } from '../support/peers.js';
import { Site } from '../support/site.js';

const EXTRA_SECTIONS = `[msgs:/log/app]
ERROR <x> & "y"
warn: slow
ERROR ignored
[msgs:/log/gone]
Cannot open logfile /log/gone : No such file
${['file:/a', 'file:/b', 'file:/plain', 'logfile:/log/app', 'logfile:/log/other'].map((name) => fileSection(name)).join('')}[file:/gone]
ERROR: No such file
[file:/maybe]
ERROR: No such file
[dir:/x]
3\t/x/a
7\t/x
[dir:/z]
du: no
[linecount:/log/a:b]
errors: 3
[deltacount:/log/app]
errors: 4
[mdstat]
md0 : active raid1 sda1[0] sdb1[1](F)
      100 blocks [2/1] [U_]

md1 : active raid1 sda2[0] sdb2[1]
      100 blocks [2/1] [U_]
      [==>......]  recovery = 25.0%

md2 : active raid1 sda3[0] sdb3[1]
      100 blocks [2/2] [UU]
[svcautorestart]
Restarted Spooler
`;

const withExtras = (report) => report.replace('[clock]', `${EXTRA_SECTIONS}[clock]`);
const REPORTS = {
  ...SAMPLES,
  // Xymon does not know this heading, and checks nothing under it.
  hpux: SAMPLES.hpux.replace('iused%', '%iused'),
  netbsd: SAMPLES.openbsd.replace('.openbsd openbsd', '.netbsd netbsd'),
};

const RULES = {
  'no rules': '',
  'tight limits': `LOAD 0.3 1.5
UP 8d 40d red
CLOCK 60 red
DISK /var IGNORE
DISK %^/(srv|data|app) 60 65 GROUP=storage
DISK /home,/boot 20000000U 400000
DISK /backup 90 95 1 -1 yellow
DISK C 50 60
DISK * 30 45
INODE /var IGNORE
INODE /nowhere 90 95 1
INODE !/srv 2 8
MEMPHYS 30 70
MEMACT 20 45
MEMSWAP 2 30`,
  'things that must be there': `PROC cron 1 1 TRACK=cron
PROC "%^(/usr)?/sbin/s?(sys|ssh)" 2 -1 yellow "TEXT=Daemons <all>"
PROC svchost MIN=0 MAX=0 COLOR=yellow TRACK
PROC %(?-i)SSHD 0
PROC "nginx: worker" 0 3
PROC missing GROUP=web
PORT LOCAL=%[.:]22$ STATE=LISTEN TEXT=ssh
PORT LOCAL=%[.:](22|443|3389)$ STATE=%ESTAB MAX=1 COLOR=yellow TRACK=users
PORT EXSTATE=%LISTEN EXLOCAL=%:123$ REMOTE=%^192 EXREMOTE=192.0.2.50.52001 MIN=0 MAX=0 GROUP=net
PORT LOCAL=:22
SVC Spooler status=started startup=automatic GROUP=print
SVC %^W3
SVC nothing startup=manual COLOR=yellow
LOG %. %(ntpd|clock|warning) COLOR=yellow
LOG /log/app ERROR IGNORE=ignored GROUP=app
LOG /log/app warn yellow
LOG /log/gone x OPTIONAL
FILE /a noexist
FILE /b yellow type=dir mode=600 size<1K ownerid=bin groupid=5 mtime<60 ctime>900 atime<5 md5=x sha1=def TRACK GROUP=files
FILE /b size>1M mtime<600 mtime>600 sha224=x
FILE /gone
FILE /maybe OPTIONAL
FILE /log/app size=2K TRACK=log
DIR /x size<5 TRACK
DIR /z size>5`,
  criteria: `HOST=linux.test,aix.test
  LOAD 0.1 0.2
  PROC one
  PROC two HOST=%^b
  PROC three CLASS=aix
CLASS=%bsd EXHOST=netbsd.test GROUP=bsd
  PROC four
HOST=* EXCLASS=win32,linux TEXT=named TIME=*:0000:2400
  PROC five
  PROC never EXTIME=*:0000:2400
HOST=other.test PROC six
PROC seven TEXT=t 0 0
DEFAULT
  LOAD 50 60 # first wins
  proc eight 1 2 yellow
HOST=solaris.test
  LOAD 0.1 0.2`,
};

/** The differences that docs/analysis.md lists, and that these reports bring out. */
function withoutDefects(message) {
  return message
    .replace(/(?<=System clock is )\d+/, 'N')
    .replace(/^status\/group:\S+/, (verb) => verb.replace(/,+/g, ',').replace(/,$/, ''))
    .replace(/^(\S+ \S+\.svcs clear .*)NOT ok/, '$1OK');
}

async function outputOf(kind, rules, options, reports, tags = '') {
  const names = Object.keys(reports);
  const site = await Site.create({
    kind,
    hosts: names.map((name) => `127.0.0.1 ${name}.test # ${tags}\n`).join(''),
    files: { 'etc/analysis.cfg': `${rules}\n` },
    env: { CGIBINURL: '/xymon-cgi' },
  });
  site.env.HOSTSCFG = `!${site.env.HOSTSCFG}`;
  const input = names.map((name) => clientMessage(`${name}.test`, reports[name])).join('');
  const { out } = await site.run('xymond_client', ['--no-update', ...options], input);
  return Object.fromEntries(splitCombos(out).map((text) => [text.split(/\s/)[1], withoutDefects(text)]));
}

async function expectSame(...args) {
  const [theirs, ours] = await Promise.all(['xymon', 'bigboard'].map((kind) => outputOf(kind, ...args)));
  expect(Object.keys(theirs).length).toBeGreaterThan(30);
  // Xymon makes no such column.
  delete ours['netbsd,test.inode'];
  expect(ours).toEqual(theirs);
}

const mapped = (change) => Object.fromEntries(Object.entries(REPORTS).map(([name, text]) => [name, change(text)]));

describeWithPeers(['xymond_client'], "beside Debian's xymond_client", () => {
  test.each(Object.keys(RULES))('every sample gives the same messages under %s', async (name) => {
    await expectSame(RULES[name], [], REPORTS);
    await expectSame(RULES[name], [], mapped(withExtras));
  });

  test.each([
    '--no-ps-listing --no-port-listing --uptime-status --clear-color=green',
    '--no-clear-msgs --no-clear-files --no-clear-ports',
  ])('and with %s', (options) => expectSame('UP 7d 100d\nPROC cron', options.split(' '), REPORTS));

  test('and under NOCOLUMNS', () => expectSame('PROC cron TRACK', [], REPORTS, 'NOCOLUMNS:cpu,procs,files,who'));

  test.each(['&red x\n&yellow y', '&yellow <y>', 'fine', '&clear none'])('and for a plain [msgs] of %j', (text) => {
    const reports = mapped((report) =>
      report.replace(/\[msgs:.*\]/g, '[old]').replace('[clock]', `[msgs]\n${text}\n[clock]`),
    );
    // Xymon passes over that section for these.
    for (const name of ['netbsd', 'bbwin', 'powershell']) delete reports[name];
    return expectSame('', [], reports);
  });
});
