// What NATS costs beside the local transport, how two shards split the work, and what one host costs. Linux only.
// Usage: npm run bench -- nats [--scale=1] [--only=transport|shards|memory]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { range, sum, until, usageOf } from './support/measure.js';
import { BIGBOARD, freePorts, LINUX_REPORT, LOOPBACK, newHome, sendTo } from './support/site.js';

const REPORT_BYTES = 24_000;
const SENDERS = 8;

const { values: flags } = parseArgs({ options: { scale: { type: 'string', default: '1' }, only: { type: 'string' } } });
if (!(Number(flags.scale) > 0)) throw new Error('--scale takes a number above 0');
const scaled = (count) => Math.ceil(count * Number(flags.scale));
const print = (rows) => {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => String(row[column]).length)));
  for (const row of rows) console.log(`  ${row.map((cell, at) => String(cell).padEnd(widths[at])).join('  ')}`);
};

/** The tests' Linux report, with as many more processes as make it 24 kB. */
const REPORT = LINUX_REPORT.replace(
  /^(\[ps\]\n.*\n)(.*\n)/m,
  (_, head, line) => head + line.repeat(Math.ceil((REPORT_BYTES - LINUX_REPORT.length) / line.length) + 1),
);
/** While programs start, their files and sockets are not there yet. */
const untilReady = (what, check) => until(what, () => check().catch(() => false));
const reportOf = (host) => `client host${host}.linux linux\n${REPORT}`;

const cpuSec = ({ pid }) => usageOf(pid).cpuSec;

/** A daemon in a throwaway home, with so many NATS servers. */
class NatsSite {
  home = newHome();
  children = [];
  servers = [];

  static async with(serverCount, hostCount, work) {
    const site = new NatsSite();
    try {
      await site.start(serverCount, hostCount);
      return await work(site);
    } finally {
      for (const child of site.children) child.kill('SIGKILL');
      await Promise.all(site.children.map(({ ended }) => ended));
      fs.rmSync(site.home, { recursive: true, maxRetries: 5 });
    }
  }

  run(program, args) {
    const child = spawn(program, args, { env: this.env, stdio: ['ignore', 'pipe', 'ignore'] });
    this.children.push(Object.assign(child, { ended: once(child, 'exit') }));
    return child;
  }

  bigboard(...args) {
    return this.run(process.execPath, [BIGBOARD, ...args]);
  }

  async start(serverCount, hostCount) {
    const { home } = this;
    const [port, ...others] = await freePorts(1 + 3 * serverCount);
    const ports = range(serverCount).map((index) => others.slice(3 * index, 3 * index + 3));
    for (const folder of ['etc', 'tmp']) fs.mkdirSync(path.join(home, folder));
    fs.writeFileSync(
      `${home}/etc/hosts.cfg`,
      range(hostCount)
        .map((host) => `${LOOPBACK} host${host}\n`)
        .join(''),
    );
    this.port = port;
    this.env = {
      PATH: `${process.env.PATH}:/usr/sbin`,
      XYMONHOME: home,
      XYMONTMP: `${home}/tmp`,
      XYMONVAR: `${home}/var`,
      HOSTSCFG: `${home}/etc/hosts.cfg`,
      XYMSRV: LOOPBACK,
      XYMONDPORT: String(port),
      BIGBOARD_NATS: ports.map(([client]) => `nats://${LOOPBACK}:${client}`).join(),
      BIGBOARD_NATS_STREAM_MB: '128',
    };
    const routes = ports.map(([, route]) => `nats://${LOOPBACK}:${route}`).join();
    this.servers = ports.map(([client, route, monitor], index) => {
      const own = `-js -sd ${home}/n${index} -n n${index} -a ${LOOPBACK} -p ${client} -m ${monitor}`;
      const cluster = ` --cluster_name bench --cluster nats://${LOOPBACK}:${route} --routes ${routes}`;
      return Object.assign(this.run('nats-server', (own + (serverCount > 1 ? cluster : '')).split(' ')), { monitor });
    });
    this.daemon = this.bigboard('xymond', `--listen=${LOOPBACK}:${port}`, `--checkpoint-file=${home}/tmp/xymond.chk`);
    await untilReady('the daemon', () => this.send('ping'));
    if (serverCount)
      await untilReady('a leader', async () => /^leader/.test(fs.readFileSync(`${home}/tmp/xymond.role`)));
  }

  send(message) {
    return sendTo(this.port, message);
  }

  async sendAll(items, messageOf) {
    const rest = items.values();
    await Promise.all(
      range(SENDERS).map(async () => {
        for (const item of rest) await this.send(messageOf(item));
      }),
    );
  }

