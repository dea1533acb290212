// Times the event record. docs/performance.md has the method and the figures.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { periodOf, Presence } from '../dist/lib/events/presence.js';
import { EventReader } from '../dist/lib/events/reader.js';
import { openEvents, pack, STATES } from '../dist/lib/events/schema.js';
import { EventWriter } from '../dist/lib/events/writer.js';
import { COLORS } from '../dist/lib/protocol/colors.js';
import { nameMatcher } from '../dist/lib/regex/matcher.js';
import { Statements } from '../dist/lib/sqlite/statements.js';

const USAGE = 'usage: npm run bench -- history [--events=10000000] [--keep=FOLDER]';
const HOSTS = 10_000;
const COLUMNS = 'conn cpu disk memory msgs procs ports http ssh files inode ntp smtp dns sslcert'.split(' ');
const DAY_MS = 86_400_000;
const [START_MS, END_MS] = [Date.UTC(2023, 0, 1), Date.UTC(2026, 0, 1)];
const SPAN_MS = END_MS - START_MS;
/** When half of the quiet hosts turn purple at once. */
const OUTAGE_MS = START_MS + 700 * DAY_MS;
const BYTES_PER_EVENT = 300;
const PAGE_SIZE = 100;
const TARGET_MS = 50;

let seed = 1;
const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
const below = (count) => Math.floor(random() * count);

/** The kinds are interleaved, so that no set of hosts is a range of the index. */
const KINDS = ['web', 'web', 'web', 'db', 'db', 'app', 'retired', 'new', 'quiet', 'quiet'];
const kindOf = (host) => KINDS[host % KINDS.length];
const nameOf = (host) => `${kindOf(host)}${host}.site${host % 97}.example.com`;
const allHosts = Array.from({ length: HOSTS }, (_, host) => host);

function statusText(lines) {
  const line = () => `/dev/sd${below(9)} ${below(1e8)} ${below(1e8)} ${below(100)}% /srv/volume${below(50)}\n`;
  return `Filesystems NOT ok\n${Array.from({ length: lines }, line).join('')}`;
}

function nextState(host, color) {
  const dice = random();
  if (dice < 0.1) return dice < 0.094 ? 'notification' : dice < 0.098 ? 'ack' : dice < 0.099 ? 'disable' : 'enable';
  if (color !== 'green') return 'green';
  if (dice < 0.1002) return 'blue';
  if (dice < 0.13) return 'purple';
  // Clear is common, but only on one kind of host.
  return dice < 0.5 && kindOf(host) === 'app' ? 'clear' : dice < 0.7 ? 'yellow' : 'red';
}

/** Calls `emit(host, column, timeMs, state)` in the order of time, `count` times or a few more. */
function simulate(count, emit) {
  const colors = new Array(HOSTS * COLUMNS.length);
  let emitted = 0;
  const happen = (host, column, timeMs, state) => {
    if (COLORS.includes(state)) colors[host * COLUMNS.length + column] = state;
    emit(host, column, timeMs, state);
    emitted++;
  };
  const turn = (hosts, timeMs, color) => {
    for (const host of hosts) COLUMNS.forEach((_, column) => happen(host, column, timeMs + (host >> 4), color));
  };
  const isNew = (host) => kindOf(host) === 'new';
  const struck = allHosts.filter((host) => host % KINDS.length === 9);
  const milestones = [
    [START_MS, allHosts.filter((host) => !isNew(host)), 'green'],
    [OUTAGE_MS, struck, 'purple'],
    [OUTAGE_MS + 3_600_000, struck, 'green'],
    [END_MS - 180 * DAY_MS, allHosts.filter(isNew), 'green'],
  ];
  for (let timeMs = START_MS; emitted < count || milestones.length;) {
    if (timeMs >= milestones[0]?.[0]) {
      const [, hosts, color] = milestones.shift();
      turn(hosts, timeMs, color);
      timeMs += 1000;
    }
    // One column has a twentieth of all events, and a tenth of the hosts nearly half of the rest.
    const [host, column] =
      random() < 0.05 ? [0, 1] : [Math.floor(random() ** 3 * HOSTS), Math.floor(random() ** 2 * 15)];
    const kind = kindOf(host);
    if (kind === 'quiet' && random() < 0.9999) continue;
    if (kind === 'retired' ? timeMs > START_MS + 180 * DAY_MS : kind === 'new' && milestones.length) continue;
    happen(host, column, timeMs, nextState(host, colors[host * COLUMNS.length + column]));
    timeMs += Math.ceil((2 * random() * Math.max(0, END_MS - timeMs)) / Math.max(1000, count - emitted)) || 1;
  }
}

