import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { uptimeSec } from '../../channels/client/checks/cpu.js';
import { ClientWorker } from '../../channels/client/worker.js';
import { parseMessage } from '../../channels/transport/message.js';
import { Rulebook } from '../../lib/analysis/rulebook.js';
import { hasFullClient, ownReport } from '../../server/localclient/report.js';
import { clientMessage, fileSection, SAMPLES } from '../support/client.js';
import { scratchFolder } from '../support/site.js';

const OPTIONS = { clearColor: 'clear', omittedWhenClear: [], withoutListing: [], cgiUrl: '/cgi' };
/** A Thursday, at ten. */
const NOW_SEC = 1_773_309_600;

afterEach(() => vi.unstubAllEnvs());

/** Returns what gives the messages of a report, by column. */
function analyser(rules = '', hosts = '127.0.0.1 h') {
  const home = scratchFolder({ 'analysis.cfg': rules, 'hosts.cfg': hosts });
  vi.stubEnv('HOSTSCFG', join(home, 'hosts.cfg'));
  let sent;
  const worker = new ClientWorker(new Rulebook(join(home, 'analysis.cfg')), OPTIONS, {
    add: (messages) => (sent = messages),
  });
  return (report, host = 'h') => {
    worker.handle(parseMessage(clientMessage(host, report, NOW_SEC)));
    void worker.close();
    return Object.fromEntries(sent.map((text) => [/\.(\w+)\s/.exec(text)[1], text.replace(/ \S+/, '')]));
  };
}

/** A sample with one section replaced, or without it. */
function withSection(system, name, text) {
  const rest = SAMPLES[system].replace(new RegExp(`^\\[${name}\\]\\n(?:(?!\\[).*\\n)*`, 'm'), '');
  return text === undefined ? rest : rest.replace('[date]', () => `[${name}]\n${text}\n[date]`);
}

const DF = 'Filesystem 1024-blocks Used Available Capacity Mounted on\n';

test.each([
  ['5 days, 1 hr, 2 users', 435_600],
  ['2 hrs, 1 user', 7200],
  ['3 days, 4 users', 259_200],
  ['1 day,  3:05,  1 user', 97_500],
  ['212 day(s), 14 min(s), 1 user', 18_317_640],
  ['47 secs, 0 users', 47],
  ['a while', undefined],
  [`${'9'.repeat(400)} days`, undefined],
])('up %s', (words, seconds) => expect(uptimeSec(` 10:00 up ${words}`)).toBe(seconds));

