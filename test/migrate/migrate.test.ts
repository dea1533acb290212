import fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { migrate } from '../../cli/migrate/migrate.js';
import { ackIn, notificationIn, periodsIn } from '../../cli/migrate/old-history.js';
import { PathMap } from '../../cli/migrate/path-map.js';
import { withProgress } from '../../cli/migrate/progress.js';
import { repoint } from '../../cli/migrate/repoint.js';
import { Tree } from '../../cli/migrate/tree.js';
import { applyEnvFile } from '../../lib/config/env-file.js';
import { createRrd, updateRrd, withRrd } from '../../lib/rrd/file.js';
import { lastUpdateSec } from '../../lib/rrd/update.js';
import { event, openRecord } from '../support/events.js';
import { snapshotOf } from '../support/debian.js';
import { freePort } from '../support/ports.js';
import { scratchFolder, Site, untilSaid, writeFile } from '../support/site.js';

const T = 1_796_083_200;
const HIST = `Tue Dec  1 00:00:00 2026 green ${T} 300\nTue Dec  1 00:05:00 2026 red ${T + 300}`;
const TRAILER = 'Status unchanged in 0.00 minutes\nMessage received from 127.0.0.3\n';
const GAUGE = {
  stepSec: 300,
  sources: [{ name: 'la', type: 'GAUGE', heartbeatSec: 600, min: NaN, max: NaN }],
  archives: [{ consolidation: 'AVERAGE', xff: 0.5, stepsPerRow: 1, rows: 10 }],
};

/** As `make install` lays it out, below /home/xymon. */
const BUILT = {
  'server/etc/xymonserver.cfg':
    'XYMONSERVERROOT="/home/xymon"\nXYMONHOME="$XYMONSERVERROOT/server"\nXYMONVAR="/home/xymon/data"\nXYMONTMP="$XYMONHOME/tmp"\n' +
    'XYMONWWWDIR="$XYMONHOME/www"\nXYMONSERVERLOGS="/var/log/xymon"\nXYMONWEBHOST="https://old.example.com"\n',
  'server/etc/tasks.cfg':
    '[xymond]\nENVFILE /home/xymon/server/etc/xymonserver.cfg\nCMD xymond --restart=$XYMONTMP/xymond.chk --checkpoint-file=$XYMONTMP/xymond.chk --pidfile=/var/run/xymond.pid\n',
  'server/etc/hosts.cfg': '127.0.0.3 db.example.com\npage lab Lab\noptional directory hosts.d\n',
  'server/tmp/xymond.chk': '',
  'data/hist/db,example,com.cpu': HIST,
  'data/hist/db.example.com': `cpu ${T} ${T} 0 gr - -1\n`,
  'data/histlogs/db_example_com/cpu/Tue_Dec_1_00:05:00_2026': `red hot \xe9${TRAILER}Client data ID ${T}\n`,
};

function oldSite(files = {}, base = BUILT) {
  const root = scratchFolder();
  const at = (name) => (name.startsWith('/') ? root + name : join(root, 'home/xymon', name));
  const write = (name, content) =>
    writeFile(
      at(name),
      typeof content === 'string' && !content.startsWith('#!') ? Buffer.from(content, 'latin1') : content,
    );
  for (const [name, content] of Object.entries({ ...base, ...files })) write(name, content);
  const home = join(scratchFolder(), 'home');
  return {
    root,
    home,
    at,
    write,
    read: (name) => fs.readFileSync(join(home, name), 'latin1'),
    has: (name) => fs.existsSync(join(home, name)),
    record: () => openRecord(join(home, 'var/history.db')),
    run: async (more = {}) =>
      (await migrate({ source: '/home/xymon', root, home, isDryRun: false, ...more })).text(false, true),
  };
}

test.each(['/home/xymon', '/home/xymon/server', '/home/xymon/server/etc', '/home/xymon/server/etc/xymonserver.cfg'])(
  'the source may be %s',
  async (source) => {
    const site = oldSite();
    await site.run({ source: site.root + source });
    expect(site.read('etc/xymonserver.cfg')).toContain(
      `XYMONHOME="${site.home}"\nXYMONVAR="${site.home}/var"\nXYMONTMP="$XYMONHOME/tmp"`,
    );
  },
);

