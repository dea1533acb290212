import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { httpReceiver } from '../support/alerts.js';
import { startNats } from '../support/nats.js';
import { describeWithPeers } from '../support/peers.js';
import { until } from '../support/site.js';
import { memberSite, pollAt, roleOf, startPair, untilFollowing, untilRole } from '../support/standby.js';

const HOSTS = 50;
const hosts = `127.0.0.1 db\n${Array.from({ length: HOSTS }, (_, index) => `127.0.0.1 h${index}\n`).join('')}`;
/** Another site on the same servers, whose trial shares the waits of the first. */
const SECOND = { hosts, env: { BIGBOARD_NATS_SITE: 'second' } };
const TAKEOVER_MS = 15_000;
/** For what has to wait for NATS's elections, which take four to nine seconds a round. */
const ELECTIONS_MS = 60_000;

/** Reports a new column every few milliseconds: in turns to all daemons, as XYMSERVERS does, and to one floating address. */
function startLoad(sites) {
  const load = { floating: sites[0], taken: [], isRunning: true };
  const send = (site, name) =>
    site.send(`status ${name} green`).then(
      () => true,
      () => false,
    );
  const pace = async () => {
    for (let count = 0; load.isRunning; count++) {
      const [name, to] = [`h${count % HOSTS}.c${Math.floor(count / HOSTS)}`, count % 2 ? sites : [load.floating]];
      const sentMs = performance.now();
      for (const site of to)
        void send(site, name).then(
          (isTaken) => isTaken && load.taken.push({ name, site, sentMs, takenMs: performance.now() }),
        );
      await sleep(10);
    }
  };
  void pace();
  onTestFinished(() => void (load.isRunning = false));
  /** What only this daemon took in its last second may be lost. That holds while NATS takes its state, so this waits for that. */
  load.kill = async (site, standby) => {
    let sentMs;
    do {
      const mark = `green ${(sentMs = performance.now())}\n`;
      await site.send(`status db.mark ${mark}`);
      await pollAt(standby, 'the mark', () => standby.send('query db.mark'), ELECTIONS_MS).toBe(mark);
    } while (performance.now() - sentMs > 1000);
    site.daemon.kill('SIGKILL');
    load.floating = standby;
    await site.daemon.ended;
    load.excused = { site, fromMs: sentMs, toMs: performance.now() };
  };
  load.untilMore = (count) => {
    const wanted = load.taken.length + count;
    return until(() => load.taken.length >= wanted);
  };
  load.missingFrom = (names) => {
    const [found, { site, fromMs, toMs }] = [new Set(names.map((name) => name.split(' ')[0])), load.excused];
    const isExcused = (each) => each.site === site && each.takenMs >= fromMs && each.sentMs <= toMs;
    return load.taken.filter((each) => !found.has(each.name) && !isExcused(each)).map(({ name }) => name);
  };
  return load;
}

/** A clean stop of each in turn would take seconds. */
const killAtEnd = (...sites) =>
  onTestFinished(() => sites.flatMap(({ children }) => children).forEach((child) => child.kill('SIGKILL')));

function historyOf(site) {
  const database = new Database(site.path('var/history.db'), { readonly: true });
  const query = `SELECT hosts.name || '.' || tests.name || ' ' || state FROM events
    JOIN hosts ON hosts.id = host JOIN tests ON tests.id = test WHERE hosts.name NOT IN ('a', 'b') ORDER BY 1`;
  const events = database.prepare(query).pluck().all();
  database.close();
  return events;
}

/** An alert goes again if its stream has no leader from its delivery until the takeover. The store is locked, so this reads its bytes. */
const untilKnowsAlert = (site, text) =>
  pollAt(
    site,
    'the alert',
    () => (site.read('tmp/alerts.db-wal') + site.read('tmp/alerts.db')).includes(text),
    ELECTIONS_MS,
  ).toBe(true);

async function boardOf(site) {
  return (await site.send('xymondboard fields=hostname,testname')).replaceAll('|', '.').split('\n');
}