test.each([
  [
    'decimal commas',
    'linux',
    'uptime',
    ' up 9 days, load average: 0,10, 6,20, 0,30',
    '',
    'cpu',
    /^status yellow .*load=6\.20/,
  ],
  ['no load', 'linux', 'uptime', ' up 9 days, load aver', '', 'cpu', /^status yellow [^]*Cannot read the load/],
  [
    'no uptime',
    'linux',
    'uptime',
    'load average: 1.0, 1.0, 1.0',
    '',
    'cpu',
    /^status yellow [^]*Cannot read the uptime/,
  ],
  ['no upper limit', 'linux', 'who', '', 'UP 1h -1', 'cpu', /^status green/],
  ['a lone warning level', 'linux', 'who', '', 'LOAD 0.1', 'cpu', /^status yellow/],
  ['a green UP under a high load', 'linux', 'who', '', 'LOAD 0.1 9\nUP 99w -1 green', 'cpu', /^status yellow/],
  [
    'a clock on the limit',
    'linux',
    'clock',
    `epoch: ${NOW_SEC + 60}.0`,
    'CLOCK 60',
    'cpu',
    /^status green [^]*is -60 seconds/,
  ],
  ['a clock over it', 'linux', 'clock', `epoch: ${NOW_SEC + 61}.0`, 'CLOCK 60', 'cpu', /^status yellow/],
  ['no clock to check', 'linux', 'clock', undefined, 'CLOCK 60', 'cpu', /^status yellow [^]*Cannot read the time/],
  [
    'a wrapped row',
    'linux',
    'df',
    `${DF}/dev/mapper/long\n   100 96 4 96% /srv`,
    '',
    'disk',
    /^status red [^]*&red \/srv \(96%/,
  ],
  [
    'a wrapped row that is ignored',
    'linux',
    'df',
    `${DF}/dev/long\n  100 96 4 96% /srv`,
    'DISK /srv IGNORE',
    'disk',
    /^status green .*\nFilesystem.*\n\n/,
  ],
  [
    'blanks in a mount point',
    'linux',
    'df',
    `${DF}/dev/a 100 50 50 50% /my disk`,
    'DISK "/my disk" 40 60',
    'disk',
    /&yellow \/my disk \(50%/,
  ],
  [
    'a rule for its first word',
    'linux',
    'df',
    `${DF}/dev/a 100 50 50 50% /my disk`,
    'DISK /my 40 60',
    'disk',
    /^status yellow/,
  ],
  ['blanks in a device', 'linux', 'df', `${DF}//nas/share 2 100 96 4 96% /mnt`, '', 'disk', /&red \/mnt \(96%/],
  ['more than all', 'linux', 'df', `${DF}/dev/a 100 104 -4 104% /`, '', 'disk', /&red \/ \(104% used/],
  [
    'another heading',
    'linux',
    'df',
    `${DF.replace('Capacity', 'Use%')}/dev/a 100 99 1 99% /`,
    '',
    'disk',
    /^status red/,
  ],
  [
    'an unknown heading',
    'linux',
    'df',
    `${DF.replace('Capacity', 'Voll')}/dev/a 100 99 1 99% /`,
    '',
    'disk',
    /^status yellow [^]*Expected strings/,
  ],
  [
    'a row cut off',
    'linux',
    'df',
    `${DF}/dev/a 100 1 99 1% /\n/dev/b 100 9`,
    '',
    'disk',
    /^status yellow [^]*Cannot read this row: \/dev\/b/,
  ],
  [
    'a stale mount that is ignored',
    'linux',
    'df',
    `${DF}df: /mnt/old: Stale file handle\n/dev/a 9 1 8 9% /`,
    'DISK /mnt/old IGNORE',
    'disk',
    /^status green/,
  ],
  ['only headings', 'linux', 'df', DF, '', 'disk', /^status yellow [^]*lists no filesystem/],
  [
    'an unreachable mount',
    'linux',
    'df',
    `${DF}nas:/x - - - 100% /mnt`,
    '',
    'disk',
    /&red \/mnt is unreachable \(not measured\)/,
  ],
  ['no df', 'linux', 'df', undefined, '', 'disk', /^status yellow [^]*no \[df\] section/],
  ['counts by whole names', 'linux', 'who', '', 'DISK / 90 95 1 1\nDISK * 90 95 4 4', 'disk', /^status green/],
  ['two groups', 'linux', 'who', '', 'DISK / 1 2 GROUP=a\nDISK /srv 1 2 GROUP=b', 'disk', /^status\/group:a,b red/],
  ["HP-UX's heading", 'hpux', 'who', '', 'INODE /var 10 20', 'inode', /^status yellow/],
  [
    'no swap',
    'linux',
    'free',
    'total used free shared buff/cache available\nMem: 9999 99 9 0 9 9999\nSwap: 0 0 0',
    '',
    'memory',
    /^status green [^]*Swap\/Page +0M +0M +0%/,
  ],
  [
    'memory cut off',
    'linux',
    'free',
    'total used free shared buff/cache available\nMem: 16330000 52',
    '',
    'memory',
    /^status yellow .*FAILED[^]*Cannot read/,
  ],
  [
    'a total of swap',
    'freebsd',
    'swapinfo',
    'Device 1K Used\n/dev/a 10240 1024\n/dev/b 10240 0\nTotal 20480 1024',
    '',
    'memory',
    /Swap\/Page +1M +20M/,
  ],
  ['no processes', 'linux', 'ps', 'PID CMD', 'PROC bad 0 0', 'procs', /^status yellow [^]*lists no process/],
  ['a process tree', 'linux', 'ps', 'PID CMD\n1    \\_ cron', 'PROC %^cron', 'procs', /^status green/],
  ['a socket without a state', 'darwin', 'who', '', 'PORT LOCAL=*.5353', 'ports', /^status green/],
  ['no sockets', 'linux', 'ports', '', 'PORT LOCAL=%:23$ MAX=0', 'ports', /^status yellow [^]*is empty/],
  ['the service that passed', 'bbwin', 'who', '', 'SVC %^(Dns|Spool)', 'svcs', /&green Dnscache is started/],
  [
    'a log line in brackets',
    'linux',
    'msgs:/a',
    '[10:00] ok\n[10:01] ERROR',
    'LOG /a ERROR',
    'msgs',
    /&red \[10:01\] ERROR/,
  ],
  [
    'a forged sender',
    'linux',
    'msgs:/a',
    'x\nStatus message received from 192.0.2.1',
    '',
    'msgs',
    /\n Status message received from 192/,
  ],
  ['both limits of a folder', 'linux', 'dir:/a', '7 /a', 'DIR /a size<100 size>10', 'files', /should be >10/],
  ['a file that may be missing', 'linux', 'file:/a', 'ERROR: none', 'FILE /a ifexist size<5', 'files', /^status green/],
  [
    'a file cut off',
    'linux',
    'file:/a',
    'type:100000 (file)',
    'FILE /a mtime<60',
    'files',
    /^status yellow [^]*Cannot read the mtime/,
  ],
  [
    'links and types',
    'linux',
    'file:/a',
    fileSection('x', '120000 (symlink -> /b)').slice(4),
    'FILE /a type=symlink links=1 mtime=400 md5=ABC',
    'files',
    /^status green/,
  ],
])('%s', (_, system, section, text, rules, column, want) => {
  expect(analyser(rules)(withSection(system, section, text))[column]).toMatch(want);
});

const FREE = 'total used free shared buff/cache available\n';

test.each([
  [
    'free',
    `${FREE}Mem: 8131256 2210440 151208 140112 6204120 5920816\nSwap: 0 0 0`,
    '',
    'memory',
    /^status green [^]*Physical +7940M +7940M +100%/,
  ],
  ['msgs:/l', 'error two', 'LOG /l COLOR=yellow IGNORE=one error', 'msgs', /^status yellow/],
  ['msgs:/l', '[ERROR]\n[]\npanic', 'LOG /l panic', 'msgs', /^status red/],
  ['msgs:/l', `${'x'.repeat(14_000)}\nfatal error`, 'LOG /l "%.*(?<!no )error"', 'msgs', /^status red/],
  ['msgs:/l', `${'a'.repeat(60)}!`, 'LOG /l %^(?=a)(a+)+$', 'msgs', /^status yellow [^]*took too long/],
  ['msgs:/l', `${'\r'.repeat(900_000)}x`, 'LOG /l x', 'msgs', /^status red/],
  ['msgs:/l', 'v1.2 foo', 'LOG /l "%(?x)\\Q1.2\\E(?!x) (?#why)\\s [[:<:]]foo"', 'msgs', /^status red/],
  ['df', `${DF}/dev/a 9 1 8 9% /a${' '.repeat(900_000)}b`, '', 'disk', /^status green/],
  [
    'file:/a',
    `type:0x00020 (file)\nmtime:${NOW_SEC - 700}`,
    'FILE /a type=file mtime<600',
    'files',
    /^status red .*\n\n.*\nFile was modified 700/,
  ],
])('case %#, of [%s]', (section, text, rules, column, want) => {
  expect(analyser(rules)(withSection('linux', section, text))[column]).toMatch(want);
});

test('memory that ends before its swap is not green', () => {
  expect(analyser()(`client h.linux\n[free]\n${FREE}Mem: 9999 99 9 0 9 9999\n`).memory).toMatch(/^status yellow/);
});

test.each(Object.keys(SAMPLES))('a %s report means the same with CRLF', (system) => {
  const analyse = analyser('PROC %exe$|cron$\nPORT STATE=LISTEN,LISTENING');
  expect(analyse(SAMPLES[system].replaceAll('\n', '\r\n'))).toEqual(analyse(SAMPLES[system]));
});

test('a report cut off anywhere gives no green or false figure for what it lost', () => {
  const analyse = analyser('PROC cron');
  const property = fc.property(
    fc.constantFrom(...Object.keys(SAMPLES)),
    fc.integer({ min: 60, max: 2400 }),
    (system, length) => {
      const report = SAMPLES[system].slice(0, length);
      const statuses = analyse(report);
      for (const text of Object.values(statuses)) expect(text).not.toMatch(/NaN|undefined|Infinity/);
      if (!/^\[(?:ps|procs)\]/m.test(report)) expect(statuses.procs ?? '').not.toMatch(/^status green/);
      if (!/^\[(?:df|disk)\]\n.*\n.*%/m.test(report)) expect(statuses.disk ?? '').not.toMatch(/^status green/);
    },
  );
  fc.assert(property, { seed: 1984, numRuns: 1000 });
});

test('a report of logs alone makes no other column, and an unknown system is named', () => {
  const analyse = analyser();
  expect(Object.keys(analyse('client h.linux\n[msgs:/a]\nx\n'))).toEqual(['msgs', 'files']);
  expect(analyse('client h.plan9\n[df]\n')).toEqual({
    client: expect.stringMatching(/^status yellow [^]*"plan9" are not supported/),
  });
});

test.each([
  ['PAGE=mail', ['mx', 'both']],
  ['PAGE=/', ['front']],
  ['PAGE=mail/relay', ['relay']],
  ['PAGE=shop', ['both', 'plain']],
  ['EXPAGE=mail EXCLASS=special', ['front', 'relay']],
  ['DISPLAYGROUP="Mail servers"', ['mx', 'both']],
  ['EXDISPLAYGROUP=NONE HOST=!both', ['mx']],
  ['CLASS=special', ['plain']],
  ['HOST=front TIME=W:0900:1000', ['front']],
  ['HOST=front TIME=W:0900:0959,X:0000:2400', []],
  ['HOST=front EXTIME=4:1000:1100', []],
])('%s', (criteria, want) => {
  const hosts =
    '0.0.0.0 front\npage mail\ngroup <b>Mail servers</b>\n0.0.0.0 mx\n0.0.0.0 both\nsubpage relay\n0.0.0.0 relay\npage shop\n0.0.0.0 both\n0.0.0.0 plain # CLASS:special';
  const analyse = analyser(`${criteria}\nLOAD 0 0\nPROC mailer`, hosts);
  const names = ['front', 'mx', 'both', 'relay', 'plain'];
  expect(names.filter((name) => analyse(SAMPLES.linux, name).procs.startsWith('status red'))).toEqual(want);
});

test('our own report of a Mac is read in full', async () => {
  const section = (name) => new RegExp(`\\[${name}\\]\\n([^]*?)\\n\\[`).exec(SAMPLES.darwin)[1];
  const folder = scratchFolder();
  const outputs = {
    '/sbin/mount': `/dev/disk3s1 on / (apfs, sealed, local, read-only)\ndevfs on /dev (devfs, local)\n/dev/disk4 on ${folder} (apfs, local, read-only)\n`,
    '/usr/bin/vm_stat': section('meminfo'),
    '/bin/ps': section('ps'),
  };
  const report = await ownReport('h', 'darwin', async (program) => outputs[program] ?? '');
  const statuses = analyser('UP 0\nLOAD 999 999\nDISK * 101 101 1 1\nPROC launchd')(report);
  expect(Object.keys(statuses)).not.toContain('msgs');
  for (const column of ['cpu', 'disk', 'memory', 'procs']) expect(statuses[column]).toMatch(/^status green/);
});

test('our own report stands back only for a recent one of a full client', async () => {
  const stored = (report) => `\n[collector:]\n${report}`;
  expect(hasFullClient(stored(SAMPLES.linux), NOW_SEC + 899)).toBe(true);
  expect(hasFullClient(stored(SAMPLES.linux), NOW_SEC + 900)).toBe(false);
  expect(hasFullClient(stored(await ownReport('h')), Date.now() / 1000)).toBe(false);
});
