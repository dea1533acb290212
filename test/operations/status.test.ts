import fs from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { problemsIn } from '../../cli/status/gather.js';
import { bigboard, startHome } from '../support/operations.js';
import { scratchFolder, until } from '../support/site.js';

const failed = { atSec: 900, hasFailed: true, how: 'ended with exit code 1' };

test.each([
  ['a task 59 s after its restart', { startedSec: 941, lastExit: failed }, 1],
  ['a task 60 s after its restart', { startedSec: 940, lastExit: failed }, 0],
  ['a scheduled task that failed', { state: 'scheduled', restarts: null, lastExit: failed }, 1],
  ['a disabled task that failed', { state: 'disabled', lastExit: failed }, 0],
  ['a run 60 s late', { state: 'scheduled', nextRunSec: 940 }, 0],
  ['a run 61 s late', { state: 'scheduled', nextRunSec: 939 }, 1],
  ['a worker that cannot start', { state: 'waiting' }, 1],
])('%s', (_, changes, count) => {
  const task = {
    name: 'a',
    state: 'running',
    startedSec: null,
    restarts: 1,
    lastExit: null,
    nextRunSec: null,
    ...changes,
  };
  const facts = { launcher: {}, orphans: [], tasks: [task], daemon: 'answering', readers: [], outbox: null };
  expect(problemsIn(facts, 1000)).toHaveLength(count);
});

test('status follows a site through a backlog, a crash, a blocked alert, a hang and a stop', async () => {
  // So long that the sockets must go elsewhere.
  const name = 'long'.repeat(20);
  const home = `${scratchFolder({
    [`${name}/etc/hosts.cfg`]: '127.0.0.1 web\n',
    [`${name}/etc/alerts.cfg`]: 'HOST=*\n SCRIPT /no/such/pager oncall\n',
  })}/${name}`;
  expect((await bigboard('status', '--home', home)).code).toBe(3);
  expect(fs.readdirSync(home)).toEqual(['etc']);
  const site = await startHome(home);
  const first = await site.status();
  expect(first).toMatchObject({ code: 0, state: 'ok', problems: [], launcher: { pid: site.launcher.pid } });
  expect(first.task('xymonnet').state).toBe('disabled');
  await until(async () => (await site.status()).task('combostatus').nextRunSec > Date.now() / 1000 + 200);

  process.kill(first.task('history').pid, 'SIGSTOP');
  await site.send('status web.cpu red hot');
  const backlog = async () => (await site.status()).readers.find(({ name }) => name === 'xymond_history').backlogBytes;
  await until(backlog);
  process.kill(first.task('history').pid, 'SIGKILL');
  await until(async () => (await backlog()) === 0);
  await until(async () => (await site.status()).outbox.failing.oncall);
  const { code, out } = await bigboard('status', '--home', home);
  expect(code).toBe(2);
  expect(out).toMatch(/^history +running +\d+ +\d+s +1 +- +was ended by SIGKILL/m);
  expect(out).toMatch(/Outbox: 1 waiting.*alerts do not reach oncall/s);

  const daemon = first.task('xymond').pid;
  process.kill(daemon, 'SIGSTOP');
  const hung = await site.status('--timeout=0.2').finally(() => process.kill(daemon, 'SIGCONT'));
  expect(hung).toMatchObject({ code: 2, daemon: 'silent', outbox: { waiting: 1 } });

  await site.stopAll();
  const last = await site.status();
  expect(last).toMatchObject({ code: 3, launcher: null, outbox: { waiting: 1 } });
  expect(last.task('xymond')).toMatchObject({ state: 'stopped', pid: null, lastExit: { how: 'was stopped' } });
});

test('status names what a killed launcher left running', async () => {
  const site = await startHome(scratchFolder({ 'etc/hosts.cfg': '', 'etc/tasks.cfg': '[web]\nCMD web\n' }));
  const { pid } = (await site.status()).task('web');
  onTestFinished(() => process.kill(pid));
  site.launcher.kill('SIGKILL');
  await site.launcher.ended;
  expect(await site.status()).toMatchObject({ code: 2, launcher: null, orphans: [pid] });
});
