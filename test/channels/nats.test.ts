import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ChannelHub } from '../../channels/transport/hub.js';
import { Housekeeper } from '../../channels/transport/nats/housekeeper.js';
import { Registry } from '../../channels/transport/nats/registry.js';
import { Topics } from '../../channels/transport/nats/topics.js';
import { NatsTransport } from '../../channels/transport/nats/transport.js';
import { openReader } from '../../channels/transport/open-reader.js';
import { Nats } from '../../lib/nats/connection.js';
import { startNats } from '../support/nats.js';
import { adopt, attachedCount, expectWords, listen, readersOf, say, started } from '../support/readers.js';
import { freePort } from '../support/ports.js';
import { ROOT, scratchFolder, Site, until } from '../support/site.js';

const column = (site) => site.send('xymondlog monitor.xymond');
const channelStreams = async (manager) =>
  (await manager.streams.names().next()).filter((name) => name.startsWith('bigboard_channel_'));

function connected() {
  const nats = new Nats('test');
  onTestFinished(() => nats.close());
  return nats;
}

/** The daemon's end alone, in this process, with the settings that `adopt` has given it. */
function publisher({ backlogBytes = 2 ** 20, leads = true } = {}) {
  const nats = connected();
  const hub = new ChannelHub(process.env.XYMONTMP, backlogBytes);
  const transport = new NatsTransport({ nats, hub, backlogBytes, mayPublish: () => own.leads });
  let count = 0;
  const post = (text) => {
    if (transport.wants('user')) transport.publish('user', `@@user#${++count}/id|1.0|x|id\nusermsg id ${text}\n@@\n`);
  };
  const own = Object.assign(transport, { leads, post });
  transport.start();
  onTestFinished(() => transport.close());
  return own;
}

async function adoptNats(env = {}) {
  const nats = await startNats();
  adopt({ ...nats.env, XYMONTMP: scratchFolder(), BIGBOARD_NODE: 'a', ...env });
  return nats;
}

test('while NATS is away the daemon spools, across a restart too, and it all recovers though NATS has lost its data', async () => {
  const nats = await startNats();
  const [server] = nats.servers;
  const site = await started({ ...nats.env, BIGBOARD_NODE: 'a' });
  adopt(site.env);
  const [staying, leaving, grouped] = [{ name: 'staying' }, { name: 'leaving' }, { group: 'g' }].map((each) =>
    listen({ channel: 'user', ...each }),
  );
  await attachedCount(site, 3);
  await Promise.all([leaving.stop(), grouped.stop()]);
  await server.kill();
  await say(site, 'one');
  await site.stopDaemon();
  await site.startDaemon();
  await say(site, 'two');
  await site.send('status web.cpu red');
  expect(await site.send('query web.cpu')).toMatch(/^red/);
  await expect.poll(() => column(site)).toMatch(/user +staying on a: away, [1-9]\d+ bytes spooled, 0 messages lost/);

  fs.rmSync(path.join(path.dirname(server.file), server.name), { recursive: true });
  await server.start();
  await expect.poll(staying.words).toEqual(['one', 'two']);
  await until(async () => (await readersOf(site)).find(({ name }) => name === 'group g').nats.waitingBatches);
  const { out } = await site.run('status');
  expect(out).toMatch(/CHANNEL +STATE +BACKLOG +LOST +IN NATS +LOST THERE +READER/);
  expect(out).toMatch(/user +away +0 B +0 +[1-9]\d+ B +0 batches +group g/);
  for (const each of [{ name: 'leaving' }, { group: 'g' }])
    await expect.poll(listen({ channel: 'user', ...each }).words).toEqual(['one', 'two']);
});

test('a reader is attached only once the topic is published, and at its bound the spool loses the oldest', async () => {
  await adoptNats();
  const daemon = publisher({ backlogBytes: 300_000, leads: false });
  const reader = listen({ channel: 'user' });
  await until(() => daemon.readers()[0]?.isAttached);
  const words = Array.from({ length: 10 }, (_, n) => `m${n}`);
  for (const word of words) daemon.post(`${word} ${'x'.repeat(140_000)}`);
  expect(daemon.readers()).toMatchObject([{ lostMessages: 8, backlogBytes: expect.closeTo(280_000, -3) }]);
  expect(await daemon.catchUp(50)).toEqual(['test on a']);
  expect(reader.resyncs).toBe(0);
  daemon.leads = true;
  expect(await daemon.catchUp(10_000)).toEqual([]);
  expect(reader.words()).toEqual(words.slice(8));
  await reader.attached();
});

