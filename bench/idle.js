// What the shipped tasks cost while nothing happens: npm run bench -- idle
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { sum, totalUsage, treeOf } from './support/measure.js';
import { BIGBOARD, freePorts, LOOPBACK, newHome, sendTo } from './support/site.js';

/** The start is over by then: the first run of each task, and V8's clearing up after loading. */
const SETTLE_SEC = 120;
const GOAL_PERCENT = 1;
const COLUMNS = ['bbd', 'http', 'cpu', 'config', 'xymond'];

const { values: flags } = parseArgs({ options: { seconds: { type: 'string', default: '600' } } });
const spanSec = Number(flags.seconds);
if (!(spanSec > 0)) {
  console.error('--seconds takes a number above 0');
  process.exit(2);
}

const [port, webPort] = await freePorts(2);
const home = newHome();
const shippedHosts = fs.readFileSync(join(import.meta.dirname, '../hosts.cfg'), 'utf8');
fs.mkdirSync(join(home, 'etc'));
fs.writeFileSync(
  join(home, 'etc/hosts.cfg'),
  shippedHosts.replace(' bbd ', ` bbd:${port} `).replace(':8984/', `:${webPort}/`),
);
const launcher = spawn(process.execPath, [BIGBOARD, 'start', '--home', home], {
  env: {
    PATH: process.env.PATH,
    XYMONDPORT: port,
    XYMONTMP: join(home, 'tmp'),
    BIGBOARD_LISTEN: LOOPBACK,
    BIGBOARD_WEB_LISTEN: `${LOOPBACK}:${webPort}`,
  },
  stdio: ['ignore', 'pipe', 'ignore'],
});
const ended = once(launcher, 'exit');
for (const signal of ['SIGINT', 'SIGTERM']) process.prependListener(signal, () => launcher.kill());

const tasks = () => JSON.parse(fs.readFileSync(join(home, 'tmp/tasks.cfg.state'), 'utf8')).tasks;

function cpuSecByPart() {
  const [own] = treeOf(launcher.pid);
  const running = tasks().filter(({ pid, restarts }) => pid && restarts !== null);
  const parts = { launcher: own.cpuSec, ...Object.fromEntries(running.map((t) => [t.name, totalUsage(t.pid).cpuSec])) };
  const all = totalUsage(launcher.pid).cpuSec;
  return { ...parts, 'tasks with a schedule': all - sum(Object.values(parts)), all };
}

try {
  await Promise.race([once(launcher.stdout, 'data'), ended]);
  if (launcher.exitCode !== null) throw new Error('the site did not start');
  await sleep(SETTLE_SEC * 1000);
  const before = cpuSecByPart();
  await sleep(spanSec * 1000);
  const after = cpuSecByPart();

  const failed = tasks().filter(({ restarts, lastExit }) => restarts > 0 || lastExit?.hasFailed);
  if (failed.length) throw new Error(`these tasks failed: ${failed.map(({ name }) => name).join(', ')}`);
  const columns = (await sendTo(port, 'xymondboard fields=testname')).split('\n');
  const missing = COLUMNS.filter((column) => !columns.includes(column));
  if (missing.length) throw new Error(`the board lacks ${missing.join(', ')}`);

  const percentOf = (part) => (100 * (after[part] - before[part])) / spanSec;
  for (const part of Object.keys(after)) console.log(part.padEnd(24), `${percentOf(part).toFixed(3)}% of a core`);
  console.log('MB resident'.padEnd(24), totalUsage(launcher.pid).residentMb.toFixed(0));
  if (percentOf('all') >= GOAL_PERCENT) process.exitCode = 1;
} finally {
  launcher.kill();
  await ended;
  fs.rmSync(home, { recursive: true });
}