test('a site built from source comes over whole, and is not touched', async () => {
  const site = oldSite({
    'server/etc/hosts.cfg': '# /home/xymon/data \xe9\r\ninclude /srv/more.cfg\ninclude ../../near.cfg\npage lab Lab\n',
    '/srv/more.cfg': '127.0.0.3 db.example.com # SLA=W:0900:1700 http://x/home/xymon/data\n',
    'near.cfg': '127.0.0.4 near\n',
    'server/etc/client-local.cfg': '[linux]\nlog:/var/log/xymon/client.log:100\n',
    'server/etc/cgioptions.cfg':
      'CGI_SVC_OPTS="--access=/etc/groups.www"\nCGI_USERADM_OPTS="--passwdfile=/etc/users.www"\n',
    '/etc/groups.www': 'root: oncall\n',
    '/etc/users.www': 'oncall:{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=\nclerk:secret\n',
    'server/etc/tasks.cfg': `${BUILT['server/etc/tasks.cfg']}[gone]\nCMD $XYMONHOME/ext/gone.sh\n[own]\nCMD $XYMONHOME/ext/own.sh --dir=/srv/watched\nLOGFILE /var/log/own.log\n`,
    'server/ext/own.sh': '#!/bin/sh\ndate >/home/xymon/server/tmp/own\n',
    'server/bin/xymond': Buffer.from('\x7fELF\0'),
    'server/bin/helper': Buffer.from('\x7fELF\0/home/xymon/data'),
    'server/download/client.tar': '/home/xymon/data',
    'server/tmp/ping..status': 'db 1 2\n',
    'server/www/notes/db.example.com.html': 'a note',
    'server/www/periodic/2026/index.html': 'a report',
    'server/www/xymon.html': 'stale',
    'server/www/lab/lab.html': 'stale',
    'server/web/a_header': '',
    'server/web/b_header': '',
    'server/web/own_header': '',
    'cgi-bin/svcstatus.sh': '',
    'cgi-bin/inventory.pl': '',
    [`data/hostdata/db.example.com/${T}`]: 'client report',
    '/var/run/xymond.pid': '4711\n',
  });
  for (const name of ['a', 'b']) fs.utimesSync(site.at(`server/web/${name}_header`), 1000, 1000);
  fs.chmodSync(site.at('server/etc'), 0o700);
  writeFile(site.at('/srv/git/alerts.cfg'), 'HOST=*\n');
  fs.symlinkSync('/srv/git/alerts.cfg', site.at('server/etc/alerts.cfg'));
  const before = snapshotOf(site.root);
  const foreseen = await site.run({ isDryRun: true });
  expect(fs.existsSync(site.home)).toBe(false);
  const report = await site.run();
  expect(snapshotOf(site.root)).toEqual(before);
  expect(foreseen.split('What needs')[0]).toBe(report.split('What needs')[0]);

  const included = `${site.home}/etc/included`;
  expect(site.read('etc/hosts.cfg')).toBe(
    `# /home/xymon/data \xe9\r\ninclude ${included}/srv/more.cfg\ninclude ${included}/home/xymon/near.cfg\npage lab Lab\n`,
  );
  const same = {
    'etc/included/srv/more.cfg': '/srv/more.cfg',
    'etc/alerts.cfg': '/srv/git/alerts.cfg',
    [`var/hostdata/db.example.com/${T}`]: `data/hostdata/db.example.com/${T}`,
  };
  for (const name of [
    'etc/client-local.cfg',
    'bin/helper',
    'download/client.tar',
    'tmp/ping..status',
    'www/notes/db.example.com.html',
    'www/periodic/2026/index.html',
  ])
    same[name] = `server/${name}`;
  for (const [name, old] of Object.entries(same))
    expect(site.read(name), name).toBe(fs.readFileSync(site.at(old), 'latin1'));
  expect(fs.lstatSync(join(site.home, 'etc/alerts.cfg')).isFile()).toBe(true);
  expect(['www/xymon.html', 'www/lab', 'var/hist/db.example.com'].filter(site.has)).toEqual([]);
  expect(fs.statSync(join(site.home, 'etc')).mode & 0o777).toBe(0o700);
  expect(site.read('bin/xymond')).toContain('Written by Bigboard');
  expect(site.read('ext/own.sh')).toContain(`>${site.home}/tmp/own`);
  expect(fs.statSync(join(site.home, 'ext/own.sh')).mode & 0o111).toBe(0o111);
  expect(site.read('etc/tasks.cfg')).toContain(`--dir=/srv/watched\nLOGFILE ${site.home}/var/other/var/log/own.log`);
  const env = {};
  expect(applyEnvFile(join(site.home, 'etc/xymonserver.cfg'), env).diagnostics).toEqual([]);
  expect(env).toMatchObject({
    XYMONWEBHOST: 'http://old.example.com:8984',
    BIGBOARD_WEB_GROUPS: `${included}/etc/groups.www`,
    BIGBOARD_WEB_USERS: `${included}/etc/users.www`,
  });
  const looks = report.split('What needs a look')[1];
  for (const words of [
    'copied while it ran',
    '[gone]',
    'SLA=W:0900:1700',
    'own_header',
    'inventory.pl',
    'anyone may disable',
    'clerk',
  ])
    expect(looks).toContain(words);
  expect(looks).not.toMatch(/\[own\]|a_header|svcstatus|secret|make no sense/);
  expect(looks).toContain('etc/alerts.cfg:1: error: this rule has no recipient');
  expect(report).toContain(`ext/own.sh:2: ${site.home}/tmp/own\n`);
});

