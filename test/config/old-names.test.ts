import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { applyEnvFile } from '../../lib/config/env-file.js';
import { downtimeCause, downtimesOf } from '../../lib/hosts/periods.js';
import { programName, writeHomeTools } from '../../lib/process/home-tools.js';
import { describeWithPeers } from '../support/peers.js';
import { freePort } from '../support/ports.js';
import { scratchFolder, Site, until, untilSaid } from '../support/site.js';

test('a Hobbit site runs from its own files, programs and variables', async () => {
  const [site, web] = [await Site.create(), await freePort()];
  const task = (name, command, more = '') =>
    `[${name}]\nENVFILE ${site.home}/etc/hobbitserver.cfg\nCMD ${command}\n${name === 'hobbitd' ? '' : 'NEEDS hobbitd\n'}${more}\n`;
  fs.rmSync(site.path('etc/hosts.cfg'));
  site.write(
    'etc/bb-hosts',
    '127.0.0.1 hobbit # noconn\n127.0.0.2 web # noconn oracle nobb2 NK:procs\n127.0.0.3 shut # noconn SLA=*:0000:0001\n',
  );
  site.write(
    'etc/hobbitserver.cfg',
    `BBSERVERHOSTNAME="hobbit"\nBBHOME="${site.home}"\nBBVAR="$BBHOME/data"\nBBWWW="$BBHOME/www"\nBBPORT="${site.port}"\nBB="$BBHOME/bin/bb"\nBBHOSTS="$BBHOME/etc/bb-hosts"\nMACHINE="hobbit"\n`,
  );
  site.write('etc/hobbit-clients.cfg', 'HOST=web\n  PROC nothing\n');
  site.write('etc/bbcombotest.cfg', 'web.both = web.procs && web.oracle\n');
  site.write(
    'ext/oracle.sh',
    '#!/bin/sh\n$BBHOME/bin/bbhostgrep oracle | while read ip host rest; do $BB $BBDISP "status $host.oracle green $ip"; done\n',
  );
  site.write(
    'etc/hobbitlaunch.cfg',
    [
      task('hobbitd', 'hobbitd --bbhosts=$BBHOSTS --listen=127.0.0.1 --checkpoint-file=$BBTMP/hobbitd.chk'),
      task('rrd', 'hobbitd_channel --channel=status hobbitd_rrd --rrddir=$BBVAR/rrd'),
      task('client', 'hobbitd_channel --channel=client $BBHOME/bin/hobbitd_client'),
      task('display', 'bbgen --hobbitd --bb2-colors=red --report', 'INTERVAL 2'),
      task('net', 'bbtest-net --report', 'INTERVAL 5m'),
      task('retest', '$BBHOME/ext/bbretest-net.sh', 'INTERVAL 5m'),
      task('combo', '$BBHOME/bin/bbcombotest', 'INTERVAL 2'),
      task('oracle', '$BBHOME/ext/oracle.sh', 'INTERVAL 5m'),
      task('web', `web --listen=127.0.0.1:${web}`),
    ].join(''),
  );
  site.env = { PATH: process.env.PATH, TZ: 'UTC', BBHOME: site.home };
  const launcher = site.spawn('start');
  await untilSaid(launcher, 'Open http');
  await site.send('status web.cpu red up: 1 day, 1 users, 9 procs, load=9.00');
  await site.send('client web.linux\n[ps]\nPID CMD\n1 init\n');
  const board = async () => (await site.send('xymondboard fields=hostname,testname,color')).split('\n');
  await expect
    .poll(board)
    .toEqual(
      expect.arrayContaining([
        'hobbit|hobbitd|green',
        'hobbit|bbgen|green',
        'hobbit|bbtest|green',
        'web|oracle|green',
        'web|procs|red',
        'web|both|red',
      ]),
    );
  const page = async (name) => (await fetch(`http://127.0.0.1:${web}/xymon/${name}`)).text();
  await expect.poll(() => page('bbnk.html')).toContain('procs:red');
  expect(await page('bb2.html')).not.toContain('procs:red');
  await until(() => fs.existsSync(site.path('data/rrd/web/la.rrd')));
  expect(await site.send('config bb-hosts')).toContain('nobb2');
  expect(launcher.err).not.toMatch(/"level":"(?:warn|error|fatal)"/);
  await site.send('status shut.cpu red');
  // The tag's own two minutes, around midnight, are the exception.
  if (Date.now() % 86_400_000 > 150_000) expect(await site.send('query shut.cpu')).toMatch(/^blue/);
});

test.each([
  ['W:0800:1700', '2027-01-06T07:59:59Z', true],
  ['W:0800:1700', '2027-01-06T08:00:00Z', false],
  ['W:0800:1700', '2027-01-09T12:00:00Z', true],
  ['W:0800:1700,6:1100:1300', '2027-01-09T12:00:00Z', false],
  ['W:0800:1700,sat', '2027-01-09T12:00:00Z', false],
])('SLA=%s at %s is downtime: %s', (SLA, time, want) => {
  expect(downtimeCause(downtimesOf({ SLA }), 'cpu', Date.parse(time) / 1000) !== undefined).toBe(want);
});