/** In bulk, with the indexes made afterwards: through EventWriter it would take too long. */
function build(file, count) {
  const database = openEvents(file);
  database.pragma('journal_mode = OFF');
  database.pragma('cache_size = -500000');
  const sql = new Statements(database);
  const indexes = sql.rows("SELECT name, sql FROM sqlite_schema WHERE type = 'index' AND tbl_name = 'events'");
  const texts = Array.from({ length: 200 }, (_, index) => pack(statusText(index % 10 ? 1 + below(8) : 60)));
  const insert = database.prepare(
    "INSERT INTO events (id, host, test, time_ms, sequence, state, old_state, old_since_ms, who, note) VALUES (?, ?, ?, ?, ?, ?, 0, ?, '192.0.2.7', '')",
  );
  database.transaction(() => {
    for (const [name] of indexes) database.exec(`DROP INDEX ${name}`);
    for (const host of allHosts) sql.run('INSERT INTO hosts VALUES (?, ?)', host + 1, nameOf(host));
    COLUMNS.forEach((name, column) => sql.run('INSERT INTO tests VALUES (?, ?)', column + 1, name));
    database.exec('INSERT INTO cells SELECT hosts.id, tests.id FROM hosts, tests');
    const slots = new Map();
    let id = 0;
    simulate(count, (host, column, timeMs, name) => {
      const state = STATES.indexOf(name);
      insert.run(++id, host + 1, column + 1, timeMs, id % 1_000_000, state, timeMs - 300_000);
      if (state < COLORS.length && random() < 0.2)
        sql.run('INSERT INTO texts VALUES (?, ?, ?)', id, ...texts[below(200)]);
      const key = (periodOf(timeMs) * COLUMNS.length + column) * STATES.length + state;
      if (!slots.has(key)) slots.set(key, [[periodOf(timeMs), column + 1, state], []]);
      slots.get(key)[1].push(host + 1);
    });
    for (const [slot, hosts] of slots.values()) new Presence(sql).add(slot, hosts);
    for (const [, statement] of indexes) database.exec(statement);
  })();
  database.close();
}

function timed(work) {
  const [startMs, usage] = [performance.now(), process.cpuUsage()];
  const result = work();
  const { user, system } = process.cpuUsage(usage);
  return [performance.now() - startMs, result, (user + system) / 1000];
}

function matching(list) {
  const matcher = nameMatcher(list, console.error, true);
  return (name) => matcher.test(name);
}

function pageOf(isOnPage) {
  const names = new Set(allHosts.filter(isOnPage).map(nameOf));
  return (name) => names.has(name);
}

const HOST_FILTERS = {
  'any host': undefined,
  'one busy host': matching(nameOf(0)),
  'one quiet host': matching(nameOf(9998)),
  'no such host': matching('nobody'),
  'pattern, 2,000 hosts': matching('%^db\\d+\\.'),
  'pattern, 103 hosts': matching('%\\.site42\\.'),
  'page of 20': pageOf((host) => host >= 5000 && host < 5020),
  'page of 9,000, never clear': pageOf((host) => kindOf(host) !== 'app'),
  'page of 2,000 quiet': pageOf((host) => kindOf(host) === 'quiet'),
  'page of 1,000 retired': pageOf((host) => kindOf(host) === 'retired'),
  'page of 1,000 new': pageOf((host) => kindOf(host) === 'new'),
};
const COLUMN_FILTERS = {
  'any test': undefined,
  'busy test': matching('cpu'),
  'quiet test': matching('sslcert'),
  'all tests but one': matching('!conn'),
  'no such test': matching('nothing'),
};
const STATE_FILTERS = {
  'any state': undefined,
  'all colours': COLORS,
  red: ['red'],
  clear: ['clear'],
  blue: ['blue'],
  'ack or disable': ['ack', 'disable'],
};
const TIMES = {
  'first page': {},
  'deep page': { before: { timeMs: START_MS + SPAN_MS / 2, id: 0 } },
  'last pages': { before: { timeMs: START_MS + 10 * DAY_MS, id: 0 } },
  'one day': { fromMs: END_MS - 400 * DAY_MS, toMs: END_MS - 399 * DAY_MS },
  'just before the outage': { toMs: OUTAGE_MS - 1 },
  'in the outage': { toMs: OUTAGE_MS + 60_000 },
};

/** Every way to take one entry from each table: the names, then the values. */
const combinations = (...tables) =>
  tables.reduce(
    (sofar, table) =>
      sofar.flatMap(([names, ...values]) =>
        Object.entries(table).map(([name, value]) => [[...names, name], ...values, value]),
      ),
    [[[]]],
  );

/** Each page is asked for once, of a new connection, so that SQLite's own cache is cold. Returns the slowest time. */
function timePages(file, title, questions) {
  const results = questions.map(([names, ask]) => {
    const database = openEvents(file);
    const [ms, events, cpuMs] = timed(() => ask(new EventReader(database)));
    database.close();
    return { ms, cpuMs, name: names.join(', '), count: events.length };
  });
  results.sort((a, b) => a.ms - b.ms);
  const at = (share) => results[Math.floor(share * (results.length - 1))].ms.toFixed(1).padStart(5);
  const { ms, name, count } = results.at(-1);
  // Far below the slowest time, this shows that other programs were in the way.
  const cpuMs = Math.max(...results.map((result) => result.cpuMs));
  const empty = results.filter((result) => result.count === 0).length;
  console.log(
    `${title.padEnd(32)} ${results.length} pages (${empty} empty): median ${at(0.5)}, slowest ${at(1)} ms (${name}: ${count} events), most CPU ${cpuMs.toFixed(1)} ms`,
  );
  return ms;
}