test("Hobbit's site starts in its new home, with its shared folders left alone", async () => {
  const [port, web] = [await freePort(), await freePort()];
  const old = oldSite(
    {
      'server/etc/hobbitserver.cfg': `BBHOME="/home/xymon/server"\nBBVAR="/home/xymon/data"\nBBTMP="/tmp"\nBBSERVERLOGS="/var/log"\nBBHOSTS="$BBHOME/etc/bb-hosts"\nBBPORT="${port}"\nOTHER="/tmp"\n`,
      'server/etc/hobbitlaunch.cfg':
        '[hobbitd]\nENVFILE /home/xymon/server/etc/hobbitserver.cfg\nCMD hobbitd --listen=127.0.0.1 --restart=$BBTMP/hobbitd.chk\n',
      'server/etc/bb-hosts': '127.0.0.3 db\n',
      '/tmp/hobbitd.chk': `@@HOBBITDCHK-V1||db|cpu|127.0.0.3|red||green|${T}|${T}|4000000000|0|0||0|status db.cpu red hot||\n`,
      '/tmp/not-ours': '',
    },
    {},
  );
  await old.run();
  expect(old.read('etc/hobbitserver.cfg')).toContain('OTHER="/tmp"');
  expect(old.has('var/tmp/not-ours')).toBe(false);
  fs.appendFileSync(join(old.home, 'etc/xymonserver.d/zz-bigboard.cfg'), `BIGBOARD_WEB_LISTEN="127.0.0.1:${web}"\n`);
  const site = Object.assign(await Site.create(), { port, env: { PATH: process.env.PATH } });
  const launcher = site.spawn('start', '--home', old.home);
  await untilSaid(launcher, `Open http://127.0.0.1:${web}`);
  expect(await site.send('query db.cpu')).toBe('red hot\n');
  const { code, err } = await site.run('migrate', ['/home/xymon', '--root', old.root, '--home', old.home]);
  expect([code, err]).toEqual([1, expect.stringContaining('already running')]);
});