  async ask(word) {
    const socket = net.connect(`${this.home}/tmp/xymond.ask`);
    socket.write(word);
    return JSON.parse((await socket.toArray()).join(''));
  }

  attached(count) {
    return untilReady(
      'the readers',
      async () => (await this.ask('readers')).filter((each) => each.isAttached).length === count,
    );
  }

  /** Each call also writes a checkpoint. */
  caughtUp() {
    return untilReady('the workers', async () => (await this.ask('save')).behind.length === 0);
  }

  /** What programs have sent to NATS, without the copies that its servers send each other. */
  async bytesIn() {
    const each = async ({ monitor }) => {
      const { connections } = await (await fetch(`http://${LOOPBACK}:${monitor}/connz`)).json();
      return sum(connections.map((connection) => connection.in_bytes));
    };
    return sum(await Promise.all(this.servers.map(each)));
  }

  /** The CPU seconds that `work` costs the daemon, NATS and each reader. */
  async measure(readers, work) {
    const take = () => [cpuSec(this.daemon), sum(this.servers.map(cpuSec)), ...readers.map(cpuSec)];
    const [bytes, before, startMs] = [await this.bytesIn(), take(), performance.now()];
    await work();
    const seconds = (performance.now() - startMs) / 1000;
    const [daemon, nats, ...each] = take().map((after, at) => after - before[at]);
    if ((await this.ask('readers')).some((reader) => reader.lostMessages || reader.nats?.lostBatches))
      throw new Error('messages were lost, so the figures would be too good');
    return { seconds, daemon, nats, readers: each, bytes: (await this.bytesIn()) - bytes };
  }
}

async function compareTransports() {
  const [hosts, columns] = [1000, 20];
  const status = (host, column) =>
    `status host${host}.c${column} green ${Date.now()}\n${'a line of a report\n'.repeat(15)}`;
  const loads = [
    [
      'status',
      scaled(10),
      hosts * columns,
      range(hosts / 5),
      (n) =>
        `combo\n${range(5 * columns)
          .map((at) => status(5 * n + (at % 5), Math.floor(at / 5)))
          .join('\n\n')}`,
    ],
    ['client', scaled(8), hosts, range(hosts), reportOf],
  ];
  const rows = [];
  for (const [name, serverCount] of [
    ['local', 0],
    ['one NATS server', 1],
    ['three NATS servers', 3],
  ]) {
    await NatsSite.with(serverCount, hosts, async (site) => {
      const worker = ['grep', '-a', '--line-buffered', '^@@drophost'];
      const readers = loads.map(([channel]) =>
        site.bigboard('xymond_channel', `--channel=${channel}`, '--group=b', ...worker),
      );
      const fences = readers.map(({ stdout }) => createInterface({ input: stdout })[Symbol.asyncIterator]());
      await site.attached(loads.length);
      for (const [index, [channel, rounds, perRound, items, messageOf]] of loads.entries()) {
        const round = async () => {
          await site.sendAll(items, messageOf);
          await site.send('drop fence');
          await Promise.all(fences.map((lines) => lines.next()));
        };
        await round();
        const cost = await site.measure([readers[index]], async () => {
          for (let done = 0; done < rounds; done++) await round();
        });
        const count = rounds * perRound;
        const micros = [cost.daemon, cost.readers[0], cost.nats].map((sec) => ((1e6 * sec) / count).toFixed(1));
        rows.push([channel, name, count, Math.round(count / cost.seconds), ...micros, Math.round(cost.bytes / count)]);
      }
    });
  }
  console.log(
    `Statuses of ${status(0, 0).length} bytes, and client reports of ${reportOf(0).length}. CPU in µs a message;`,
  );
  console.log("on NATS the daemon's figures include the state that it publishes for a standby.");
  print([
    ['channel', 'transport', 'messages', 'a second', 'daemon', 'reader', 'nats-server', 'bytes into NATS'],
    ...rows.sort((a, b) => b[0].localeCompare(a[0])),
  ]);
}

/** The channel messages in each shard's stream, by names like `client 1`. */
async function countMessages(site) {
  const core = await connect({ servers: site.env.BIGBOARD_NATS });
  const { streams } = await jetstreamManager(core);
  const counts = {};
  for await (const { config, state } of streams.list()) {
    const [, channel, number] = /_channel_([a-z]+)_.*_(\d+)of2$/.exec(config.name) ?? [];
    for (const seq of channel ? range(state.messages, state.first_seq) : []) {
      const text = (await streams.getMessage(config.name, { seq })).string();
      counts[`${channel} ${number}`] = (counts[`${channel} ${number}`] ?? 0) + text.split('\n@@\n').length - 1;
    }
  }
  await core.close();
  return counts;
}

