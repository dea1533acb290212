import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { httpReceiver } from '../support/alerts.js';
import { startNats } from '../support/nats.js';
import { describeWithPeers } from '../support/peers.js';
import { until } from '../support/site.js';
import { memberSite, roleOf, startPair, untilFollowing, untilRole } from '../support/standby.js';

const HOSTS = 50;
const hosts = `127.0.0.1 db\n${Array.from({ length: HOSTS }, (_, index) => `127.0.0.1 h${index}\n`).join('')}`;
const TAKEOVER_MS = 15_000;

/** Reports a new column every few milliseconds: in turns to all daemons, as XYMSERVERS does, and to one floating address. */
function startLoad(sites) {
  const load = { floating: sites[0], owed: new Map(), isRunning: true };
  const send = (site, name) =>
    site.send(`status ${name} green`).then(
      () => true,
      () => false,
    );
  const pace = async () => {
    for (let count = 0; load.isRunning; count++) {
      const [name, to] = [`h${count % HOSTS}.c${Math.floor(count / HOSTS)}`, count % 2 ? sites : [load.floating]];
      for (const site of to)
        void send(site, name).then(
          (isTaken) => isTaken && load.owed.set(`${name} ${site.home}`, { name, site, atMs: performance.now() }),
        );
      await sleep(10);
    }
  };
  void pace();
  onTestFinished(() => void (load.isRunning = false));
  /** What a daemon took in the last second before it is killed may be lost. */
  load.excuse = (site) => {
    for (const [key, each] of load.owed)
      if (each.site === site && performance.now() - each.atMs < 1000) load.owed.delete(key);
  };
  load.untilMore = (count) => {
    const wanted = load.owed.size + count;
    return until(() => load.owed.size >= wanted);
  };
  return load;
}

function historyOf(site) {
  const database = new Database(site.path('var/history.db'), { readonly: true });
  const query = `SELECT hosts.name || '.' || tests.name || ' ' || state FROM events
    JOIN hosts ON hosts.id = host JOIN tests ON tests.id = test WHERE hosts.name NOT IN ('a', 'b') ORDER BY 1`;
  const events = database.prepare(query).pluck().all();
  database.close();
  return events;
}

async function boardOf(site) {
  return (await site.send('xymondboard fields=hostname,testname')).replaceAll('|', '.').split('\n');
}

