import fs from 'node:fs';
import { expect, test } from 'vitest';
import { startNats } from '../support/nats.js';
import { describeWithPeers } from '../support/peers.js';
import { adopt, listen, readersOf, say } from '../support/readers.js';
import { STRANGER } from '../support/relay.js';
import { until } from '../support/site.js';
import { memberSite, ownColumn, roleOf, startPair, untilFollowing, untilRole } from '../support/standby.js';

const FIELDS = 'hostname,testname,color,lastchange,logtime,validtime,cookie,acktime,ackmsg,disabletime,dismsg,msg';
const hosts = '127.0.0.1 db\n127.0.0.1 web\n';
const stateOf = async (site) => {
  const board = await site.send(`xymondboard host=db|web fields=${FIELDS}`);
  return [
    ...board
      .split('\n')
      .filter((line) => !/\|(info|trends|clientlog)\|/.test(line))
      .sort(),
    await site.send('schedule'),
  ];
};
const cookieOf = (site, name) => until(async () => parseInt(await site.send(`xymondlog ${name} fields=cookie`)));
const untilSame = (a, b) => until(async () => (expect(await stateOf(b)).toEqual(await stateOf(a)), true));

describeWithPeers(['nats-server'], 'two daemons', () => {
  test('share one state, whichever is sent what, and hand it back and forth at a clean stop', async () => {
    const [a, b] = await startPair(await startNats(), {
      hosts,
      files: { 'etc/client-local.cfg': '[linux]\nlog:/x:1\n' },
    });
    const toBoth = (message) => Promise.all([a.send(message), b.send(message)]);
    await a.send(`status db.big green ${'x\n|\xe9'.repeat(400_000)}`);
    await a.send(
      'combo\nstatus db.cpu red hot\n\nstatus db.old green\n\nstatus db.gone green\n\nstatus web.conn green',
    );
    await b.send('status web.only red to the standby');
    await b.send(`xymondack ${await cookieOf(b, 'db.cpu')} 60 mine`);
    await b.send('disable web.conn 60 at work');
    await toBoth('schedule 4000000000 drop web');
    await toBoth('data db.once\n1');
    expect(await toBoth('client db.linux\n[date]\nnow')).toEqual([
      expect.stringContaining('log:/x:1'),
      expect.stringContaining('log:/x:1'),
    ]);
    await a.send('rename db old new');
    await b.send('drop db gone');
    await expect.poll(() => a.send('query db.gone')).toBe('');
    await untilSame(a, b);
    expect((await stateOf(b)).join('\n').replace(/(x\\n\\p\xe9){400000}/, '')).toMatch(
      /db\|big.*\ndb\|cpu\|red.*mine.*\ndb\|new.*\nweb\|conn\|blue.*at work.*\nweb\|only\|red.*\n1\|4000000000\|127.0.0.1\|drop web\n$/,
    );
    expect(await a.send('xymondlog b.xymond')).toContain('Role: standby, as b\nLeader: a');

    const before = await stateOf(a);
    await a.stopDaemon();
    expect(roleOf(a)).toBe('standby');
    await untilRole(b, 'leader');
    expect(await stateOf(b)).toEqual(before);
    await b.send('drop web');
    await b.send('schedule cancel 1');
    await a.startDaemon();
    await untilFollowing(b, a);
    await untilSame(b, a);
    expect(await a.send('query web.only')).toBe('');
    await b.stopDaemon();
    await untilRole(a, 'leader');
  });

  test('without NATS the leader carries on alone, and what either was sent counts once NATS is back, even empty', async () => {
    const nats = await startNats();
    const [a, b] = await startPair(nats, { hosts });
    await nats.servers[0].kill();
    await a.send('status db.cpu red at a');
    await b.send('status web.cpu yellow at b');
    expect(await a.send('query db.cpu')).toBe('red at a\n');
    await expect.poll(() => ownColumn(a)).toMatch(/^yellow[^]*Role: alone[^]*NATS is away/);
    fs.rmSync(nats.servers[0].file.replace('.conf', ''), { recursive: true });
    await nats.servers[0].start();
    for (const site of [a, b]) {
      await expect.poll(() => site.send('query db.cpu')).toBe('red at a\n');
      await expect.poll(() => site.send('query web.cpu')).toBe('yellow at b\n');
    }
    expect([roleOf(a), roleOf(b)].sort()).toEqual(['leader', 'standby']);
  });

  test('keep an order, though the leader refuses its twin, both stop, or one comes back empty', async () => {
    const guard = '--maint-senders=127.0.0.1';
    const [a, b] = await startPair(await startNats(), { hosts }, guard);
    const disabling = (site) => site.send('xymondboard host=db test=cpu fields=dismsg');
    await a.send('status db.cpu red');
    await Promise.all([b.send('disable db.cpu 60 allowed'), a.send('disable db.cpu 60 allowed', STRANGER)]);
    await b.send('disable db.cpu 60 refused', STRANGER);
    await b.send('status web.cpu green after those');
    await expect.poll(() => a.send('query web.cpu')).toContain('after those');
    expect(await disabling(a)).toBe('allowed\n');

    for (const word of ['one', 'two', 'three']) {
      await a.send(`disable db.cpu 60 journal ${word}`);
      await until(async () => (await disabling(b)).includes(word));
      expect(a.read('tmp/xymond.chk.journal.2')).toContain(`journal ${word}`);
    }

    await b.send('disable db.cpu 60 last words');
    await Promise.all([a.stopDaemon(), b.stopDaemon()]);
    expect(b.read('tmp/xymond.chk')).toContain('last words');
    fs.rmSync(b.path('tmp/xymond.chk'));
    await b.startDaemon(guard);
    await untilRole(b, 'leader');
    expect(await disabling(b)).toBe('last words\n');
  });

  test('publish what a stream refused to the last leader, and nothing twice', async () => {
    const nats = await startNats();
    const [a, b] = await startPair(nats, { hosts });
    adopt(a.env);
    const reader = listen({ channel: 'user', group: 'g' });
    await Promise.all([reader.attached(), until(async () => (await readersOf(b)).length)]);
    const { streams, consumers } = await nats.manager();
    const [stream] = (await streams.names().next()).filter((name) => name.includes('channel'));
    const refuse = (refuses) => streams.update(stream, { max_msg_size: refuses ? 1 : -1 });
    const untilHeard = (...words) => expect.poll(reader.words).toEqual(words);
    const untilShared = async (word) => {
      await a.send(`status db.cpu green ${word}`);
      await expect.poll(() => b.send('query db.cpu')).toContain(word);
    };

    await refuse(true);
    await say(a, 'killed');
    await untilShared('one');
    await a.stopDaemon('SIGKILL');
    await a.startDaemon();
    await refuse(false);
    await untilHeard('killed');
    // On a slow machine, the standby has been quicker than the restart.
    if (roleOf(b) === 'leader') await b.stopDaemon().then(() => untilRole(a, 'leader').then(() => b.startDaemon()));
    await untilFollowing(a, b);

    await refuse(true);
    await streams.purge('bigboard_inbox');
    await say(b, 'passed');
    await until(async () => (await readersOf(a))[0].backlogBytes > 0);
    await untilShared('two');
    await refuse(false);
    await untilHeard('killed', 'passed');
    await until(async () => (await readersOf(a))[0].backlogBytes === 0);

    await refuse(true);
    await say(a, 'stopped');
    await a.stopDaemon('SIGTERM');
    await untilRole(b, 'leader');
    // As if NATS had not heard that the inbox's batch was done.
    await consumers.delete('bigboard_inbox', 'leader');
    await until(async () => (await consumers.info('bigboard_inbox', 'leader')).ack_floor.consumer_seq > 0);
    await refuse(false);
    await say(b, 'end');
    await untilHeard('killed', 'passed', 'stopped', 'end');
  });

  test('a home that joins keeps a copy of the state that it gives up', async () => {
    const nats = await startNats();
    const [a, b] = await Promise.all(['a', 'b'].map((node) => memberSite(nats, node, { hosts })));
    b.env.BIGBOARD_NATS = '';
    await Promise.all([a.startDaemon(), b.startDaemon()]);
    await b.send('status db.cpu red from before');
    await Promise.all([b.stopDaemon(), untilRole(a, 'leader')]);
    Object.assign(b.env, nats.env);
    await b.startDaemon();
    await untilFollowing(a, b);
    expect(await b.send('query db.cpu')).toBe('');
    expect(b.read('tmp/xymond.chk.before-standby')).toContain('from before');
  });
});
