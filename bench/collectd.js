// Holds a rate of values on loopback against `bigboard collectd` with its xymond, and then Debian's collectd. Linux only.
// Usage: npm run bench -- collectd [--seconds=60] [--rate=50000] [--series=100000] [--rrd]
import { spawn } from 'node:child_process';
import dgram from 'node:dgram';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { PacketBuilder } from '../dist/server/collectd/network/builder.js';
import { parsePacket } from '../dist/server/collectd/network/parser.js';
import { Types } from '../dist/server/collectd/types/types.js';
import { peakMb, until, usageOf } from './support/measure.js';
import { BIGBOARD, freePorts, LOOPBACK, newHome, sendTo } from './support/site.js';

const COLLECTD = '/usr/sbin/collectd';

const numeric = (fallback) => ({ type: 'string', default: String(fallback) });
const { values: flags } = parseArgs({
  options: { seconds: numeric(60), rate: numeric(50_000), series: numeric(100_000), rrd: { type: 'boolean' } },
});
const [seconds, rate, seriesCount] = [flags.seconds, flags.rate, flags.series].map(Number);
if (![seconds, rate, seriesCount].every((each) => Number.isInteger(each) && each > 0)) {
  throw new Error('--seconds, --rate and --series take whole numbers above 0');
}
const intervalSec = seriesCount / rate;
if (flags.rrd && intervalSec < 1)
  throw new Error('an RRD file takes one value a second, so --series must reach --rate');

// A host has 20 series of each of these, of one value each. One host in a hundred is over its limit for df.
const types = new Types(new Map());
const PLUGINS = [
  ['cpu', 'cpu', 'DERIVE', (round) => round * 50],
  ['df', 'percent_bytes', 'GAUGE', (round, host) => (host % 100 === 0 ? 91 : 40) + (round % 3)],
  ['irq', 'irq', 'DERIVE', (round) => round * 1000],
  ['memory', 'memory', 'GAUGE', (round) => 2 ** 30 + round],
  ['sensors', 'temperature', 'GAUGE', (round) => 40 + (round % 7)],
];
const series = Array.from({ length: seriesCount }, (_, index) => {
  const [plugin, type, kind, valueAt] = PLUGINS[Math.floor(index / 20) % PLUGINS.length];
  const host = Math.floor(index / 100);
  const id = {
    host: `host${host}`,
    plugin,
    pluginInstance: `unit${(index >> 2) % 5}`,
    type,
    typeInstance: `part${index % 4}`,
  };
  return { id, sources: types.fit(type, [kind]), valueAt: (round) => valueAt(round, host) };
});

/** The long Timeout keeps the series from going missing between the last value and the count. */
const configuration = (home, port, { load = '', network = '' } = {}) => `
Hostname "monitor"
FQDNLookup false
BaseDir "${home}"
PIDFile "${home}/pid"
Timeout 1000
<LoadPlugin network>
${load}
</LoadPlugin>
<Plugin network>
  Listen "${LOOPBACK}" "${port}"
${network}
</Plugin>
LoadPlugin threshold
<Plugin threshold>
  <Type "percent_bytes">
    WarningMax 90
    FailureMax 95
  </Type>
</Plugin>
${flags.rrd ? `LoadPlugin rrdtool\n<Plugin rrdtool>\nDataDir "${home}/rrd"\nRRARows 60\nRRATimespan 120\n</Plugin>` : ''}
`;

async function boundSocket() {
  const socket = dgram.createSocket('udp4').bind(0, LOOPBACK);
  await once(socket, 'listening');
  return socket;
}

const cpuSec = (pid) => usageOf(pid).cpuSec;

/** Nothing while no socket is on the port. */
function kernelDrops(port) {
  const rows = fs.readFileSync('/proc/net/udp', 'latin1').split('\n');
  const row = rows.map((line) => line.trim().split(/ +/)).find((fields) => parseInt(fields[1]?.slice(-4), 16) === port);
  return row && Number(row[12]);
}