test('history and the logs reach the event record once', async () => {
  const notice = (time, rest = '') =>
    `Tue Dec  1 00:05:00 2026 db.example.com.cpu (127.0.0.3) oncall@example.com[3] ${time} 200${rest}\n`;
  const site = oldSite({
    '/var/log/xymon/notifications.log': notice(T + 302),
    '/var/log/xymon/notifications.log.2.gz': gzipSync(notice(T + 1, ' 60')),
    '/var/log/xymon/acknowledge.log': `${T + 400}\t7\t10\t7\tnp_filename_not_used\tdb.example.com.cpu\tred\ton it\\nAcked by: oncall (127.0.0.1)\n`,
  });
  await site.run();
  const { reader, log, add, writer } = site.record();
  const [ack, , red, recovery] = reader.events({ limit: 9 });
  expect(ack).toMatchObject({ state: 'ack', who: 'oncall (127.0.0.1)', note: 'on it', untilSec: T + 1000 });
  expect(red).toMatchObject({
    host: 'db.example.com',
    oldColor: 'green',
    oldSinceMs: T * 1000,
    who: '127.0.0.3',
    clientSec: T,
  });
  expect([reader.text(red.id), recovery.note, recovery.who]).toEqual([
    'red hot \xe9',
    'recovered',
    'oncall@example.com',
  ]);
  expect(await site.run()).toContain('Nothing new');

  // Side by side, Bigboard has seen the green for itself, a moment later.
  add([event((T + 600) * 1000 + 250, 'green', { host: 'db.example.com' })]);
  const more = [`green ${T + 600} 100`, `yellow ${T + 700} 0`, `blue ${T + 700}`].map(
    (rest) => `Tue Dec  1 00:11:40 2026 ${rest}`,
  );
  site.write('data/hist/db,example,com.cpu', `${HIST} 300\n\0\0\0\n${more.join('\n')}`);
  const disabled =
    'blue Disabled until Wed Dec  2 00:00:00 2026\n\n\nDisabled by: oncall @ ::1\nReason: tapes\n\n\nStatus message when disabled follows:\n\nyellow warm\n';
  site.write('data/histlogs/db_example_com/cpu/Tue_Dec_1_00:11:40_2026', disabled + TRAILER);
  fs.renameSync(site.at('/var/log/xymon/notifications.log'), site.at('/var/log/xymon/notifications.log.1'));
  site.write('/var/log/xymon/notifications.log', notice(T + 800));
  expect(await site.run()).toContain('make no sense');
  const states = () => log().map((line) => line.split(' ')[1]);
  expect(states().join(' ')).toBe('green notification red notification ack green yellow blue disable notification');
  const [, disable, blue, yellow] = reader.events({ limit: 4 });
  expect([disable.who, disable.note, reader.text(blue.id), reader.text(yellow.id)]).toEqual([
    'oncall @ ::1',
    'tapes',
    'yellow warm\n',
    undefined,
  ]);

  const all = log();
  fs.writeFileSync(
    join(site.home, 'migration.json'),
    '{"format":1,"source":"/home/xymon/server","config":{},"data":{},"history":{}}',
  );
  await site.run();
  expect(log()).toEqual(all);
  writer.inTransaction(() => writer.drop('db.example.com'));
  await site.run();
  expect(log()).toEqual([]);
});

test('configuration follows the source, unless it was edited in the new home', async () => {
  const names = ['changed', 'edited', 'both', 'deleted'];
  const site = oldSite(Object.fromEntries(names.map((name) => [`server/etc/hosts.d/${name}`, '# old\n'])));
  await site.run();
  for (const name of ['changed', 'both']) site.write(`server/etc/hosts.d/${name}`, '# theirs\n');
  for (const name of ['edited', 'both']) writeFile(join(site.home, 'etc/hosts.d', name), '# ours\n');
  fs.rmSync(site.at('server/etc/hosts.d/deleted'));
  const report = await site.run();
  expect(names.map((name) => site.has(`etc/hosts.d/${name}`) && site.read(`etc/hosts.d/${name}`))).toEqual([
    '# theirs\n',
    '# ours\n',
    '# ours\n',
    false,
  ]);
  expect(report).toMatch(/changed in both places.*\n +etc\/hosts.d\/both\n {2}-/);
});