describeWithPeers(['nats-server'], 'a leader, a standby and a worker on three NATS servers', () => {
  test('lose nothing and alert once, though each is killed and the leader frozen', { timeout: 240_000 }, async () => {
    const [nats, pager] = await Promise.all([startNats(3), httpReceiver()]);
    const files = { 'etc/alerts.cfg': `HOST=db\n  WEBHOOK ${pager.url} REPEAT=60 RECOVERED\n` };
    const [[a, b], [gone, heir]] = await Promise.all([startPair(nats, { hosts, files }), startPair(nats, SECOND)]);
    const c = await memberSite(nats, 'c', { hosts });
    killAtEnd(a, b, c, gone, heir);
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

    // The second site's leader dies with the server of its lease, and the first site's while NATS still holds elections.
    const { cluster } = await (await nats.manager()).streams.info('KV_second_lease');
    const server = nats.servers.find(({ name }) => name === cluster.leader);
    await gone.send('status db.early red');
    await pollAt(heir, 'db.early', () => heir.send('query db.early')).toMatch(/^red/);
    await Promise.all([server.kill(), gone.stopDaemon('SIGKILL')]);
    await heir.send('status db.late red');
    await a.send('status db.conn red unreachable');
    await expect.poll(paged).toEqual(['disk alert', 'conn alert']);
    await Promise.all([load.untilMore(200), untilKnowsAlert(b, 'unreachable')]);
    await load.kill(a, b);
    await b.send('status db.cpu red overloaded');
    await Promise.all([b, heir].map((site) => untilRole(site, 'leader', ELECTIONS_MS)));
    expect(await heir.send('xymondboard test=early|late fields=color')).toBe('red\nred\n');
    await server.start();
    await expect.poll(paged).toEqual(['disk alert', 'conn alert', 'cpu alert']);
    expect(await b.send('xymondlog db.msgs fields=color,dismsg')).toMatch(/^blue\|at work/);
    await a.startDaemon();
    await untilFollowing(b, a);
    await Promise.all([load.untilMore(100), untilKnowsAlert(a, 'overloaded')]);

    b.daemon.kill('SIGSTOP');
    const stale = b.send('status db.disk red from before the recovery');
    await untilRole(a, 'leader', TAKEOVER_MS);
    load.floating = a;
    await a.send('status db.disk green again');
    await load.untilMore(100);
    b.daemon.kill('SIGCONT');
    await stale;
    await untilRole(b, 'standby');
    await load.untilMore(100);
    load.isRunning = false;

    for (const site of [a, b])
      await pollAt(site, 'what the board lacks', async () => load.missingFrom(await boardOf(site))).toEqual([]);
    for (const site of [a, b, c]) {
      await pollAt(site, 'what history lacks', () => load.missingFrom(historyOf(site)), ELECTIONS_MS).toEqual([]);
      const twice = historyOf(site).filter((event, at, all) => event.startsWith('h') && event === all[at - 1]);
      expect(twice, `what history has twice at ${site.env.BIGBOARD_NODE}`).toEqual([]);
    }
    await until(() => (expect(historyOf(b), 'the history at b, against that at a').toEqual(historyOf(a)), true));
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
    // The second site's leader is gone for good, and its standby is restarted while it is alone.
    const [[a, b], [gone, heir]] = await Promise.all([
      startPair(nats, { hosts, files: { 'etc/alerts.cfg': `HOST=db\n  WEBHOOK ${pager.url} REPEAT=60\n` } }),
      startPair(nats, SECOND),
    ]);
    killAtEnd(a, b, gone, heir);
    for (const site of [a, b]) site.spawn('xymond_channel', '--channel=page', 'xymond_alert');
    const { consumers } = await nats.manager();
    await gone.stopDaemon('SIGKILL');
    await until(async () => (await consumers.list('second_state').next()).every((each) => each.num_pending === 0));
    await Promise.all(nats.servers.slice(1).map((server) => server.kill()));
    for (const site of [a, b]) await site.send('status db.disk red');
    await untilRole(a, 'alone');
    await expect.poll(() => pager.requests.length).toBe(1);
    await untilRole(b, 'alone', 40_000);
    await expect.poll(() => pager.requests.length).toBe(2);
    await b.send(`xymondack ${parseInt(await b.send('xymondlog db.disk fields=cookie'))} 60 on it`);
    await a.send('status db.cpu green at a');
    await untilRole(heir, 'alone');
    await heir.send('status db.cpu red while alone');
    await heir.stopDaemon();
    await Promise.all([heir.startDaemon(), nats.servers[1].start()]);
    await expect.poll(() => [roleOf(a), roleOf(b)].sort(), { timeout: ELECTIONS_MS }).toEqual(['leader', 'standby']);
    for (const site of [a, b]) {
      await pollAt(site, 'the ack', () => site.send('xymondlog db.disk fields=ackmsg'), ELECTIONS_MS).toMatch(/^on it/);
      await pollAt(site, 'db.cpu', () => site.send('query db.cpu'), ELECTIONS_MS).toBe('green at a\n');
    }
    expect(pager.requests).toHaveLength(2);
    await untilRole(heir, 'leader', ELECTIONS_MS);
    expect(await heir.send('query db.cpu')).toBe('red while alone\n');
  });
});