async function sendLoad(port) {
  const socket = await boundSocket();
  socket.connect(port, LOOPBACK);
  await once(socket, 'connect');
  const builder = new PacketBuilder(1452);
  const sends = [];
  const send = () => sends.push(new Promise((resolve) => socket.send(builder.take(), resolve)));
  const startMs = performance.now();
  let sent = 0;
  while (sent < seconds * rate) {
    const due = Math.min(seconds, (performance.now() - startMs) / 1000) * rate;
    // No more than 20 ms' worth at once, so that a pause of the sender does not become a burst.
    for (const last = Math.min(due, sent + rate / 50); sent < last; sent++) {
      const { id, sources, valueAt } = series[sent % seriesCount];
      const timeSec = (performance.timeOrigin + startMs) / 1000 + sent / rate;
      const sample = { id, timeSec, intervalSec, sources, values: [valueAt(Math.floor(sent / seriesCount))] };
      if (builder.addSample(sample)) continue;
      send();
      builder.addSample(sample);
    }
    await sleep(2);
  }
  send();
  const error = (await Promise.all(sends)).find(Boolean);
  socket.close();
  if (error) throw error;
  return { sent, packets: sends.length, tookSec: (performance.now() - startMs) / 1000 };
}

async function startBigboard(home, port, launch) {
  const [daemonPort] = await freePorts(1);
  const hosts = ['monitor', ...new Set(series.map(({ id }) => id.host))];
  for (const folder of ['etc', 'tmp', 'var']) fs.mkdirSync(path.join(home, folder));
  fs.writeFileSync(`${home}/etc/hosts.cfg`, hosts.map((host) => `${LOOPBACK} ${host} # noconn\n`).join(''));
  fs.writeFileSync(`${home}/etc/collectd.conf`, configuration(home, port));
  const env = {
    XYMONHOME: home,
    XYMONTMP: `${home}/tmp`,
    XYMONVAR: `${home}/var`,
    HOSTSCFG: `${home}/etc/hosts.cfg`,
    XYMSRV: LOOPBACK,
    XYMONDPORT: String(daemonPort),
    MACHINEDOTS: 'monitor',
    BIGBOARD_COLLECTD_RRDS: '',
  };
  const ask = (message) => sendTo(daemonPort, message);
  const daemon = launch(process.execPath, [BIGBOARD, 'xymond', `--listen=${LOOPBACK}:${daemonPort}`], env);
  await until('xymond', () => ask('ping').catch(() => false));
  const receiver = launch(process.execPath, [BIGBOARD, 'collectd', `--config=${home}/etc/collectd.conf`], env);
  const ownColumn = () => ask('xymondlog monitor.collectd fields=logtime');
  await until('the collectd column', ownColumn);
  async function count() {
    const askedSec = Date.now() / 1000;
    const text = await until('fresh figures', () => ownColumn().then((each) => parseInt(each) > askedSec && each));
    const figure = (name) => Number(new RegExp(`${name}\\D*([\\d,]+)`).exec(text)[1].replaceAll(',', ''));
    const colors =
      (await ask('xymondboard host=^host test=^(cpu|df|irq|memory|sensors)$ fields=color')).match(/\w+/g) ?? [];
    const yellow = colors.filter((color) => color === 'yellow').length;
    return {
      taken: figure('Samples taken in'),
      more: `${figure('Packets lost in the queue')} packets dropped by the queue; ${colors.length} columns, ${yellow} yellow`,
    };
  }
  return { receiver, daemon, count };
}

/** It has no other way to tell its count than to send its statistics. Its notifications come that way too. */
async function startCollectd(home, port, launch) {
  const socket = (await boundSocket()).unref();
  let latest = { timeSec: 0 };
  const sample = (each) => each.id.typeInstance === 'dispatch-accepted' && (latest = each);
  socket.on('message', (packet) =>
    parsePacket(packet, undefined, { types }, { sample, notification: () => undefined }),
  );
  const network = `ReportStats true\nServer "${LOOPBACK}" "${socket.address().port}"`;
  fs.writeFileSync(
    `${home}/collectd.conf`,
    configuration(home, port, { load: 'Interval 1\nFlushInterval 1', network }),
  );
  const receiver = launch(COLLECTD, ['-f', '-C', `${home}/collectd.conf`]);
  await until("collectd's statistics", () => latest.timeSec);
  async function count() {
    const askedSec = Date.now() / 1000;
    await until('fresh statistics', () => latest.timeSec > askedSec);
    return { taken: latest.values[0] };
  }
  return { receiver, count };
}