test('in xymonserver.cfg an old variable moves nothing', () => {
  const env = {};
  applyEnvFile(`${scratchFolder({ 'xymonserver.cfg': 'BBHOME=/opt/bb' })}/xymonserver.cfg`, env);
  expect(env).toEqual({ BBHOME: '/opt/bb' });
});

test("a site's own script in bin/ is kept and run, and Xymon's program there means ours", () => {
  const home = scratchFolder({ 'bin/xymongen': '#!/bin/sh\n', 'bin/xymonnet': '\x7fELF' });
  writeHomeTools(home);
  const names = [
    'bin/xymongen',
    'bin/xymonnet',
    'bin/combostatus',
    'bin/web',
    'ext/xymonnet-again.sh',
    'other/xymonnet',
  ];
  expect(names.map((name) => programName(`${home}/${name}`, { XYMONHOME: home }).replace(home, ''))).toEqual([
    '/bin/xymongen',
    'xymonnet',
    'combostatus',
    '/bin/web',
    'xymonnet-again',
    '/other/xymonnet',
  ]);
  expect(fs.readFileSync(`${home}/bin/xymonnet`, 'utf8')).toBe('\x7fELF');
});

test('the tools work from an empty environment, and xymongrep can leave out what is down', async () => {
  const site = await Site.create({
    hosts: '127.0.0.2 a # db SLA=*:0000:2400\n127.0.0.3 down # db\n127.0.0.4 off # db\n',
  });
  site.write('etc/xymonserver.cfg', `XYMONDPORT=${site.port}\nGREETING="two words"\n`);
  await site.startDaemon();
  writeHomeTools(site.home);
  const tool = (name, ...args) => execFileSync(site.path(`bin/${name}`), args, { env: {}, encoding: 'utf8' });
  tool(
    'bbcmd',
    'sh',
    '-c',
    '$BB $BBDISP "status down.conn red $GREETING"; xymon $XYMSRV "status off.db green"; bb $XYMSRV "disable off.db 5 x"',
  );
  expect(tool('xymon', '127.0.0.1', 'query down.conn')).toBe('red two words\n');
  expect(tool('xymoncmd', 'xymongrep', '--no-down=db', 'db')).toBe('127.0.0.2 a # db INSIDESLA\n');
  expect(tool('xymoncmd', 'bbhostgrep', '--no-down', '--loadhostsfromxymond', '--noextras', 'db')).toBe(
    '127.0.0.2 a # db\n127.0.0.4 off # db\n',
  );
  const runs = await Promise.all(
    [
      ['xymoncmd', 'sh', '-c', 'exit 7'],
      ['xymoncmd', 'nothing'],
      ['xymondigest', 'crc'],
      ['xymoncfg', 'nothing'],
    ].map(([name, ...args]) => site.run(name, args)),
  );
  expect(runs.map(({ code }) => code)).toEqual([7, 1, 1, 1]);
});

describeWithPeers(['xymongrep', 'xymoncfg', 'xymondigest'], "beside Debian's tools", () => {
  const hosts = `# comment\n0.0.0.0 .default. # dialup\n127.0.0.1 a.example.com # oracle !oracle:1 ?ORACLE ~oracle http://a/ testip "oracle x"
0.0.0.0 .default. #\npage p P\n127.0.0.2 b # oracle NAME:"b c" NET:x\npage q Q\n127.0.0.4 d # DOWNTIME=*:0000:2400 oracle \\\n  caf\xe9\n127.0.0.4 d # oracle noconn
netinclude net.cfg\ndispinclude web.cfg\ninclude more.cfg\n`;
  const files = {
    'etc/net.cfg': '127.0.0.7 net # oracle\n',
    'etc/web.cfg': '127.0.0.8 web # oracle\n',
    'etc/more.cfg': '127.0.0.9 more # http://m/\n',
    env: '# c\nA="x y" # c\nB=$A/z\narea/D="2"\n',
  };
  const calls = [
    ...[
      'oracle',
      '--noextras --web oracle',
      '--net oracle* http* NAME:*',
      '*',
      '!oracle',
      'XYMONNETWORK=x oracle',
      'XYMONNETWORK=y --test-untagged oracle',
    ].map((args) => `xymongrep ${args}`),
    ...['xymoncfg', 'xymoncfg --web', 'xymoncfg --net', 'xymoncfg -s env', 'xymoncfg -c env'],
    ...['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'rmd160 env'].map((args) => `xymondigest ${args}`),
  ];
  test('they print the same', async () => {
    const outputs = async (kind) => {
      const site = await Site.create({ kind, hosts: Buffer.from(hosts, 'latin1'), files });
      const found = {};
      for (const call of calls) {
        const [program, ...args] = call.replace(/ XYMONNETWORK=\w+/, '').split(' ');
        site.env.XYMONNETWORK = /XYMONNETWORK=(\w+)/.exec(call)?.[1];
        found[call] = (await site.run(program, args, 'some input')).out;
      }
      return found;
    };
    const [theirs, ours] = await Promise.all(['xymon', 'bigboard'].map(outputs));
    expect(theirs['xymongrep oracle']).toContain('a.example.com');
    expect(ours).toEqual(theirs);
  });
});