test('a list of drop-ins that is copied along does not hide the added task', async () => {
  const list = '/opt/x/var/run/xymon/tasks-include.cfg';
  const site = oldSite({ 'server/etc/tasks.cfg': `${BUILT['server/etc/tasks.cfg']}include ${list}\n`, [list]: '' });
  await site.run();
  expect(site.read('etc/tasks.cfg')).toContain(`include ${site.home}/etc/tasks.d/zz-bigboard.cfg`);
});

test('links follow the source too', async () => {
  const site = oldSite({ 'server/etc/a': '# a', 'server/etc/b': '# b', 'server/etc/was-file': '# file' });
  const link = (name, to) => {
    fs.rmSync(site.at(`server/etc/${name}`), { force: true });
    fs.symlinkSync(to, site.at(`server/etc/${name}`));
  };
  for (const name of ['turned', 'gone', 'was-link']) link(name, 'a');
  link('past', '../../data/hist/db.example.com');
  expect(await site.run()).toMatch(/lead to what has not come over:\n +etc\/past/);
  for (const name of ['turned', 'was-file']) link(name, 'b');
  for (const name of ['gone', 'was-link']) fs.rmSync(site.at(`server/etc/${name}`));
  site.write('server/etc/was-link', '# own');
  await site.run();
  const contents = ['a', 'turned', 'was-file', 'was-link'].map((name) => site.read(`etc/${name}`));
  expect([...contents, site.has('etc/gone')]).toEqual(['# a', '# b', '# b', '# own', false]);
});

test('what cannot be decided is reported, and no password with it', async () => {
  const reads = '#!/bin/sh\ncat /home/xymon/data/x\n';
  const site = oldSite({
    'server/etc/alerts.cfg': 'HOST=*\n SCRIPT /usr/local/bin/page oncall\n',
    '/usr/local/bin/page': reads,
    'data/own/job': reads,
    'server/ext/a.sh':
      '#!/bin/sh\ncat "$XYMONSERVERROOT"/data/x\nmysql -pS3cret >/home/xymon/data/x\nssh db ls /home/xymon/data\ncd /home/xymon\n',
    'server/www/rota.html': 'ours',
    'server/www/index.html': 'ours',
    'data/hist/db,example,com.cpu.bak': HIST,
  });
  fs.mkdirSync(site.home, 0o755);
  const report = await site.run();
  expect(report).toMatch(/may still lead into the source:\n +ext\/a.sh:2\n +ext\/a.sh:5\n {2}-/);
  expect(report).toMatch(/another machine:\n +ext\/a.sh:4\n {2}-/);
  expect(report).toMatch(/are not changed.*\n +\/usr\/local\/bin\/page:2\n +\/home\/xymon\/data\/own\/job:2\n/);
  expect(report).toMatch(/front page.*\n.*index.html[^]*not named like.*\n.*cpu.bak/);
  expect(report).not.toContain('S3cret');
  expect([site.read('www/rota.html'), fs.statSync(site.home).mode & 0o777]).toEqual(['ours', 0o750]);
  expect(site.record().log()).toHaveLength(2);
});

test('root does not follow a link to what its maker may not read', async ({ skip }) => {
  skip(process.getuid() !== 0, 'only root can give a link away');
  const site = oldSite({ '/srv/open': '', '/srv/closed': '', '/srv/vault/inner': '' });
  for (const name of ['closed', 'vault']) fs.chmodSync(site.at(`/srv/${name}`), 0o700);
  const links = { open: '/srv/open', closed: '/srv/closed', inner: '/srv/vault/inner', all: '/srv' };
  for (const [name, to] of Object.entries(links)) {
    fs.symlinkSync(to, site.at(`server/etc/${name}`));
    fs.lchownSync(site.at(`server/etc/${name}`), 4711, 4711);
  }
  expect(await site.run()).toContain('their makers may not read');
  const names = ['open', 'closed', 'inner', 'all/open', 'all/closed'];
  expect(names.filter((name) => site.has(`etc/${name}`))).toEqual(['open', 'all/open']);
});

