import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { captureChannels } from '../support/channels.js';
import { describeWithPeers, XYMON_BIN } from '../support/peers.js';
import { Site, until } from '../support/site.js';

const hosts = '127.0.0.2 web\n127.0.0.1 monitor\n';
const bodies = (text) => text.match(/(?<=^usermsg id )\w+/gm) ?? [];

async function started(env) {
  const site = await Site.create({ hosts, env });
  await site.startDaemon();
  return site;
}

async function attached(site, channel, ...worker) {
  const reader = site.spawn('xymond_channel', `--channel=${channel}`, ...worker);
  await until(() => site.read('tmp/xymond.readers').includes(`"channel":"${channel}"`));
  return reader;
}

test.each(['SIGTERM', 'SIGKILL'])(
  'a reader outlives a daemon ended by %s, and misses nothing after it',
  async (signal) => {
    const site = await started();
    const capture = await captureChannels(site, ['user']);
    await until(() => site.read('tmp/xymond.readers'));
    capture.readers[0].kill('SIGSTOP');
    await site.stopDaemon(signal);
    await site.startDaemon();
    await site.send('usermsg id early');
    capture.readers[0].kill('SIGCONT');
    const messages = (await capture.read('user')).join('');
    expect(bodies(messages)).toEqual(['early']);
  },
);

test('a restarted reader gets what it missed, even across a restart of the daemon', async () => {
  const site = await started();
  const [reader] = (await captureChannels(site, ['user'])).readers;
  await site.send('usermsg id one');
  reader.kill();
  expect(await reader.ended).toBe(0);
  await site.send('usermsg id two');
  await site.stopDaemon();
  await site.startDaemon();
  await site.send('usermsg id three');
  await captureChannels(site, ['user']);
  await expect.poll(() => bodies(site.read('tmp/user.out'))).toEqual(['one', 'two', 'three']);
  expect(site.read('tmp/user.out')).not.toContain('@@shutdown');
});

test('an attached worker hears that the daemon stops', async () => {
  const site = await started();
  await captureChannels(site, ['user']);
  await site.stopDaemon();
  await expect.poll(() => site.read('tmp/user.out')).toMatch(/@@shutdown#\d+\/\*\|[\d.]+\|xymond\|\n@@\n$/);
});

test('a worker that keeps dying gets every message once, whole', async () => {
  const site = await started();
  await attached(site, 'user', '/bin/sh', '-c', 'read -r a; read -r b; read -r c; echo "$b" >>out; exit 3');
  for (const word of ['one', 'two', 'three', 'four']) await site.send(`usermsg id ${word}`);
  await expect.poll(() => bodies(site.read('out'))).toEqual(['one', 'two', 'three', 'four']);
});

test('what a broken worker left unread reaches the mended one, after a restart of the reader', async () => {
  const site = await started();
  site.write('worker', '#!/bin/sh\ntouch tried');
  const reader = await attached(site, 'user', './worker');
  for (const word of ['one', 'two']) await site.send(`usermsg id ${word}`);
  await until(() => fs.existsSync(site.path('tried')));
  reader.kill();
  await reader.ended;
  site.write('worker', '#!/bin/sh\nexec cat >out');
  await attached(site, 'user', './worker');
  await site.send('usermsg id three');
  await expect.poll(() => bodies(site.read('out'))).toEqual(['one', 'two', 'three']);
});

test('a message that keeps ending its worker is skipped', async () => {
  const site = await started();
  const script = 'while read -r line; do [ "$line" = bad ] && exit 1; echo "$line" >>out; done';
  const reader = await attached(site, 'user', '/bin/sh', '-c', script);
  for (const text of ['first\nbad\nrest', 'second']) await site.send(`usermsg id ${text}`);
  await expect.poll(() => bodies(site.read('out'))).toEqual(['first', 'first', 'first', 'second']);
  expect(reader.err).toContain('which is skipped');
});

test('a worker never gets one number twice in a row', async () => {
  const site = await started();
  await attached(site, 'user', '/bin/sh', '-c', 'exec cat >out');
  for (const word of ['one', 'two']) {
    await site.send(`usermsg id ${word}`);
    await until(() => site.read('out').includes(word));
    await site.stopDaemon('SIGKILL');
    await site.startDaemon();
  }
  expect(site.read('out').match(/^@@user#\d+/gm)).toEqual(['@@user#1', '@@user#0']);
});

test('a worker that reads nothing costs others nothing, and its losses are shown', async () => {
  const site = await started({ BIGBOARD_MAX_BACKLOG_MB: '1' });
  await attached(site, 'user', 'sleep', '600');
  const capture = await captureChannels(site, ['user']);
  for (let n = 0; n < 40; n++) {
    await site.send(`usermsg id m${n} ${'x'.repeat(100_000)}`);
    await until(() => site.read('tmp/user.out').includes(`id m${n} `));
  }
  expect(bodies((await capture.read('user')).join(''))).toHaveLength(40);
  await expect.poll(() => site.send('xymondlog monitor.xymond')).toMatch(/&yellow "sleep 600" fell too far behind/);
});

test('--filter passes control messages, and --md5 signs each message', async () => {
  const site = await started();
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
});

test('a home with a path too long for a socket works', async () => {
  const site = await Site.create({ hosts });
  site.env.XYMONTMP = site.path('x'.repeat(120));
  await site.startDaemon();
  const capture = await captureChannels(site, ['user']);
  await site.send('usermsg id hello');
  expect(bodies((await capture.read('user')).join(''))).toEqual(['hello']);
});

describeWithPeers(['xymond_history'], "Debian's xymond_history", () => {
  test('keeps history from our stachg channel', async () => {
    const site = await started();
    for (const folder of ['hist', 'histlogs']) fs.mkdirSync(site.path(`var/${folder}`));
    Object.assign(site.env, { XYMONHISTDIR: site.path('var/hist'), XYMONHISTLOGS: site.path('var/histlogs') });
    await attached(site, 'stachg', `${XYMON_BIN}/xymond_history`);
    await site.send('combo\nstatus web.cpu green\n\nstatus web.cpu red');
    await expect.poll(() => site.read('var/hist/web.cpu')).toMatch(/ green \d+ \d+\n.* red \d+$/);
  });
});
