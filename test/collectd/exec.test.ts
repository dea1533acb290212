import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { log } from '../../lib/process/log.js';
import { chooseAccount } from '../../server/collectd/exec/account.js';
import { diagnosticsOf, sample, startInProcess } from '../support/collectd.js';
import { RUNNER, scriptFolder } from '../support/programs.js';
import { until } from '../support/site.js';

const configuration = (lines) => `Interval 0.05\nLoadPlugin exec\n<Plugin exec>\n${lines}\n</Plugin>\n`;
const alarm = (message, meta) => ({ id: sample('h/p/gauge-t', 0).id, timeSec: 5, severity: 'FAILURE', message, meta });

async function start(scripts, lines) {
  const folder = scriptFolder(scripts);
  const rig = await startInProcess(`BaseDir "${folder}"\n${configuration(lines.replaceAll('USER', RUNNER))}`);
  const read = (name) => fs.readFileSync(join(folder, name), 'latin1');
  return { ...rig, read };
}

function isAlive(pid) {
  try {
    return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test('a program is run at each interval, as its user and with no shell between', async () => {
  const warn = vi.spyOn(log, 'warn').mockImplementation(() => undefined);
  onTestFinished(() => warn.mockRestore());
  const script = `echo "# a comment"; echo hello; head -c 70000 /dev/zero; echo; echo oops >&2
    echo "PUTNOTIF severity=okay time=1 message=$(id -un) $1 $2"
    printf %s "PUTVAL $COLLECTD_HOSTNAME/p/gauge-$COLLECTD_INTERVAL N:7"; exit 3`;
  const rig = await start({ once: script }, 'Exec "USER" "./once" "$(id);*" 5');
  await until(() => rig.written.length >= 2);
  expect(rig.written[1]).toMatchObject({ name: 'monitor/p/gauge-0.050', values: [7], intervalSec: 0.05 });
  expect(rig.notifications[0].message).toBe(`${RUNNER} $(id);* 5`);
  expect(rig.troubles().join('\n')).toMatch(/lines of programs were refused: .\/once: /);
  expect(rig.troubles().join('\n')).toContain('runs of programs failed: ./once: it ended with code 3: oops');
  expect(warn).toHaveBeenCalledWith('./once: oops', expect.anything());
});

test('programs that keep running start once, and end with their children at close', async () => {
  const rig = await start(
    {
      polite: `trap 'echo TERM > heard; exit' TERM; sleep 600 & echo "PUTVAL h/p/gauge-a N:$!"; printf 'PUTVAL h/p/gauge N:1'; wait`,
      deaf: `trap '' TERM; sleep 600 & echo "PUTVAL h/p/gauge-b N:$!"; wait`,
      ticker: 'echo "PUTNOTIF severity=okay time=1 message=tick"',
    },
    'Exec "USER" "./polite"\nExec "USER" "./deaf"\nExec "USER" "./ticker"',
  );
  await until(() => rig.written.length >= 2 && rig.notifications.length >= 3);
  const children = rig.written.map(({ values }) => values[0]);
  expect(children.map(isAlive)).toEqual([true, true]);
  await rig.close();
  await until(() => !children.some(isAlive));
  expect([rig.read('heard'), rig.written.length, rig.troubles()]).toEqual(['TERM\n', 2, []]);
});

test('a notification cannot forge a field', async () => {
  const rig = await start({ keep: 'cat > draft; mv draft got' }, 'NotificationExec "USER" "./keep"');
  rig.bus.notify(alarm('two\nlines', { note: 'a\nSeverity: OKAY', severity: 'OKAY', 'x\ny:': 42 }));
  expect(await until(() => rig.read('got'))).toBe(
    'Severity: FAILURE\nTime: 5.000\nHost: h\nPlugin: p\nType: gauge\nTypeInstance: t\n' +
      'note: a Severity: OKAY\nx_y_: 4.200000e+01\n\ntwo\nlines\n',
  );
});

test('notification programs run eight at once, for a minute at most', async () => {
  const rig = await start(
    { hang: 'tail -n 1 >> got; [ -e go ] || exec sleep 600' },
    'NotificationExec "USER" "./hang"',
  );
  const realTimeout = setTimeout;
  const limits = [];
  vi.stubGlobal(
    'setTimeout',
    (work, ms, ...rest) => (ms === 60_000 && limits.push(work), realTimeout(work, ms, ...rest)),
  );
  onTestFinished(() => void vi.unstubAllGlobals());
  const got = () => rig.read('got').trim().split('\n').sort().join('');
  for (const letter of 'abcdefghi') rig.bus.notify(alarm(letter));
  await until(() => got() === 'abcdefgh');
  expect(limits).toHaveLength(8);
  limits[0]();
  await until(() => got() === 'abcdefghi');
  expect(rig.troubles()).toEqual(['1 notifications to programs failed: ./hang: it ran for over 60 s']);
  for (const expire of limits) expire();
});

test.each([
  ['NotificationExec "no-such-user" "true"', 'true: there is no user no-such-user'],
  ['Exec "USER:no-such-group" "true"', 'true: there is no group no-such-group'],
  ['Exec "00" "true"', 'true: programs are not run as root; name another user'],
  ['Exec "USER" "./absent"', './absent: spawn ./absent ENOENT'],
])('%s shows as trouble', async (line, want) => {
  const rig = await start({}, line);
  await until(() => rig.troubles().length > 0);
  expect(rig.troubles()[0]).toContain(`programs could not be started: ${want}`);
});

test('the account is the one named, or none', () => {
  const user = { name: 'probe', uid: 7, gid: 8, home: '/home/probe' };
  const env = { PATH: '/bin', BIGBOARD_SMTP_URL: 'secret' };
  const as = (uid, gid) => chooseAccount(user, gid, { uid, groups: [8, 9], env });
  const theirs = { PATH: '/bin', HOME: '/home/probe', USER: 'probe', LOGNAME: 'probe' };
  expect([as(0), as(0, 20), as(7, 9)]).toEqual([
    { uid: 7, gid: 8, env: theirs },
    { uid: 7, gid: 20, env: theirs },
    { env },
  ]);
  expect(() => as(6)).toThrow('only root can become probe; name the user that Bigboard runs as (uid 6)');
  expect(() => as(7, 20)).toThrow('probe is not in that group');
});

test('bad lines are named', async () => {
  expect(await diagnosticsOf(configuration('Exec "root" "true"\nExec "u"\nExec "u" "/no/such"'))).toEqual([
    'collectd.conf:4: programs are not run as root; name another user',
    'collectd.conf:5: Exec takes "user[:group]", a program and its arguments, but found "u"',
    'collectd.conf:6: there is no program /no/such',
  ]);
});