const startShards = (site, channel, workerOf) =>
  [1, 2].map((number) =>
    site.bigboard('xymond_channel', `--channel=${channel}`, '--group=b', `--shard=${number}/2`, ...workerOf(number)),
  );

async function splitOverShards() {
  const [hosts, rounds] = [scaled(400), 5];
  await NatsSite.with(1, hosts, async (site) => {
    const rrd = (number) => ['xymond_rrd', '--no-cache', `--rrddir=${site.home}/rrd${number}`];
    const workers = { client: () => ['xymond_client'], status: rrd, data: rrd };
    const readers = Object.entries(workers).flatMap(([channel, workerOf]) => startShards(site, channel, workerOf));
    await site.attached(readers.length);
    const round = async () => {
      await site.sendAll(range(hosts), reportOf);
      await site.caughtUp();
      // An RRD file takes one value a second.
      await sleep(1000);
    };
    // The first makes the files, and warms the code up.
    await round();
    const before = await countMessages(site);
    const cost = await site.measure(readers, async () => {
      for (let done = 0; done < rounds; done++) await round();
    });
    const after = await countMessages(site);
    const rows = Object.entries(workers).flatMap(([channel, workerOf], index) =>
      [1, 2].map((number) => {
        const [key, seconds] = [`${channel} ${number}`, cost.readers[2 * index + number - 1]];
        return [
          workerOf(number)[0],
          channel,
          `${number}/2`,
          (after[key] ?? 0) - (before[key] ?? 0),
          seconds.toFixed(2),
        ];
      }),
    );
    console.log(`\n${rounds} reports from each of ${hosts} hosts, over two shards on one NATS server.`);
    print([['worker', 'channel', 'shard', 'messages', 'CPU s'], ...rows]);

    const files = fs.readdirSync(site.home, { recursive: true }).filter((name) => name.endsWith('.rrd'));
    const perReport = (total) => total / (hosts * rounds);
    const millis = (seconds) => `${perReport(1000 * seconds).toFixed(2)} ms`;
    const rrdSec = sum(cost.readers.slice(2));
    const diskBytes = sum(files.map((name) => fs.statSync(path.join(site.home, name)).blocks * 512));
    console.log('\nOne host, for each report with all that comes of it:');
    print([
      ['daemon CPU', millis(cost.daemon)],
      ['analysis CPU', millis(sum(cost.readers.slice(0, 2)))],
      [
        'RRD CPU, with --no-cache',
        `${millis(rrdSec)}, or ${((1e6 * rrdSec) / (files.length * rounds)).toFixed(0)} µs an update`,
      ],
      ['nats-server CPU, one server', millis(cost.nats)],
      ['bytes into NATS', Math.round(perReport(cost.bytes))],
      ['RRD files', `${(files.length / hosts).toFixed(1)}, of ${(diskBytes / hosts / 1e6).toFixed(2)} MB together`],
    ]);
  });
}

/** The slope from a third of the hosts to all, which leaves out what any daemon needs. */
async function weighHosts() {
  const step = scaled(200);
  const [first, all] = [10 * step, 30 * step];
  await NatsSite.with(1, all, async (site) => {
    startShards(site, 'client', () => ['xymond_client']);
    await site.attached(2);
    const residentWith = async (from, to) => {
      for (let start = from; start < to; start += 2 * step) {
        await site.sendAll(range(2 * step, start), reportOf);
        await site.caughtUp();
      }
      return usageOf(site.daemon.pid).residentBytes;
    };
    const [small, large] = [await residentWith(0, first), await residentWith(first, all)];
    const checkpointBytes = fs.statSync(`${site.home}/tmp/xymond.chk`).size;
    console.log(
      `\nThe daemon holds ${(small / 1e6).toFixed(0)} MB with ${first} hosts reporting, and ${(large / 1e6).toFixed(0)} MB with ${all}. One host:`,
    );
    print([
      ['daemon memory', `${((large - small) / (all - first) / 1000).toFixed(1)} kB`],
      ['checkpoint', `${(checkpointBytes / all / 1000).toFixed(1)} kB`],
    ]);
  });
}

const parts = { transport: compareTransports, shards: splitOverShards, memory: weighHosts };
if (flags.only && !Object.hasOwn(parts, flags.only))
  throw new Error(`--only takes one of ${Object.keys(parts).join(', ')}`);
for (const [name, part] of Object.entries(parts)) if (name === (flags.only ?? name)) await part();