test('what is not published is given out once, and is still owed when the daemon has stopped', async () => {
  await adoptNats();
  const daemon = publisher({ leads: false });
  listen({ channel: 'user' });
  await until(() => daemon.readers().length);
  daemon.post('one');
  const [first] = await daemon.settle(0);
  expect(first.pieces).toEqual([[first.oldestId, expect.stringContaining('one')]]);
  expect(await daemon.settle(0)).toEqual([{ ...first, pieces: [] }]);
  await daemon.close();
  expect(await daemon.settle(0)).toEqual([{ ...first, pieces: [] }]);
});

test('a standby knows the topics when it takes over, and a new node gets the past only if it asks', async () => {
  await adoptNats();
  const leader = publisher();
  adopt({ XYMONTMP: scratchFolder() });
  const standby = publisher({ leads: false });
  const first = listen({ channel: 'user' });
  await Promise.all([first.attached(), until(() => standby.readers().length)]);
  standby.post('discarded');
  standby.mute(true);
  standby.post('unsaid');
  leader.post('one');
  await expect.poll(first.words).toEqual(['one']);
  const newNode = async (wantsPast) => {
    process.env.BIGBOARD_NODE = `wants-${wantsPast}`;
    const reader = listen({ channel: 'user', wantsPast });
    await reader.attached();
    return reader;
  };
  const [plain, history] = [await newNode(false), await newNode(true)];
  await until(() => standby.readers().length === 3);
  [leader.leads, standby.leads] = [false, true];
  standby.mute(false);
  standby.post('two');
  await expect
    .poll(() => [first, plain, history].map(({ words }) => words().join()))
    .toEqual(['one,two', 'two', 'one,two']);
  await until(() => first.resyncs === 2);
});

test("what leaves a stream unread is counted once, and a reader's own setting does not shrink it", async () => {
  const nats = await adoptNats({ BIGBOARD_NATS_STREAM_MB: '0.1' });
  const daemon = publisher();
  // It never finishes its first batch, which then leaves the stream too.
  const stuck = openReader({ name: 'test', channel: 'user' }, { consume: () => new Promise(() => 0), resync: () => 0 });
  void stuck.run();
  await until(() => daemon.readers()[0]?.isAttached);
  for (let n = 0; n < 5; n++) {
    daemon.post(`m${n} ${'x'.repeat(40_000)}`);
    await daemon.catchUp(1);
    await until(() => daemon.readers()[0].backlogBytes === 0);
  }
  await stuck.stop();
  await expect
    .poll(() => daemon.readers()[0].nats)
    .toMatchObject({ waitingBatches: 2, lostBatches: expect.toBeOneOf([2, 3]) });
  process.env.BIGBOARD_NATS_STREAM_MB = '0.01';
  const second = listen({ channel: 'user' });
  await expect.poll(second.words).toEqual(['m3', 'm4']);
  await until(() => daemon.readers()[0].isAttached);
  // NATS forgets whether the batch that the stuck reader had was dealt with.
  expect(daemon.readers()[0].nats.lostBatches).toBeOneOf([2, 3]);
  expect(await channelStreams(await nats.manager())).toHaveLength(1);
});

test('a machine with only workers waits for the first daemon, and is well without one of its own', async () => {
  const { env } = await startNats();
  const files = {
    'etc/tasks.cfg': '[copy]\n CMD xymond_channel --channel=user --group=g /bin/sh -c "exec cat >tmp/out"\n',
  };
  const workers = await Site.create({ env, files });
  const launcher = workers.spawn('start');
  await until(() => (launcher.out + launcher.err).includes('on NATS: no daemon publishes it yet'));
  const site = await started(env);
  await attachedCount(site, 1);
  await say(site, 'one');
  await expectWords(workers, 'tmp/out', ['one']);
  expect(launcher.out + launcher.err).not.toContain('Error');
  expect(await workers.run('status')).toMatchObject({ code: 0 });
});