test.each(['Tue Dec  1', 'Tue Dec 01'])('the text of a change on %s is looked for without a zero', (day) => {
  expect(periodsIn(`${day} 00:05:00 2026 red ${T}`)[0].logName).toBe('Tue_Dec_1_00:05:00_2026');
});

test('of RRD files and checkpoints the newer wins, and none of ours is lost', async () => {
  const site = oldSite();
  const [theirs, ours] = [
    (name) => site.at(`data/rrd/db/${name}.rrd`),
    (name, folder = 'var') => join(site.home, folder, `rrd/db/${name}.rrd`),
  ];
  const sample = (path, seconds) => updateRrd(path, [{ timeSec: T + seconds, values: new Map([['la', '1']]) }]);
  for (const name of ['behind', 'ahead', 'overtaken', 'foreign']) createRrd(theirs(name), GAUGE, T);
  const foreign = fs.readFileSync(theirs('foreign'));
  foreign.subarray(16, 24).reverse();
  fs.writeFileSync(theirs('foreign'), foreign);
  fs.writeFileSync(theirs('broken'), 'RRD');
  fs.utimesSync(site.at('server/tmp/xymond.chk'), 1000, 1000);
  expect(await site.run()).toMatch(/damaged.*\n.*broken.rrd[^]*rrdtool dump.*rrdtool restore.*\n.*foreign.rrd/);
  expect(fs.existsSync(ours('foreign'))).toBe(false);

  for (const name of ['behind', 'ahead', 'overtaken']) sample(theirs(name), 600);
  sample(ours('ahead'), 900);
  sample(ours('overtaken'), 300);
  site.write('server/tmp/xymond.chk', 'theirs');
  fs.utimesSync(site.at('server/tmp/xymond.chk'), 2000, 2000);
  writeFile(join(site.home, 'tmp/xymond.chk.journal.1'), 'ours');
  expect(await site.run()).toMatch(/newer in the new home.*\n +tmp\/xymond.chk\n +var\/rrd\/db\/ahead.rrd/);
  const paths = [ours('behind'), ours('ahead'), ours('overtaken'), ours('overtaken', 'var/replaced/var')];
  expect(paths.map((path) => withRrd(path, 'r', lastUpdateSec) - T)).toEqual([600, 900, 600, 300]);
  expect([site.read('tmp/xymond.chk'), site.has('var/replaced/var/rrd/db/behind.rrd')]).toEqual(['', false]);
  fs.rmSync(join(site.home, 'tmp/xymond.chk'));
  await site.run();
  expect(site.read('tmp/xymond.chk')).toBe('theirs');
});

test.each([
  ['no site', () => ({ source: '/srv' }), /found no xymonserver.cfg/],
  ['a copy without --root', (site) => ({ source: site.at(''), root: undefined }), /with --root/],
  ['a home in the source', (site) => ({ home: site.at('data/new') }), /apart from the source/],
  ['a home around the source', (site) => ({ home: site.at('') }), /apart from the source/],
  ['a home with a blank', (site) => ({ home: `${site.home} 2` }), /with a blank/],
  ['a home in use', () => ({ home: scratchFolder({ 'etc/hosts.cfg': '' }) }), /no migration made/],
  ['a later format', () => ({ home: scratchFolder({ 'migration.json': '{"format":2}' }) }), /later version/],
  ['an unknown owner', () => ({ owner: 'no-such-user' }), /--owner/],
  [
    'a link from the home into the source',
    (site) => {
      fs.mkdirSync(site.home);
      fs.symlinkSync(site.at('data'), join(site.home, 'var'));
    },
    /leads into the source/,
  ],
])('it refuses %s', async (_, request, message) => {
  const site = oldSite();
  const before = snapshotOf(site.root);
  await expect(site.run(request(site))).rejects.toThrow(message);
  expect(snapshotOf(site.root)).toEqual(before);
});

