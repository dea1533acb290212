// The daemon at one size and at ten times that: npm run bench -- growth
import fs from 'node:fs';
import net from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { expectRows, hostLine, medianSeconds, status } from './races.js';
import { deliver } from './support/load.js';
import { range, until } from './support/measure.js';
import { LOOPBACK, Site } from './support/site.js';

const [TESTS, COMBO, FACTOR] = [20, 100, 10];
const PING_EVERY_MS = 5;
/** The work is repeated until it has been done this often, and has met this many pings. */
const [LEAST_ROUNDS, LEAST_PINGS] = [3, 300];
const GOAL_MS = 100;

const { values: flags } = parseArgs({ options: { hosts: { type: 'string', default: '5000' } } });
const smaller = Number(flags.hosts);
if (!Number.isInteger(smaller / 100) || smaller < 100 || smaller > 6500) {
  console.error('--hosts takes a multiple of 100, up to 6500');
  process.exit(2);
}

const hostsCfg = (hosts) => range(hosts).map(hostLine).join('');

function* combos(hosts) {
  for (let first = 0; first < hosts * TESTS; first += COMBO) {
    const statuses = range(COMBO, first).map((n) => status(n % hosts, Math.floor(n / hosts)));
    yield `combo\n${statuses.join('\n\n')}`;
  }
}

/** Keeps none of the reply: gathering it would hold up the pings in this process. */
async function expectLines(site, message, least) {
  let lines = 0;
  for await (const chunk of net.connect({ host: LOOPBACK, port: site.port }).end(message))
    for (let at = -1; (at = chunk.indexOf(10, at + 1)) >= 0;) lines++;
  if (lines < least) throw new Error(`"${message}" gave ${lines} lines, not ${least}`);
}

/** Each ping is timed from when it was due, and waits for no other, so a stall counts for all that it delays. */
async function pingsDuring(site, work) {
  const ping = async (dueMs) => {
    // Not `site.send`: its bind gets slow while thousands of closed connections hold their ports.
    const reply = await net
      .connect({ host: LOOPBACK, port: site.port })
      .end('ping')
      .toArray()
      .catch(() => []);
    return reply.length ? performance.now() - dueMs : Infinity;
  };
  const pings = [];
  let [dueMs, endMs] = [performance.now(), Infinity];
  const working = work();
  void Promise.allSettled([working]).then(() => (endMs = performance.now()));
  for (; dueMs < endMs; dueMs += PING_EVERY_MS) {
    while (performance.now() < dueMs) await sleep(dueMs - performance.now());
    pings.push(ping(dueMs));
    // Even while it catches up, the earlier pings must get to send.
    await nextTurn();
  }
  await working;
  return Promise.all(pings);
}

/** For each kind of work, a function that prepares one round and returns it. */
function stalls(site, hosts) {
  const checkpointId = () => fs.statSync(site.path('tmp/xymond.chk')).mtimeMs;
  let edits = 0;
  return {
    checkpoint() {
      const before = checkpointId();
      return async () => {
        site.daemon.kill('SIGUSR1');
        await until('the checkpoint', () => checkpointId() !== before, PING_EVERY_MS);
      };
    },
    reload() {
      // One host more, and a new tag for every host.
      const [count, comment] = [hosts + ++edits, `edit${edits}`];
      site.write('tmp/hosts.new', hostsCfg(count).replaceAll('noconn', `noconn COMMENT:${comment}`));
      const isLoaded = () => fs.readFileSync(site.path('log/all.log'), 'latin1').includes(`"${count} hosts in`);
      return async () => {
        fs.renameSync(site.path('tmp/hosts.new'), site.env.HOSTSCFG);
        site.daemon.kill('SIGHUP');
        await until('the reload', isLoaded, PING_EVERY_MS);
        if (!(await site.send(`hostinfo clone=host${count - 1}.example.com`)).includes(comment))
          throw new Error('the reload left out the new host');
      };
    },
    'whole board': () => () => expectLines(site, 'xymondboard', hosts * TESTS),
    hostinfo: () => () => expectLines(site, 'hostinfo', hosts),
    'config hosts.cfg': () => () => expectLines(site, 'config hosts.cfg', hosts),
  };
}

async function measure(site, hosts) {
  await site.startDaemon();
  const fill = await deliver(site, site.daemon, combos(hosts));
  await expectRows(site, 'test=^test', hosts * TESTS);
  const costs = {
    'fill, seconds': fill.seconds,
    'fill, cpu seconds': fill['cpu seconds'],
    'MB resident': fill['MB resident'],
    'whole board, seconds': await medianSeconds(3, () => expectLines(site, 'xymondboard', hosts * TESTS)),
  };
  const pings = {};
  for (const [name, prepare] of Object.entries(stalls(site, hosts))) {
    const times = [];
    for (let round = 0; round < LEAST_ROUNDS || times.length < LEAST_PINGS; round++)
      times.push(...(await pingsDuring(site, prepare())));
    pings[name] = times.sort((a, b) => a - b);
  }
  costs['stop and restart, seconds'] = await medianSeconds(3, () => site.stopDaemon().then(() => site.startDaemon()));
  await expectRows(site, 'test=^test', hosts * TESTS);
  costs['xymongen, seconds'] = await medianSeconds(1, () => site.run('xymongen'));
  const page = `p${hosts / 100 - 1}`;
  if (!fs.readFileSync(site.path(`www/${page}/${page}.html`), 'utf8').includes(`host${hosts - 1}.example.com`))
    throw new Error(`page ${page} lacks a host`);
  return { costs, pings };
}

const sizes = [smaller, smaller * FACTOR];
const results = [];
for (const hosts of sizes) results.push(await Site.with('bigboard', hostsCfg(hosts), (site) => measure(site, hosts)));

const print = (label, ...cells) => console.log(label.padEnd(42), ...cells.map((cell) => cell.padStart(14)));
const p99 = (sorted) => sorted[Math.ceil(sorted.length * 0.99) - 1];
print('', ...sizes.map((hosts) => `${hosts} hosts`), 'growth');
for (const row of Object.keys(results[0].costs)) {
  const [small, large] = results.map(({ costs }) => costs[row]);
  print(row, small.toPrecision(4), large.toPrecision(4), (large / small).toFixed(1));
}
for (const name of Object.keys(results[0].pings)) {
  const both = results.map(({ pings }) => pings[name]);
  print(`ping during ${name}, p99 ms`, ...both.map((times) => p99(times).toFixed(1)));
  print(`ping during ${name}, worst ms`, ...both.map((times) => times.at(-1).toFixed(1)));
  if (both.some((times) => p99(times) > GOAL_MS || times.at(-1) === Infinity)) process.exitCode = 1;
}
if (process.exitCode) console.error(`a 99th percentile is over ${GOAL_MS} ms, or a ping got no answer`);