test('a stream that cannot be made turns the column yellow, and the reader says why', async () => {
  const site = await started({ ...(await startNats()).env, BIGBOARD_NATS_STREAM_MB: '1000000000' });
  const reader = site.spawn('xymond_channel', '--channel=status', 'cat');
  await until(async () => (await readersOf(site)).length);
  await site.send('status web.cpu green');
  await expect
    .poll(() => column(site))
    .toMatch(/&yellow The status channel cannot be published for "cat.*insufficient/);
  await expect.poll(() => reader.err).toMatch(/waiting for the status channel on NATS: insufficient/);
});

test('readers that stay away are forgotten with their streams, each kind after its own time', async () => {
  const server = await adoptNats();
  const [nats, manager] = [connected(), await server.manager()];
  const registry = new Registry(nats);
  const topics = new Topics(registry, { nats, backlogBytes: 1, mayPublish: () => true }, { added() {}, removed() {} });
  const housekeeper = new Housekeeper(nats, registry, topics);
  await until(() => !nats.fault);
  const base = { format: 1, channel: 'user', consumer: 'a', count: 1 };
  for (const kind of ['group', 'node', 'fleeting']) await registry.put({ ...base, kind, name: kind }, undefined);
  await topics.refresh();
  for (const { name } of topics.all()) await nats.ensureStream(name, 1000);
  const startMs = Date.now();
  const keptAfter = async (seconds) => {
    await housekeeper.tidy(startMs + seconds * 1000);
    return topics.entries.map(({ registration }) => registration.kind).sort();
  };
  expect(await keptAfter(0)).toEqual(['fleeting', 'group', 'node']);
  expect(await keptAfter(31)).toEqual(['group', 'node']);
  expect(await keptAfter(86_390)).toEqual(['group', 'node']);
  housekeeper.interrupt();
  expect(await keptAfter(86_401)).toEqual(['group', 'node']);
  expect(await keptAfter(86_431)).toEqual(['group']);
  expect(await keptAfter(7 * 86_400 - 100)).toEqual(['group']);
  await keptAfter(7 * 86_400 - 10);
  expect(await channelStreams(manager)).toEqual([expect.stringContaining('_user_group_')]);
  expect(await keptAfter(7 * 86_400 + 1)).toEqual([]);
});

test('a fleeting reader takes its stream with it, and topics beyond the bound are refused aloud', async () => {
  const manager = await (await adoptNats()).manager();
  const daemon = publisher();
  const fleeting = listen({ channel: 'user', isFleeting: true });
  await fleeting.attached();
  expect(await channelStreams(manager)).toHaveLength(1);
  await fleeting.stop();
  await expect.poll(() => channelStreams(manager)).toEqual([]);

  const registry = new Registry(connected());
  const group = { format: 1, kind: 'group', channel: 'user', consumer: 'group', count: 64 };
  for (const name of 'abcde') await until(() => registry.put({ ...group, name }, undefined).then(() => true));
  await expect.poll(() => daemon.readers().length).toBe(257);
  expect(daemon.readers().at(-1).nats.fault).toBe('there is no room for more than 256 shards and readers');
});

test('the topics and spool of format 1 are read', async () => {
  await adoptNats();
  fs.copyFileSync(path.join(ROOT, 'test/fixtures/topics-1'), path.join(process.env.XYMONTMP, 'xymond.topics'));
  const daemon = publisher();
  expect(daemon.readers().map(({ name }) => name)).toEqual(['group g', 'cat on a']);
  await expect.poll(listen({ channel: 'user', group: 'g' }).words).toEqual(['saved']);
});

test('a site without BIGBOARD_NATS loads no part of the NATS client', async () => {
  const preload = `const Module = require('node:module');
    const load = Module.prototype.require;
    Module.prototype.require = function (name) {
      if (name.startsWith('@nats-io/')) throw new Error('loaded ' + name);
      return load.call(this, name);
    };`;
  const site = await Site.create({ files: { 'preload.cjs': preload } });
  site.env.NODE_OPTIONS = `--require=${site.path('preload.cjs')}`;
  await site.startDaemon();
  site.spawn('xymond_channel', '--channel=status', '--group=g', '--shard=1/2', 'xymond_rrd');
  await attachedCount(site, 1);
  site.env.BIGBOARD_NATS = `nats://127.0.0.1:${await freePort()}`;
  expect((await site.run('xymond_channel', ['--channel=user', 'cat'])).err).toContain('loaded @nats-io/');
});