function repointed(content) {
  const map = new PathMap(new Tree());
  map.claim('/old/xymon', '/new');
  return repoint(content, { map, env: { TOP: '/old', HOME: '/old/xymon' }, etc: '/old/xymon/etc', onlyIncludes: false })
    .content;
}

test.each([
  ['PATH=/bin:/old/xymon/bin:/old/xymon', 'PATH=/bin:/new/bin:/new'],
  ['cat "/old/xymon/$X" -f/old/xymon/a', 'cat "/new/$X" -f/new/a'],
  ['$TOP/xymon/a ${TOP}/xymon $HOME/a $HOME/../xymon/a', '/new/a /new $HOME/a /new/a'],
  ['X=${Y:-/old/xymon/a}', 'X=${Y:-/new/a}'],
  ['/old/xymon2 /old/xymon.bak /srv/old/xymon $OTHER/old/xymon http://old/xymon', null],
  ['# /old/xymon', null],
  ['#!/bin/sh\nTOP=$1\nls $TOP/xymon', null],
  ['#!/bin/sh\nB="/old"\nls $B/xymon/a', '#!/bin/sh\nB="/old"\nls /new/a'],
])('repointing %s', (line, wanted) => {
  expect(repointed(Buffer.from(line)).toString()).toBe(wanted ?? line);
});

test.each([
  ['CR', Buffer.from('XYMONHOME="/home/xymon/server"\r')],
  ['UTF-16', Buffer.from('\ufeffA=1\r\n', 'utf16le')],
])('a settings file in %s can read the line that is added to it', async (_, content) => {
  const site = oldSite({ 'server/etc/xymonserver.cfg': content });
  await site.run();
  const env = {};
  expect(applyEnvFile(join(site.home, 'etc/xymonserver.cfg'), env).diagnostics).toEqual([]);
  expect(env.XYMONWEBHOST).toBe('http://localhost:8984');
});

test('a file in UTF-16 is repointed too', () => {
  expect(repointed(Buffer.from('\ufeffA=/old/xymon\r\n', 'utf16le')).toString()).toBe('A=/new\r\n');
});

test('any bytes pass unchanged, and upset no reader', () => {
  const property = fc.property(fc.uint8Array({ maxLength: 200 }), (bytes) => {
    const text = Buffer.from(bytes).toString('latin1');
    expect(repointed(Buffer.from(bytes)).equals(bytes)).toBe(true);
    expect([ackIn(text), notificationIn(text), periodsIn(`${text}\n${HIST}`).length]).toEqual([
      undefined,
      undefined,
      2,
    ]);
  });
  fc.assert(property, { seed: 1984 });
});

test('a terminal gets a progress bar, which is cleared at the end', () => {
  const written = [];
  expect([...withProgress('RRD files', [1, 2], { isTTY: true, write: (text) => written.push(text) })]).toEqual([1, 2]);
  expect([written[0], written.at(-1)]).toEqual([expect.stringMatching(/RRD files +\[\.+\] 0 of 2/), '\r\x1b[K']);
});

test("without Debian's init script, its includes follow their folders", () => {
  const folder = scratchFolder({ 'xymonserver.d/a.cfg': 'A=1\n', 'xymonserver.d/b.cfg.old': 'B=1\n' });
  writeFile(
    join(folder, 'top'),
    `XYMONSERVERS="a b"\ninclude ${folder}/run/xymon/bbdisp-runtime.cfg\ninclude ${folder}/run/xymon/xymonserver-include.cfg\n`,
  );
  const [env, later] = [{}, {}];
  expect(applyEnvFile(join(folder, 'top'), env).diagnostics).toEqual([]);
  expect([env.A, env.B, env.XYMSRV, env.XYMSERVERS]).toEqual(['1', undefined, '0.0.0.0', 'a b']);
  writeFile(join(folder, 'run/xymon/xymonserver-include.cfg'), 'A=2\n');
  applyEnvFile(join(folder, 'top'), later);
  expect(later.A).toBe('2');
});
