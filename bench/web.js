// The web server at a large site: npm run bench -- web
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { median, range } from './support/measure.js';
import { BIGBOARD, freePorts, newHome, sendTo } from './support/site.js';

const [HOSTS, PAGES, VIEWERS, CHANGES] = [5000, 50, 200, 20];
const COLUMNS = ['cpu', 'disk', ...Array.from({ length: 18 }, (_, n) => `test${n}`)];
/** One status in this many is red or yellow. */
const TROUBLE_EVERY = 49;

const nameOf = (host) => `host${host}.example.com`;
const row = (label, values) =>
  console.log(
    `${label.padEnd(58)} median ${median(values).toFixed(1).padStart(7)} ms, slowest ${Math.max(...values)
      .toFixed(1)
      .padStart(7)} ms`,
  );

const [port, webPort] = await freePorts(2);
const agent = new http.Agent({ keepAlive: true });

const send = (message) => sendTo(port, message);

const open = async (path, headers) =>
  (await once(http.get({ host: '127.0.0.1', port: webPort, path, agent, headers }), 'response'))[0];

async function get(path, headers = {}) {
  const reply = await open(path, { 'accept-encoding': 'gzip', ...headers });
  const body = Buffer.concat(await reply.toArray());
  if (reply.statusCode !== 200) throw new Error(`${path} got ${reply.statusCode}`);
  return reply.headers['content-encoding'] ? gunzipSync(body) : body;
}

async function timed(label, count, pathOf, mustHave) {
  const times = [];
  for (const n of range(count)) {
    const startMs = performance.now();
    if (!(await get(pathOf(n))).includes(mustHave)) throw new Error(`${pathOf(n)} lacks "${mustHave}"`);
    times.push(performance.now() - startMs);
  }
  row(label, times);
}

function statusOf(host, column, index) {
  const number = host * COLUMNS.length + index;
  const color = number % TROUBLE_EVERY ? 'green' : ['red', 'yellow'][number % 2];
  const texts = {
    cpu: 'up: 3 days, 2 users, 200 procs, load=0.42',
    disk: `disks\nFilesystem 1024-blocks Used Available Capacity Mounted on\n/dev/sda1 1000 420 580 42% /\n/dev/sda2 1000 420 580 42% /var`,
  };
  return `status ${nameOf(host)}.${column} ${color} ${texts[column] ?? `checked\n&${color} a line of detail\n${'and more of it\n'.repeat(20)}`}\n`;
}

/** As the pages' script does it: an event names the host, and the viewer fetches its page again. */
async function watch(path, host, onPage) {
  let [rest, isBusy, isWanted] = ['', false, false];
  const stream = await open('/api/v1/events');
  stream.setEncoding('utf8').on('data', async (text) => {
    const events = (rest + text).split('\n\n');
    rest = events.pop();
    isWanted ||= events.some(
      (event) => event.startsWith('event: change') && (!host || event.includes(host) || event.includes('"hosts":null')),
    );
    if (isBusy) return;
    for (isBusy = true; isWanted && !stream.destroyed; await sleep(250)) {
      isWanted = false;
      onPage(await get(path, { 'x-bigboard-refresh': '1' }));
    }
    isBusy = false;
  });
  return stream;
}

/** From sending a status until each viewer holds a page that shows it. */
async function liveViewers(label) {
  const host = nameOf(777);
  const views = [
    ['/xymon/'],
    ['/xymon/p7/', '"p7"'],
    ['/xymon-cgi/problems'],
    [`/xymon-cgi/svcstatus.sh?HOST=${host}&SERVICE=test1`, host],
  ];
  let onPage = () => undefined;
  const streams = await Promise.all(
    range(VIEWERS).map((n) => watch(...[0, 1].map((part) => views[n % views.length][part]), (page) => onPage(n, page))),
  );
  const times = [];
  for (const change of range(CHANGES)) {
    await send(`status ${host}.test1 green`);
    await sleep(1000);
    const [waiting, mark] = [new Set(range(VIEWERS)), `${label} ${change}.`];
    const startMs = performance.now();
    await new Promise((done, fail) => {
      onPage = (viewer, page) => {
        if (page.includes(mark) && waiting.delete(viewer)) times.push(performance.now() - startMs);
        if (waiting.size === 0) done();
      };
      setTimeout(() => fail(new Error(`${waiting.size} viewers never saw the change`)), 20_000).unref();
      void send(`status ${host}.test1 red ${mark}`);
    });
  }
  for (const stream of streams) stream.destroy();
  await sleep(1000);
  row(`A change reaches each of ${VIEWERS} viewers, ${label}`, times);
}

const home = newHome();
fs.mkdirSync(join(home, 'etc/tasks.d'), { recursive: true });
fs.writeFileSync(
  join(home, 'etc/tasks.d/bench.cfg'),
  ['xymonnet', 'xymonnetagain', 'localclient'].map((task) => `[${task}]\nDISABLED\n`).join(''),
);
const lineOf = (host) =>
  `${host % (HOSTS / PAGES) ? '' : `page p${(host * PAGES) / HOSTS} Page\n`}192.0.2.1 ${nameOf(host)} # noflap\n`;
fs.writeFileSync(join(home, 'etc/hosts.cfg'), range(HOSTS).map(lineOf).join(''));
const server = spawn(process.execPath, [BIGBOARD, 'start', '--home', home], {
  env: {
    PATH: process.env.PATH,
    XYMONDPORT: port,
    BIGBOARD_LISTEN: '127.0.0.1',
    BIGBOARD_WEB_LISTEN: `127.0.0.1:${webPort}`,
  },
  stdio: ['ignore', 'pipe', 'ignore'],
});
try {
  await once(server.stdout, 'data');
  for (const host of range(HOSTS))
    await send(`combo\n${COLUMNS.map((column, index) => statusOf(host, column, index)).join('\n')}`);
  const last = `/xymon-cgi/svcstatus.sh?HOST=${nameOf(HOSTS - 1)}&SERVICE=disk`;
  while (!/class="history".*trend-graph/s.test(await get(last))) await sleep(500);
  const [count, problems] = await Promise.all(
    ['', 'color=red,yellow'].map(
      async (filter) => (await send(`xymondboard test=^(cpu|disk|test) ${filter} fields=color`)).split('\n').length - 1,
    ),
  );
  console.log(
    `${HOSTS} hosts on ${PAGES} pages, ${count} statuses, ${problems} problems, with the shipped workers running`,
  );
  await timed(
    'A status page, with its bar and graph',
    300,
    (n) => `/xymon-cgi/svcstatus.sh?HOST=${nameOf((n * 37) % HOSTS)}&SERVICE=disk`,
    'trend-graph',
  );
  await timed('The problem list', 100, () => '/xymon-cgi/problems', 'a line of detail');
  await timed('The top page', 100, () => '/xymon/', '5,000 hosts');
  await timed('A page of 100 hosts', 100, (n) => `/xymon/p${n % PAGES}/`, '100 hosts');
  await timed('The grid of problems', 10, () => '/xymon/nongreen.html', 'Recent events');
  await timed('A frame of replay, top page', 30, () => `/xymon/?at=${Date.now() / 1000}`, 'Replay');
  await liveViewers('quiet site');
  let other = 0;
  const churn = setInterval(
    () => send(`status ${nameOf(1000 + ((++other >> 1) % 4000))}.test2 ${other % 2 ? 'green' : 'yellow'}`),
    50,
  );
  await liveViewers('20 others a second').finally(() => clearInterval(churn));
} finally {
  agent.destroy();
  server.kill();
  await once(server, 'exit');
  fs.rmSync(home, { recursive: true });
}
process.exit();
