// A throwaway installation of Bigboard or of Debian's Xymon: one folder, one loopback port.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { treeOf, usageOf } from './measure.js';

export const LOOPBACK = '127.0.0.1';
const ROOT = path.join(import.meta.dirname, '../..');
export const BIGBOARD = path.join(ROOT, 'bin/bigboard.js');
const FOLDERS = ['etc', 'tmp', 'log', 'www', 'download', 'var/rrd', 'var/hist', 'var/histlogs', 'var/hostdata'];

/** The tests' report of a Linux client, without its first line. */
export const LINUX_REPORT = fs
  .readFileSync(path.join(ROOT, 'test/fixtures/client/linux.txt'), 'latin1')
  .replace(/^.*\n/, '');

let xymonFiles;
function xymonFile(suffix) {
  xymonFiles ??= execFileSync('dpkg', ['-L', 'xymon'], { encoding: 'utf8' }).split('\n');
  return xymonFiles.find((file) => file.endsWith(suffix));
}

let nextPort = 30_000 + (process.pid % 200) * 10;

/**
 * Below those that the system hands to clients. A client that polls such a port before its server is up may be given
 * that very port as its own, and then reads its own question as the answer.
 */
export async function freePorts(count) {
  const ports = [];
  while (ports.length < count) {
    const port = nextPort++;
    const server = net.createServer().listen(port, LOOPBACK);
    if (!(await once(server, 'listening').catch(() => false))) continue;
    await once(server.close(), 'close');
    ports.push(port);
  }
  return ports;
}

export const newHome = () => fs.mkdtempSync(path.join(os.tmpdir(), 'bigboard-bench-'));

/** Sends one message to a daemon and returns the reply, both as text of one byte a character. */
export async function sendTo(port, message) {
  const socket = net.connect({ host: LOOPBACK, port });
  socket.setTimeout(20_000, () => socket.destroy(new Error('no reply in 20 s')));
  socket.end(message, 'latin1');
  const chunks = [];
  for await (const chunk of socket) chunks.push(chunk);
  return Buffer.concat(chunks).toString('latin1');
}

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill()));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export class Site {
  home = newHome();
  children = [];

  /** `kind` is `bigboard` or `xymon`. */
  static async with(kind, hostsCfg, work) {
    const site = new Site(kind, ...(await freePorts(1)));
    try {
      site.furnish(hostsCfg);
      return await work(site);
    } finally {
      await site.remove();
    }
  }

  constructor(kind, port) {
    this.kind = kind;
    this.port = port;
    this.env = {
      PATH: process.env.PATH,
      TZ: 'UTC',
      XYMONHOME: this.home,
      XYMONTMP: this.path('tmp'),
      XYMONVAR: this.path('var'),
      XYMONSERVERLOGS: this.path('log'),
      XYMONWWWDIR: this.path('www'),
      HOSTSCFG: this.path('etc/hosts.cfg'),
      XYMSRV: LOOPBACK,
      XYMONSERVERIP: LOOPBACK,
      XYMONDPORT: String(port),
      MACHINE: 'monitor',
      MACHINEDOTS: 'monitor',
      XYMONSERVERHOSTNAME: 'monitor',
    };
  }

  furnish(hostsCfg) {
    for (const folder of FOLDERS) fs.mkdirSync(this.path(folder), { recursive: true });
    for (const name of ['client-local', 'analysis', 'alerts', 'holidays']) this.write(`etc/${name}.cfg`, '');
    this.write('etc/hosts.cfg', hostsCfg);
    if (this.kind !== 'xymon') return;
    for (const name of ['rrddefinitions', 'protocols', 'snmpmibs'])
      this.write(`etc/${name}.cfg`, fs.readFileSync(xymonFile(`/${name}.cfg`)));
    fs.symlinkSync(xymonFile('/server/web'), this.path('web'));
    this.env.PATH = `${path.dirname(xymonFile('/server/bin/xymond'))}:${this.env.PATH}`;
  }

  path(name) {
    return path.join(this.home, name);
  }

  write(name, content) {
    fs.writeFileSync(this.path(name), content);
  }

  command(program, args) {
    return this.kind === 'xymon'
      ? [xymonFile(`/server/bin/${program}`), args]
      : [process.execPath, [BIGBOARD, program, ...args]];
  }

  spawn(program, ...args) {
    const log = fs.openSync(this.path('log/all.log'), 'a');
    const child = spawn(...this.command(program, args), { env: this.env, cwd: this.home, stdio: ['ignore', log, log] });
    fs.closeSync(log);
    running.add(child);
    child.ended = once(child, 'exit').finally(() => running.delete(child));
    this.children.push(child);
    return child;
  }

  /** Runs a program to its end. */
  run(program, ...args) {
    execFileSync(...this.command(program, args), {
      env: this.env,
      cwd: this.home,
      input: '',
      stdio: 'pipe',
      timeout: 50_000,
    });
  }

  async startDaemon() {
    const checkpoint = this.path('tmp/xymond.chk');
    this.daemon = this.spawn(
      'xymond',
      `--listen=${LOOPBACK}:${this.port}`,
      `--hosts=${this.env.HOSTSCFG}`,
      `--checkpoint-file=${checkpoint}`,
      `--restart=${checkpoint}`,
    );
    for (const endMs = Date.now() + 30_000; Date.now() < endMs && this.daemon.exitCode === null; await sleep(10))
      if (await this.send('ping').catch(() => '')) return;
    throw new Error(`${this.kind} did not answer: ${fs.readFileSync(this.path('log/all.log'), 'utf8').slice(-300)}`);
  }

  async stopDaemon() {
    this.daemon.kill();
    await this.daemon.ended;
  }

  send(message) {
    return sendTo(this.port, message);
  }

  async remove() {
    // Xymon's launcher does not wait for its tasks, which still write into the home.
    const tree = this.children.flatMap((child) => treeOf(child.pid));
    for (const child of this.children) child.kill();
    const endMs = performance.now() + 8000;
    while (performance.now() < endMs && tree.some(({ pid }) => usageOf(pid)?.isRunning)) await sleep(20);
    for (const child of this.children) child.kill('SIGKILL');
    fs.rmSync(this.home, { recursive: true, force: true, maxRetries: 5 });
  }
}
