import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished, vi } from 'vitest';
import { XYMON_BIN } from './peers.js';
import { freePort } from './ports.js';

export const ROOT = path.resolve(import.meta.dirname, '../..');
export const BIGBOARD = path.join(ROOT, 'bin/bigboard.js');

const LONGEST_PAUSE_MS = 150;

/** Retries until `check` returns something truthy without throwing, and returns that. */
export function until(check, timeout = 20_000) {
  const firstMs = performance.now();
  let pauseMs = 0;
  const attempt = async () => {
    if (pauseMs) await sleep(pauseMs);
    const startMs = performance.now();
    try {
      const result = await check();
      if (!result) throw new Error(`still false: ${check}`);
      return result;
    } finally {
      // A long wait or a costly check is tried less often, since it takes the processor from what it waits for.
      pauseMs = Math.min(LONGEST_PAUSE_MS, Math.max((startMs - firstMs) / 20, 2 * (performance.now() - startMs)));
    }
  };
  return vi.waitFor(attempt, { timeout, interval: 20 });
}

/** Waits until a child of `Site.spawn` has written `text`. If it ends without, the error holds what it said instead. */
export async function untilSaid(child, text, timeout?) {
  const hasSaid = () => (child.out + child.err).includes(text);
  await until(() => hasSaid() || (child.stdout.closed && child.stderr.closed), timeout).catch(() => undefined);
  if (!hasSaid()) throw new Error(`${child.spawnargs.join(' ')} did not say "${text}", but:\n${child.out}${child.err}`);
}

/** A folder holding `files`, removed when the test ends. */
export function scratchFolder(files = {}) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'bigboard-')));
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  for (const [name, content] of Object.entries(files)) writeFile(path.join(folder, name), content);
  return folder;
}

/** The examples of a page of the manual, by the names in their fences. */
export function filesIn(page) {
  const blocks = fs.readFileSync(path.join(ROOT, 'docs', page), 'utf8').matchAll(/^```\w+ file=(\S+)\n([^]*?)^```/gm);
  return Object.fromEntries([...blocks].map(([, name, text]) => [name, text]));
}

export function writeFile(file, content) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content, { mode: String(content).startsWith('#!') ? 0o755 : 0o644 });
}

/** A throwaway home on a loopback port, for Bigboard or for Debian's Xymon. It is cleared away with the test. */
export class Site {
  children = [];
  /** A command that runs each program, such as in a namespace. */
  wrapper = [];

  static async create({ kind = 'bigboard', hosts = '', files = {}, env = {} } = {}) {
    const home = scratchFolder({ 'etc/hosts.cfg': hosts, 'etc/client-local.cfg': '', ...files });
    for (const folder of ['tmp', 'log', 'www', 'download', 'var/rrd']) {
      fs.mkdirSync(path.join(home, folder), { recursive: true });
    }
    const site = Object.assign(new Site(), { kind, home, port: await freePort() });
    site.env = {
      PATH: process.env.PATH,
      TZ: 'UTC',
      XYMONHOME: home,
      XYMONTMP: `${home}/tmp`,
      XYMONVAR: `${home}/var`,
      XYMONSERVERLOGS: `${home}/log`,
      XYMONWWWDIR: `${home}/www`,
      HOSTSCFG: `${home}/etc/hosts.cfg`,
      XYMSRV: '127.0.0.1',
      XYMONSERVERIP: '127.0.0.1',
      XYMONDPORT: String(site.port),
      MACHINE: 'monitor',
      MACHINEDOTS: 'monitor',
      XYMONSERVERHOSTNAME: 'monitor',
      ...env,
    };
    onTestFinished(() => site.stopAll());
    return site;
  }

  path(name) {
    return path.join(this.home, name);
  }

  write(name, content) {
    writeFile(this.path(name), content);
  }

  /** A file's bytes, or nothing while it does not exist. */
  read(name) {
    return fs.existsSync(this.path(name)) ? fs.readFileSync(this.path(name), 'latin1') : '';
  }

  /** Starts a program. The child gathers `out` and `err`, and `ended` resolves with its exit code. */
  spawn(program, ...args) {
    const command = this.kind === 'xymon' ? [path.join(XYMON_BIN, program)] : [process.execPath, BIGBOARD, program];
    const [file, ...first] = [...this.wrapper, ...command];
    const child = Object.assign(spawn(file, [...first, ...args], { env: this.env, cwd: this.home }), {
      out: '',
      err: '',
    });
    child.stdout.setEncoding('latin1').on('data', (text) => (child.out += text));
    child.stderr.setEncoding('latin1').on('data', (text) => (child.err += text));
    child.stdin.on('error', () => undefined);
    child.ended = once(child, 'exit').then(([code]) => code);
    this.children.push(child);
    return child;
  }

  /** Runs a program to its end. */
  async run(program, args = [], input = '') {
    const child = this.spawn(program, ...args);
    child.stdin.end(input, 'latin1');
    const [code] = await once(child, 'close');
    return { code, out: child.out, err: child.err };
  }

  async startDaemon(...options) {
    const checkpoint = this.path('tmp/xymond.chk');
    const saving = [`--checkpoint-file=${checkpoint}`, `--restart=${checkpoint}`];
    this.daemon = this.spawn('xymond', `--listen=127.0.0.1:${this.port}`, ...saving, ...options);
    await until(async () => this.daemon.exitCode !== null || (await this.send('ping')));
    if (this.daemon.exitCode !== null) throw new Error(`the daemon ended: ${this.daemon.err}`);
  }

  async stopDaemon(signal = 'SIGTERM') {
    this.daemon.kill(signal);
    await this.daemon.ended;
  }

  /** Sends one message, one byte a character, and returns the reply likewise. */
  async send(message, from = '127.0.0.1') {
    const host = from.includes(':') ? '::1' : '127.0.0.1';
    const socket = net.connect({ host, port: this.port, localAddress: from });
    socket.end(message, 'latin1');
    return Buffer.concat(await socket.toArray()).toString('latin1');
  }

  async stopAll() {
    for (const child of this.children) child.kill();
    const force = setTimeout(() => this.children.forEach((child) => child.kill('SIGKILL')), 15_000);
    await Promise.all(this.children.map((child) => child.ended));
    clearTimeout(force);
  }
}
