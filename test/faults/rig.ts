import fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { STATES } from '../../lib/events/schema.js';
import { fetchRrd } from '../../lib/rrd/fetch.js';
import { httpReceiver } from '../support/alerts.js';
import { disabling } from '../support/server.js';
import { freePort } from '../support/ports.js';
import { Site, until } from '../support/site.js';

export const PATIENCE_MS = 90_000;
export const HOSTS = Array.from({ length: 20 }, (_, index) => `h${index}`);
export const hostsCfg = (names) => ['monitor', ...names].map((name) => `127.0.0.1 ${name} # noflap\n`).join('');

/** Network tests would try what no test has set up, and the machine's own health must not matter. */
const NEVER = ['xymonnet', 'xymonnetagain', 'localclient', 'combostatus', 'check'];
/** Without these a site costs half as much, and still stores all that is checked. */
const BYSTANDERS = ['clientdata', 'rrdstatus', 'hostdata', 'xymongen', 'web'];

/** A figure of /proc/PID/status, in MB. */
export const memoryMb = (pid, name) =>
  Number(new RegExp(`${name}:\\s+(\\d+)`).exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
export const openFiles = (pid) => fs.readdirSync(`/proc/${pid}/fd`).length;

/** A site under the launcher, with the shipped tasks. Each red column `cN` is alerted to a receiver of the test's. */
export class Rig {
  /** Where the test finds the site's files, if that has a mount namespace. */
  root = '';

  static async create({ isWhole, daemonOptions = '', env = {} }) {
    const receiver = await httpReceiver();
    const disabled = disabling([...NEVER, ...(isWhole ? [] : BYSTANDERS)]);
    const site = await Site.create({
      hosts: hostsCfg(HOSTS),
      files: {
        'etc/tasks.d/faults.cfg': disabled + (daemonOptions && `[xymond]\nCMD +${daemonOptions}\n`),
        'etc/alerts.cfg': `HOST=* SERVICE=%^c[0-9]+$\n WEBHOOK ${receiver.url}/ COLOR=red REPEAT=1d
          HOST=* SERVICE=slow\n WEBHOOK ${receiver.url}/ DURATION>30\n`,
        // A row for each second, so that every sample can be seen again.
        'etc/rrddefinitions.cfg': '[]\nRRA:LAST:0.5:1:100\n[trends]\n-s 1\nRRA:LAST:0.5:1:9000\n',
      },
      env: { BIGBOARD_LISTEN: '127.0.0.1', BIGBOARD_WEB_LISTEN: `127.0.0.1:${await freePort()}`, ...env },
    });
    return Object.assign(new Rig(), { site, receiver });
  }

  path(name) {
    return join(this.root, this.site.path(name));
  }

  async start() {
    this.launcher = this.site.spawn('start');
    await this.allUp();
    // Until the daemon has met a worker, it holds no ack for it.
    const hasMet = (name) => fs.readFileSync(this.path('tmp/xymond.readers')).includes(`xymond_${name}`);
    await until(() => ['history', 'alert', 'rrd'].every(hasMet), PATIENCE_MS);
  }

  /** The processes of the tasks, by name. */
  pids() {
    const { pid, tasks } = JSON.parse(fs.readFileSync(this.path('tmp/tasks.cfg.state'), 'utf8'));
    if (pid !== this.launcher.pid) throw new Error(`the launcher has not started: ${this.launcher.err}`);
    return Object.fromEntries(tasks.filter(({ state }) => state !== 'disabled').map(({ name, pid }) => [name, pid]));
  }

  /** Waits until each task runs, in another process than `killed`. */
  async allUp(killed) {
    await until(() => Object.values(this.pids()).every((pid) => pid && pid !== killed), PATIENCE_MS);
    await until(() => this.site.send('ping'), PATIENCE_MS);
  }

  ownColumn() {
    return this.site.send('xymondlog monitor.xymond fields=color,modifiers');
  }

  events() {
    // SQLite resolves links, which leads out of a mount namespace, so it gets a copy from there.
    const file = this.site.path(this.root ? 'copy.db' : 'var/history.db');
    for (const end of this.root ? ['', '-wal'] : []) fs.copyFileSync(this.path(`var/history.db${end}`), file + end);
    const database = new Database(file, { readonly: !this.root });
    try {
      const rows = database.prepare('SELECT name, state FROM events JOIN tests ON tests.id = test').all();
      return rows.map(({ name, state }) => `${name} ${STATES[state]}`);
    } finally {
      database.close();
    }
  }

  /** Whether a journal has a number from `least` on, which `pattern` captures. */
  hasStored(pattern, least) {
    return fs
      .readdirSync(this.path('tmp'), { recursive: true })
      .filter((name) => /\.journal(\.\d+)?$/.test(name))
      .flatMap((name) => [...fs.readFileSync(this.path(`tmp/${name}`), 'latin1').matchAll(pattern)])
      .some(([, number]) => Number(number) >= least);
  }

  /** Whether the daemon has a message with this text on disk for a reader. */
  hasSpilled(text) {
    const folder = this.path('tmp/xymond.backlog');
    return fs.readdirSync(folder).some((name) => fs.readFileSync(join(folder, name)).includes(text));
  }

  alerts() {
    return this.receiver.requests.flatMap(({ json }) => json.alerts);
  }

  /** The values in a host's RRD file, oldest first. A value that fills several rows counts once. */
  samples(host) {
    const [file, nowSec] = [this.path(`var/rrd/${host}/n.rrd`), Math.floor(Date.now() / 1000)];
    if (!fs.existsSync(file)) return [];
    const { values } = fetchRrd(file, 'n', 'LAST', { startSec: nowSec - 4000, endSec: nowSec + 4000, stepSec: 1 });
    return [...values].filter((value) => !Number.isNaN(value)).filter((value, at, all) => value !== all[at - 1]);
  }
}

const tally = (list) => list.reduce((counts, each) => counts.set(each, (counts.get(each) ?? 0) + 1), new Map());

/** Reports that can each be told from all others, and what the daemon took of them. */
export class Ledger {
  /** Number N is a red column `cN`, its ack, and the sample N. */
  entries = [];
  #sampledMs = new Map();

  constructor(rig) {
    this.rig = rig;
  }

  /** When the message was under way, or nothing if the daemon was not there. */
  async #send(message) {
    const fromMs = performance.now();
    return this.rig.site.send(message).then(
      () => ({ fromMs, toMs: performance.now() }),
      () => undefined,
    );
  }

  async report() {
    const number = this.entries.length;
    const entry = { number, host: HOSTS[number % HOSTS.length], column: `c${number}` };
    this.entries.push(entry);
    // A file takes one sample a second.
    await sleep(Math.max(0, (this.#sampledMs.get(entry.host) ?? -Infinity) + 1100 - performance.now()));
    entry.sample = await this.#send(`data ${entry.host}.trends\n[n.rrd]\nDS:n:GAUGE:9000:U:U ${number}\n`);
    this.#sampledMs.set(entry.host, performance.now());
    entry.status = await this.#send(`status+1d ${entry.host}.${entry.column} red number ${number}`);
    return entry;
  }

  /** Acknowledges the alerts that have come. */
  async acknowledge() {
    for (const { column, cookie } of this.rig.alerts()) {
      const entry = this.entries[Number(column.slice(1))];
      if (entry) entry.ack ??= await this.#send(`xymondack ${cookie} 600 ack of ${column}`);
    }
  }

  /** What is lost or stored twice. `isOwed` says which messages must have been kept. */
  async faults({ isOwed = () => true, mayRepeat = () => false } = {}) {
    const { rig } = this;
    const rows = (await rig.site.send('xymondboard test=^c[0-9] fields=testname,line1,ackmsg')).split('\n');
    const board = tally(rows.flatMap((row) => row.split('|').map((cell) => `${row.split('|')[0]} ${cell.trim()}`)));
    const events = tally(rig.events());
    const alerts = tally(rig.alerts().map(({ column }) => column));
    const samples = tally(HOSTS.flatMap((host) => rig.samples(host)));
    return this.entries.flatMap((entry) => {
      const { number, column, status, sample, ack } = entry;
      const owed = (sent) => sent !== undefined && isOwed(sent);
      const isOnBoard = board.has(`${column} red number ${number}`);
      return [
        ['status', owed(status), Number(isOnBoard)],
        ['change in the history', owed(status), events.get(`${column} red`)],
        ['alert', owed(status), mayRepeat(entry) ? Number(alerts.has(column)) : alerts.get(column)],
        ['ack', isOnBoard && owed(ack), board.get(`${column} ack of ${column}`)],
        ['ack in the history', isOnBoard && owed(ack), events.get(`${column} ack`)],
        ['sample', owed(sample), samples.get(number)],
      ].flatMap(([what, isDue, count = 0]) =>
        count > 1 || (isDue && count === 0) ? `${what} ${number} is there ${count} times` : [],
      );
    });
  }
}
