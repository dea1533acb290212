import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { EXTRAS } from '../../channels/transport/message.js';
import { regroup } from '../../channels/transport/regroup.js';
import { shardOf } from '../../lib/hosts/shard.js';
import { captureChannels } from '../support/channels.js';
import { startNats } from '../support/nats.js';
import { describeWithPeers, XYMON_BIN } from '../support/peers.js';
import {
  adopt,
  attachedCount,
  copyTo,
  expectWords,
  HOSTS,
  listen,
  readersOf,
  say,
  started,
  stop,
  wordsIn,
} from '../support/readers.js';
import { Site, until } from '../support/site.js';

describe.each([
  { transport: 'local', settings: async () => ({}) },
  { transport: 'NATS', settings: async () => (await startNats()).env },
])('on the $transport transport', ({ transport, settings }) => {
  const start = async (env = {}) => started({ ...(await settings()), ...env });

  test('messages come in order and in batches, by column, with extras on request, and of any size', async () => {
    const site = await start({ MAXMSG_USER: '4096' });
    adopt(site.env);
    const [all, cpu, plain, extras, user] = await Promise.all(
      [
        { channel: 'status' },
        { channel: 'status', name: 'cpu', columns: ['cpu'] },
        { channel: 'stachg' },
        { channel: 'stachg', name: 'extras', columns: [EXTRAS] },
        { channel: 'user' },
      ]
        .map(listen)
        .map((each) => each.attached().then(() => each)),
    );
    expect((await readersOf(site)).map(({ nats }) => (nats ? 'NATS' : 'local'))).toEqual(Array(5).fill(transport));
    const sent = Array.from({ length: 1000 }, (_, n) => `status web.${n % 2 ? 'cpu' : 'disk'} green n${n} \xff\xfe`);
    await site.send(`combo\n${sent.join('\n\n')}`);
    await site.send('disable web.cpu 10 busy');
    const large = `usermsg id ${Array.from({ length: 400_000 }, (_, n) => n).join(' ')}`;
    for (const message of ['usermsg id before', large, 'usermsg id after', 'rename web www']) await site.send(message);
    for (const each of [all, cpu, plain, extras, user]) await until(() => each.all().at(-1)?.marker === 'renamehost');

    const reports = (heard) =>
      heard
        .all()
        .map(({ body }) => body.trimEnd())
        .filter((body) => / green n\d/.test(body));
    expect(reports(all).slice(0, 1000)).toEqual(sent);
    expect(all.batches.length).toBeLessThan(50);
    expect(reports(cpu).slice(0, 500)).toEqual(sent.filter((text) => text.includes('.cpu')));
    expect(plain.all().map(({ marker }) => marker)).not.toContain('enadis');
    expect(extras.all().map(({ marker }) => marker)).toContain('enadis');
    expect(large.length).toBeGreaterThan(2.5e6);
    expect(user.all().map(({ body }) => (body === large ? 'large' : body.slice(11, 20)))).toEqual([
      'before',
      'large',
      'after',
      '',
    ]);
  });

  test('--filter passes control messages, --md5 signs each message, and a worker hears the daemon stop', async () => {
    const site = await start();
    const capture = await captureChannels(site, ['user'], '--filter=WANTED\\s+text', '--md5');
    for (const text of ['usermsg id other', 'usermsg id wanted\ntext', 'reload']) await site.send(text);
    const messages = await capture.read('user');
    expect(messages.map((text) => text.split(':')[0])).toEqual(['@@user', '@@reload']);
    const [, sum] = /:(\w{32})#/.exec(messages[0]);
    expect(
      createHash('md5')
        .update(messages[0].replace(`:${sum}`, ''))
        .digest('hex'),
    ).toBe(sum);
    await site.stopDaemon();
    await expect.poll(() => site.read('tmp/user.out')).toMatch(/@@shutdown:\w+#\d+\/\*\|[\d.]+\|xymond\|\n@@\n$/);
  });

  test('a reader outlives the daemon, misses nothing after it, and never gives one number twice in a row', async () => {
    const site = await start();
    const obedient = 'exec sed -u "/^@@shutdown/{n;q}" >>out';
    const reader = site.spawn('xymond_channel', '--channel=user', '/bin/sh', '-c', obedient);
    await attachedCount(site, 1);
    await say(site, 'one');
    await expectWords(site, 'out', ['one']);
    // A new reader's name takes a moment to reach the disk.
    if (transport === 'local') await until(() => site.read('tmp/xymond.readers').includes('@@shutdown'));
    for (const [signal, word] of [
      ['SIGKILL', 'two'],
      ['SIGTERM', 'three'],
    ]) {
      reader.kill('SIGSTOP');
      await site.stopDaemon(signal);
      await site.startDaemon();
      await say(site, word);
      reader.kill('SIGCONT');
      await until(() => site.read('out').includes(word));
    }
    expect(wordsIn(site.read('out'))).toEqual(['one', 'two', 'three']);
    expect(
      site
        .read('out')
        .match(/^@@user#\d+/gm)
        .slice(0, 2),
    ).toEqual(['@@user#1', '@@user#0']);
  });

  test('a reader that is stopped or killed gets what it missed, even across a restart of the daemon', async () => {
    const site = await start();
    let reader = copyTo(site, 'out');
    await attachedCount(site, 1);
    await say(site, 'one');
    await expectWords(site, 'out', ['one']);
    expect(await stop(reader)).toBe(0);
    await attachedCount(site, 0);
    await say(site, 'two');
    await site.stopDaemon();
    await site.startDaemon();
    await say(site, 'three');
    reader = copyTo(site, 'out');
    await expectWords(site, 'out', ['one', 'two', 'three']);
    expect(site.read('out')).not.toContain('@@shutdown');

    await until(async () => (await readersOf(site)).every((each) => !each.backlogBytes && !each.nats?.waitingBatches));
    await stop(reader, 'SIGKILL');
    await say(site, 'four');
    copyTo(site, 'out');
    await until(() => site.read('out').includes('four'));
    expect([...new Set(wordsIn(site.read('out')))]).toEqual(['one', 'two', 'three', 'four']);
  });

  test('an external worker that ends gets every message once, but for one that keeps ending it', async () => {
    const site = await start();
    site.write('worker', '#!/bin/sh\ntouch tried');
    const workers = [
      ['/bin/sh', '-c', 'read -r a; read -r b; read -r c; echo "$b" >>dying; exit 3'],
      ['/bin/sh', '-c', 'while read -r line; do [ "$line" = bad ] && exit 1; echo "$line" >>choking; done'],
      ['./worker'],
    ];
    const [, choking, broken] = workers.map((worker) => site.spawn('xymond_channel', '--channel=user', ...worker));
    await attachedCount(site, 3);
    await say(site, 'one', 'two', 'three');
    await expectWords(site, 'dying', ['one', 'two', 'three']);

    await until(() => fs.existsSync(site.path('tried')));
    await stop(broken);
    site.write('worker', '#!/bin/sh\nexec cat >mended');
    site.spawn('xymond_channel', '--channel=user', './worker');
    await say(site, 'four\nbad\nrest', 'five');
    await expectWords(site, 'mended', ['one', 'two', 'three', 'four', 'five']);
    await expectWords(site, 'choking', ['one', 'two', 'three', 'four', 'four', 'four', 'five']);
    expect(choking.err).toContain('which is skipped');
  });

  test('a worker that reads nothing costs others nothing, and its losses are shown', async () => {
    const site = await start({ BIGBOARD_MAX_BACKLOG_MB: '1', BIGBOARD_NATS_STREAM_MB: '1' });
    const stuck = site.spawn(
      'xymond_channel',
      '--channel=user',
      '--name=stuck',
      '/bin/sh',
      '-c',
      'while kill -0 $PPID; do sleep 0.2; done',
    );
    copyTo(site, 'out');
    await attachedCount(site, 2);
    const words = Array.from({ length: 20 }, (_, n) => `m${n}`);
    for (const word of words) {
      await say(site, `${word} ${'x'.repeat(100_000)}`);
      await until(() => site.read('out').includes(`id ${word} `));
    }
    expect(wordsIn(site.read('out'))).toEqual(words);
    const column = await until(async () => (await site.send('xymondlog monitor.xymond')).match(/&yellow .*/g));
    expect(column).toEqual([expect.stringMatching(/^&yellow "stuck.*" fell too far behind/)]);
    await stop(stuck, 'SIGKILL');
  });

  test('a group goes on where it was, whatever its command line, until it is removed', async () => {
    const site = await start();
    const script = 'echo "$BIGBOARD_GROUP $BIGBOARD_SHARD" >place; exec cat >first';
    const first = site.spawn('xymond_channel', '--channel=user', '--group=g', '--shard=1/1', '/bin/sh', '-c', script);
    await attachedCount(site, 1);
    await say(site, 'one');
    await expectWords(site, 'first', ['one']);
    expect(site.read('place')).toBe('g 1/1\n');
    const remove = () => site.run('xymond_channel', ['--group=g', '--remove']);
    expect(await remove()).toMatchObject({ code: 1, err: expect.stringContaining('still has a reader') });
    await stop(first);
    await say(site, 'two');
    const second = copyTo(site, 'second', '--group=g');
    await expectWords(site, 'second', ['two']);
    adopt(site.env);
    const named = listen({ channel: 'user', name: 'g' });
    await named.attached();
    await Promise.all([stop(second), named.stop()]);
    await attachedCount(site, 0);
    await until(() => regroup({ group: 'g', count: 0, isName: true }, () => 0).then(() => true));
    await expect.poll(async () => (await readersOf(site)).map(({ name }) => name)).toEqual(['group g']);
    expect(await remove()).toMatchObject({ code: 0, out: '"g" is removed.\n' });
    await until(async () => (await readersOf(site)).length === 0);
  });

  test('shards split the hosts, each gets the orders, and a change of their number loses and doubles nothing', async () => {
    const site = await start();
    adopt(site.env);
    const shard = (number, count) => listen({ channel: 'user', group: 'g', shard: { number, count } });
    const round = async (word) => {
      for (const host of HOSTS) await site.send(`usermsg ${host} ${word}`);
      await site.send(`drop ${word}`);
    };
    const got = (heard) => heard.all().map(({ body, fields }) => body || `drop ${fields[3]}`);
    const due = (number, count, words) =>
      words.flatMap((word) => [
        ...HOSTS.filter((host) => shardOf(host, count) === number).map((host) => `usermsg ${host} ${word}`),
        `drop ${word}`,
      ]);

    // The second shard has no reader yet, and holds up the change.
    const first = shard(1, 2);
    await first.attached();
    await round('a');
    expect(await shard(1, 3).ended).toBe('the group "g" has 2 shards, not 3; --reshard changes that');
    await round('b');
    const waits = [];
    const changed = regroup({ group: 'g', count: 3 }, (channels) => waits.push(channels));
    await until(async () => (await readersOf(site)).some(({ name }) => name === 'group g 2/2 (retired)'));
    await expect(regroup({ group: 'g', count: 4 }, () => 0)).rejects.toThrow('still changing from 2 to 3 shards');
    await expect(regroup({ group: 'h', count: 4 }, () => 0)).rejects.toThrow('there is no group "h"');
    const fresh = [1, 2].map((number) => shard(number, 3));
    await round('c');
    await expect.poll(() => got(first)).toEqual(due(1, 2, ['a', 'b']));
    expect(fresh.flatMap(got)).toEqual([]);

    const second = shard(2, 2);
    await changed;
    expect(waits).toEqual([['user']]);
    for (const [index, old] of [first, second].entries()) {
      expect(await old.ended).toContain('has 3 shards, not 2');
      expect(got(old)).toEqual(due(index + 1, 2, ['a', 'b']));
    }
    await round('d');
    for (const [index, each] of [...fresh, shard(3, 3)].entries())
      await expect.poll(() => got(each)).toEqual(due(index + 1, 3, ['c', 'd']));
  });

  test('under the launcher, a new reader gets the messages from before it came', async () => {
    const site = await started(await settings(), ['/bin/sh', '-c', 'BIGBOARD_READY_FD=99 exec "$@"', 'sh']);
    for (const host of HOSTS) await site.send(`usermsg ${host} ${host}`);
    copyTo(site, 'all');
    copyTo(site, 'half', '--shard=2/2');
    await expectWords(site, 'all', HOSTS);
    await expectWords(
      site,
      'half',
      HOSTS.filter((host) => shardOf(host, 2) === 2),
    );
    const names = (await readersOf(site)).map(({ name }) => name);
    expect(names).toContain('group /bin/sh -c exec cat >>half 2/2');
  });
});

test('a home with a path too long for a socket works', async () => {
  const site = await Site.create();
  site.env.XYMONTMP = site.path('x'.repeat(120));
  await site.startDaemon();
  const capture = await captureChannels(site, ['user']);
  await say(site, 'hello');
  expect(wordsIn((await capture.read('user')).join(''))).toEqual(['hello']);
  await stop(capture.readers[0]);
});

describeWithPeers(['xymond_history'], "Debian's xymond_history", () => {
  test('keeps history from our stachg channel', async () => {
    const site = await started({});
    for (const folder of ['hist', 'histlogs']) fs.mkdirSync(site.path(`var/${folder}`));
    Object.assign(site.env, { XYMONHISTDIR: site.path('var/hist'), XYMONHISTLOGS: site.path('var/histlogs') });
    site.spawn('xymond_channel', '--channel=stachg', `${XYMON_BIN}/xymond_history`);
    await attachedCount(site, 1);
    await site.send('combo\nstatus web.cpu green\n\nstatus web.cpu red');
    await expect.poll(() => site.read('var/hist/web.cpu')).toMatch(/ green \d+ \d+\n.* red \d+$/);
  });
});