/** Returns how long it took until the process used less than a tenth of a core. */
async function workOff(pid) {
  const startMs = performance.now();
  for (;;) {
    const [before, tookSec] = [cpuSec(pid), (performance.now() - startMs) / 1000];
    await sleep(500);
    if (cpuSec(pid) - before < 0.05) return tookSec;
  }
}

async function measure(name, start, home, launch) {
  const [port] = await freePorts(1);
  const { receiver, daemon, count } = await start(home, port, launch);
  const [cpuAtStart, daemonAtStart] = [cpuSec(receiver.pid), daemon && cpuSec(daemon.pid)];
  const { sent, packets, tookSec } = await sendLoad(port);
  const behindSec = await workOff(receiver.pid);
  let usedSec = cpuSec(receiver.pid) - cpuAtStart;
  const daemonSec = daemon && cpuSec(daemon.pid) - daemonAtStart;
  const { taken, more } = await count();
  let memoryMb = peakMb(receiver.pid);
  const perValue = (sec) => `${sec.toFixed(2)} s, ${((sec / taken) * 1e6).toFixed(2)} µs a value`;
  const lines = [
    `sent         ${sent} values in ${packets} packets, over ${tookSec.toFixed(1)} s`,
    `taken in     ${taken} values, and idle ${behindSec.toFixed(1)} s after the last`,
    `dropped      ${sent - taken} values; ${kernelDrops(port)} packets dropped by the kernel${more ? `; ${more}` : ''}`,
  ];
  if (flags.rrd) {
    const [othersSec, stopMs] = [usageOf('self').childrenSec, performance.now()];
    const watching = setInterval(() => (memoryMb = Math.max(memoryMb, peakMb(receiver.pid))), 100);
    receiver.kill();
    await receiver.ended;
    clearInterval(watching);
    const stopSec = (performance.now() - stopMs) / 1000;
    usedSec = usageOf('self').childrenSec - othersSec - cpuAtStart;
    const files = fs.readdirSync(`${home}/rrd`, { recursive: true }).filter((file) => /^host.*\.rrd$/.test(file));
    lines.push(`RRD files    ${files.length}, and ${stopSec.toFixed(1)} s more to write the rest and end`);
  }
  lines.push(`CPU          ${perValue(usedSec)}`, `peak memory  ${memoryMb.toFixed(0)} MB`);
  if (daemon) lines.push(`its xymond   ${perValue(daemonSec)}; ${peakMb(daemon.pid).toFixed(0)} MB`);
  console.log([name, ...lines].join('\n  '));
}

console.log(
  `${rate} values a second over ${seriesCount} series for ${seconds} s, ${flags.rrd ? 'with' : 'without'} RRD files`,
);
for (const [name, start] of [
  ['Bigboard', startBigboard],
  ...(fs.existsSync(COLLECTD) ? [['collectd', startCollectd]] : []),
]) {
  const home = newHome();
  const log = fs.openSync(`${home}/log`, 'a');
  const children = [];
  const launch = (program, args, env) => {
    const child = spawn(program, args, { env: { PATH: process.env.PATH, ...env }, stdio: ['ignore', log, log] });
    children.unshift(Object.assign(child, { ended: once(child, 'exit') }));
    return child;
  };
  try {
    await measure(name, start, home, launch);
  } catch (error) {
    console.error(fs.readFileSync(`${home}/log`, 'utf8').slice(-2000));
    throw error;
  } finally {
    for (const child of children) if (child.kill()) await child.ended;
    fs.rmSync(home, { recursive: true });
  }
}