function timeReading(file) {
  const columns = { 'quiet column': [9998, 'dns'], 'ordinary column': [500, 'conn'], 'busiest column': [0, 'cpu'] };
  const histories = Object.entries(columns).map(([title, [host, column]]) => [
    `history: ${title}`,
    combinations(STATE_FILTERS, TIMES).map(([names, states, time]) => [
      names,
      (reader) => reader.history(nameOf(host), column, { limit: PAGE_SIZE, states, ...time }),
    ]),
  ]);
  const logs = Object.entries(HOST_FILTERS).map(([title, host]) => [
    `log: ${title}`,
    combinations(COLUMN_FILTERS, STATE_FILTERS, TIMES).map(([names, column, states, time]) => [
      names,
      (reader) => reader.events({ limit: PAGE_SIZE, host, column, states, ...time }),
    ]),
  ]);
  return Math.max(...[...histories, ...logs].map(([title, questions]) => timePages(file, title, questions)));
}

function timeBoards(database) {
  for (const [name, timeMs] of Object.entries({ halfway: START_MS + SPAN_MS / 2, 'at the end': END_MS })) {
    const [ms, cells] = timed(() => new EventReader(database).boardAt(timeMs));
    console.log(`board ${name}: ${cells.length} columns in ${ms.toFixed(0)} ms`);
  }
}

/** On a copy, so that a kept record stays as it was built. */
function timeWriting(file) {
  const copy = `${file}.copy`;
  fs.copyFileSync(file, copy);
  const descriptor = fs.openSync(copy, 'r+');
  fs.fsyncSync(descriptor);
  fs.closeSync(descriptor);
  const database = openEvents(copy);
  const writer = new EventWriter(database);
  let timeMs = END_MS + DAY_MS;
  const change = () => ({
    host: nameOf(below(HOSTS)),
    column: COLUMNS[below(COLUMNS.length)],
    timeMs: timeMs++,
    sequence: 0,
    state: COLORS[below(COLORS.length)],
    who: '192.0.2.7',
    note: '',
    text: statusText(below(10) ? 5 : 60),
  });
  for (const [size, count] of [
    [1, 3000],
    [500, 40],
  ]) {
    const batches = Array.from({ length: count }, () => Array.from({ length: size }, change));
    const [ms, outcomes] = timed(() =>
      batches.flatMap((batch) => writer.inTransaction(() => batch.map((event) => writer.add(event, timeMs)))),
    );
    const stored = outcomes.filter((outcome) => outcome === 'stored').length;
    console.log(`writing in batches of ${size}: ${Math.round((1000 * stored) / ms)} changes with text a second`);
  }
  database.close();
  fs.rmSync(copy);
}

function run(folder, count) {
  const file = path.join(folder, `history-${count}.db`);
  const { bavail, bsize } = fs.statfsSync(folder);
  const neededBytes = (fs.existsSync(file) ? 1 : 2) * count * BYTES_PER_EVENT;
  if (bavail * bsize < neededBytes) throw new Error(`${folder} needs ${(neededBytes / 1e9).toFixed(1)} GB free`);
  if (!fs.existsSync(file)) {
    for (const suffix of ['', '-journal', '-wal', '-shm']) fs.rmSync(`${file}.draft${suffix}`, { force: true });
    const [ms] = timed(() => build(`${file}.draft`, count));
    fs.renameSync(`${file}.draft`, file);
    console.log(`built in ${(ms / 1000).toFixed(0)} s`);
  }
  const database = openEvents(file);
  const events = database.prepare('SELECT max(id) FROM events').pluck().get();
  console.log(
    `${events} events, ${(fs.statSync(file).size / 1e9).toFixed(2)} GB; ${os.cpus()[0].model}, Node ${process.version}`,
  );
  // As on a server that has the memory for it, the file is in the system's cache.
  const [descriptor, chunk] = [fs.openSync(file), Buffer.alloc(1 << 24)];
  database.close();
  while (fs.readSync(descriptor, chunk));
  fs.closeSync(descriptor);
  const slowestMs = timeReading(file);
  const reopened = openEvents(file);
  timeBoards(reopened);
  reopened.close();
  timeWriting(file);
  console.log(`slowest page: ${slowestMs.toFixed(1)} ms, against a target of ${TARGET_MS}`);
  if (slowestMs >= TARGET_MS) process.exitCode = 1;
}

let temporary;
try {
  const { values } = parseArgs({
    options: { events: { type: 'string', default: '10000000' }, keep: { type: 'string' } },
  });
  if (!(/^\d+$/.test(values.events) && values.events >= 200_000))
    throw new Error('--events takes a number from 200000 up');
  if (values.keep) fs.mkdirSync(values.keep, { recursive: true });
  else temporary = fs.mkdtempSync(path.join(os.tmpdir(), 'bigboard-bench-'));
  run(values.keep || temporary, Number(values.events));
} catch (error) {
  console.error(`${error.message}\n${USAGE}`);
  process.exitCode = 2;
} finally {
  if (temporary) fs.rmSync(temporary, { recursive: true });
}