describeWithPeers(['nats-server'], 'a leader, a standby and a worker on three NATS servers', () => {
  test('lose nothing and alert once, though each is killed and the leader frozen', { timeout: 240_000 }, async () => {
    const [nats, pager] = await Promise.all([startNats(3), httpReceiver()]);
    const files = { 'etc/alerts.cfg': `HOST=db\n  WEBHOOK ${pager.url} REPEAT=60 RECOVERED\n` };
    const [a, b] = await startPair(nats, { hosts, files });
    const c = await memberSite(nats, 'c', { hosts });
    const startWorker = () => c.spawn('xymond_channel', '--channel=stachg', '--group=archive', 'xymond_history');
    const worker = startWorker();
    for (const site of [a, b]) {
      site.spawn('xymond_channel', '--channel=stachg', 'xymond_history');
      site.spawn('xymond_channel', '--channel=page', 'xymond_alert');
    }
    let probes = 0;
    await until(async () => {
      await a.send(`status db.probe${probes++ % 500} green`);
      return [a, b, c].every((site) => fs.existsSync(site.path('var/history.db')) && historyOf(site).length > 0);
    }, 60_000);
    const paged = () =>
      pager.requests.flatMap(({ json }) => json.alerts.map(({ column, kind }) => `${column} ${kind}`));
    await a.send('combo\nstatus db.disk red\n\nstatus db.cpu green\n\nstatus db.msgs green');
    await a.send('disable db.msgs 60 at work');
    await expect.poll(paged).toEqual(['disk alert']);
    const load = startLoad([a, b]);

    await load.untilMore(100);
    worker.kill('SIGKILL');
    await load.untilMore(100);
    startWorker();

    const { cluster } = await (await nats.manager()).streams.info('KV_bigboard_lease');
    const server = nats.servers.find(({ name }) => name === cluster.leader);
    await server.kill();
    await a.send('status db.conn red');
    await expect.poll(paged).toEqual(['disk alert', 'conn alert']);
    await expect.poll(() => b.send('query db.conn'), { timeout: 40_000 }).toMatch(/^red/);
    await untilRole(a, 'leader');
    await server.start();
    await load.untilMore(300);

    a.daemon.kill('SIGKILL');
    load.excuse(a);
    load.floating = b;
    await b.send('status db.cpu red');
    await untilRole(b, 'leader', TAKEOVER_MS);
    await expect.poll(paged).toEqual(['disk alert', 'conn alert', 'cpu alert']);
    expect(await b.send('xymondlog db.msgs fields=color,dismsg')).toMatch(/^blue\|at work/);
    await a.startDaemon();
    await untilFollowing(b, a);
    await load.untilMore(300);

    b.daemon.kill('SIGSTOP');
    onTestFinished(() => void b.daemon.kill('SIGCONT'));
    const stale = b.send('status db.disk red from before the recovery');
    await untilRole(a, 'leader', TAKEOVER_MS);
    load.floating = a;
    await a.send('status db.disk green again');
    await load.untilMore(100);
    b.daemon.kill('SIGCONT');
    await stale;
    await untilRole(b, 'standby');
    await load.untilMore(300);
    load.isRunning = false;

    const missingFrom = (names) => {
      const found = new Set(names.map((name) => name.split(' ')[0]));
      return [...load.owed.values()].map(({ name }) => name).filter((name) => !found.has(name));
    };
    for (const site of [a, b]) await expect.poll(async () => missingFrom(await boardOf(site))).toEqual([]);
    for (const site of [a, b, c]) await expect.poll(() => missingFrom(historyOf(site))).toEqual([]);
    await until(() => (expect(historyOf(b)).toEqual(historyOf(a)), true));
    expect([roleOf(a), await a.send('query db.disk'), await b.send('query db.disk')]).toEqual([
      'leader',
      'green again\n',
      'green again\n',
    ]);
    // Where the two disagree on whether a recovery has gone out, it goes again. An alert must not.
    expect([...paged().slice(0, 3), ...new Set(paged().slice(3))]).toEqual([
      'disk alert',
      'conn alert',
      'cpu alert',
      'disk recovered',
    ]);
  });

  test('without a majority, both daemons alert, and afterwards one leads again', { timeout: 120_000 }, async () => {
    const [nats, pager] = await Promise.all([startNats(3), httpReceiver()]);
    const [a, b] = await startPair(nats, {
      hosts,
      files: { 'etc/alerts.cfg': `HOST=db\n  WEBHOOK ${pager.url} REPEAT=60\n` },
    });
    for (const site of [a, b]) site.spawn('xymond_channel', '--channel=page', 'xymond_alert');
    await Promise.all(nats.servers.slice(1).map((server) => server.kill()));
    for (const site of [a, b]) await site.send('status db.disk red');
    await untilRole(a, 'alone');
    await expect.poll(() => pager.requests.length).toBe(1);
    await untilRole(b, 'alone', 40_000);
    await expect.poll(() => pager.requests.length).toBe(2);
    await b.send(`xymondack ${parseInt(await b.send('xymondlog db.disk fields=cookie'))} 60 on it`);
    await a.send('status db.cpu green at a');
    await nats.servers[1].start();
    await expect.poll(() => [roleOf(a), roleOf(b)].sort(), { timeout: 40_000 }).toEqual(['leader', 'standby']);
    for (const site of [a, b]) {
      await expect.poll(() => site.send('xymondlog db.disk fields=ackmsg')).toMatch(/^on it/);
      await expect.poll(() => site.send('query db.cpu')).toBe('green at a\n');
    }
    expect(pager.requests).toHaveLength(2);
  });
});
