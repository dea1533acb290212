// The same work for Debian's Xymon and for Bigboard. Each race returns its costs by name.
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { withRrd } from '../dist/lib/rrd/file.js';
import { lastUpdateSec } from '../dist/lib/rrd/update.js';
import { deliver } from './support/load.js';
import { median, proportionalMb, range, secondsOf, sum, treeOf, until, usageOf } from './support/measure.js';
import { LINUX_REPORT, LOOPBACK, Site } from './support/site.js';

const WORKERS = {
  history: 'stachg xymond_history',
  alert: 'page xymond_alert',
  clientdata: 'client xymond_client',
  rrdstatus: 'status xymond_rrd --rrddir=$XYMONVAR/rrd',
  rrddata: 'data xymond_rrd --rrddir=$XYMONVAR/rrd',
};
const LEAST_RRD_FILES = 14;

export const hostLine = (n) =>
  `${n % 100 ? '' : `page p${n / 100} Page\n`}127.2.${n >> 8}.${n & 255} host${n}.example.com # noconn\n`;
export const status = (host, test) =>
  `status host${host},example,com.test${test} green Thu Dec 17 all fine\n${'a line of ordinary status text, forty-odd bytes\n'.repeat(10)}`;
const statuses = (hosts, tests) => range(hosts * tests).map((n) => status(n % hosts, Math.floor(n / hosts)));
const inCombos = (all) =>
  range(all.length / 100).map((n) => `combo\n${all.slice(n * 100, n * 100 + 100).join('\n\n')}`);
const reports = (hosts) => range(hosts).map((n) => `client host${n},example,com.linux linux\n${LINUX_REPORT}`);

/** Each side runs under its own launcher, from the same tasks.cfg. */
async function launch(site) {
  const daemon = `[xymond]\nCMD xymond --listen=${LOOPBACK}:${site.port} --checkpoint-file=$XYMONTMP/xymond.chk\n`;
  const task = ([name, command]) => `[${name}]\nNEEDS xymond\nCMD xymond_channel --channel=${command}\n`;
  site.write('etc/tasks.cfg', daemon + Object.entries(WORKERS).map(task).join(''));
  const launcher = site.spawn('xymonlaunch', `--config=${site.path('etc/tasks.cfg')}`, '--no-daemon');
  await sleep(site.kind === 'xymon' ? 12_000 : 5000);
  return launcher;
}

/** Xymon's launcher does not wait for its tasks. */
async function stopAll(launcher) {
  const tree = treeOf(launcher.pid);
  launcher.kill();
  await until('the tasks to end', () => tree.every(({ pid }) => !usageOf(pid)?.isRunning), 10);
}

export async function expectRows(site, filter, wanted) {
  const found = (await site.send(`xymondboard ${filter} fields=color`)).split('\n').length - 1;
  if (found !== wanted) throw new Error(`${site.kind}: ${found} statuses for "${filter}", not ${wanted}`);
}

function expectRrdFiles(site, host) {
  const folder = site.path(`var/rrd/host${host}.example.com`);
  const names = fs.readdirSync(folder);
  if (names.length < LEAST_RRD_FILES) throw new Error(`${site.kind}: only ${names.length} RRD files in ${folder}`);
  return names.map((name) => `${folder}/${name}`);
}

export async function medianSeconds(runs, work) {
  const seconds = [];
  while (seconds.length < runs) seconds.push(await secondsOf(work));
  return median(seconds);
}

async function fillDaemon(site, hosts) {
  await site.startDaemon();
  const costs = await deliver(site, site.daemon, inCombos(statuses(hosts, 20)));
  await expectRows(site, 'test=^test', hosts * 20);
  return costs;
}

async function twoRounds(site, messages) {
  const launcher = await launch(site);
  const first = await deliver(site, launcher, messages);
  return [first, await deliver(site, launcher, messages), launcher];
}

/** The main job: client reports in, analysed, on the board, in history and in RRD files. */
async function clients(site, hosts) {
  const [first, later, launcher] = await twoRounds(site, reports(hosts));
  const sharedMb = sum(treeOf(launcher.pid).map(({ pid }) => proportionalMb(pid)));
  await expectRows(site, 'test=^(cpu|disk|memory)$', hosts * 3);
  expectRrdFiles(site, hosts - 1);
  return { 'first round, seconds': first.seconds, ...later, 'MB proportional': sharedMb };
}

/** A later round of client reports, and then a stop, at which both sides write the samples that they hold. */
async function flush(site, hosts) {
  const [launcher, round] = [await launch(site), reports(hosts)];
  await deliver(site, launcher, round);
  const startSec = Math.floor(Date.now() / 1000);
  const { seconds } = await deliver(site, launcher, round);
  const stopSec = await secondsOf(() => stopAll(launcher));
  const files = range(hosts).flatMap((host) => expectRrdFiles(site, host));
  const stale = files.filter((file) => withRrd(file, 'r', lastUpdateSec) < startSec);
  if (stale.length)
    throw new Error(`${site.kind}: ${stale.length} of ${files.length} files lack the last sample, such as ${stale[0]}`);
  return { 'stop, seconds': stopSec, 'round and stop, seconds': seconds + stopSec };
}

async function combos(site, hosts) {
  const [first, later] = await twoRounds(site, inCombos(statuses(hosts, 20)));
  await expectRows(site, 'test=^test', hosts * 20);
  return { 'first round, seconds': first.seconds, ...later };
}

async function singles(site, hosts) {
  const [, later] = await twoRounds(site, statuses(hosts, 10));
  await expectRows(site, 'test=^test', hosts * 10);
  return later;
}

async function daemon(site, hosts) {
  const costs = {
    'MB resident': (await fillDaemon(site, hosts))['MB resident'],
    'whole board, seconds': await medianSeconds(5, () => site.send('xymondboard')),
    'red only, seconds': await medianSeconds(9, () => site.send('xymondboard color=red')),
    'one host, seconds': await medianSeconds(9, () => site.send('xymondboard host=^host77.example.com$')),
    'stop and restart, seconds': await medianSeconds(3, () => site.stopDaemon().then(() => site.startDaemon())),
  };
  await expectRows(site, 'test=^test', hosts * 20);
  return costs;
}

async function pages(site, hosts) {
  await fillDaemon(site, hosts);
  const seconds = await medianSeconds(3, () => site.run('xymongen'));
  if (!fs.readFileSync(site.path('www/p7/p7.html'), 'utf8').includes('host777.example.com'))
    throw new Error(`${site.kind}: page p7 lacks a host`);
  return { seconds };
}

export const RACES = {
  clients: { hosts: 1000, work: clients },
  flush: { hosts: 1000, work: flush },
  combos: { hosts: 2000, work: combos },
  singles: { hosts: 2000, work: singles },
  daemon: { hosts: 5000, work: daemon },
  pages: { hosts: 5000, work: pages },
};

/** One run of one side, on a new site. */
export function runRace(name, kind, scale) {
  // Combos are full only if the hosts come in fives.
  const hosts = 5 * Math.ceil((RACES[name].hosts * scale) / 5);
  return Site.with(kind, range(hosts).map(hostLine).join(''), (site) => RACES[name].work(site, hosts));
}
