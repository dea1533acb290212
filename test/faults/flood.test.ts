import { once } from 'node:events';
import net from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { describeWithPeers } from '../support/peers.js';
import { Site, until } from '../support/site.js';
import { IS_LONG, sized, tell } from './form.js';
import { hostsCfg, memoryMb, openFiles, PATIENCE_MS } from './rig.js';

const MEGABYTE = 1024 * 1024;
const CAP_MB = 384;

async function cappedDaemon(descriptors, env, ...options) {
  const site = await Site.create({ hosts: hostsCfg(['web']), env });
  site.wrapper = ['prlimit', `--data=${CAP_MB * MEGABYTE}`, `--nofile=${descriptors}`];
  await site.startDaemon(...options);
  const open = new Set();
  onTestFinished(() => open.forEach((socket) => socket.destroy()));
  let [served, slowestMs] = [0, 0];
  return Object.assign(site, {
    open,
    /** Sends the start of a message, and never its end. */
    async begin(bytes) {
      const socket = net.connect(site.port, '127.0.0.1').on('error', () => undefined);
      open.add(socket.resume().on('close', () => open.delete(socket)));
      await once(socket, 'connect');
      socket.write('status web.never red ');
      await new Promise((resolve) => socket.write(bytes, resolve));
    },
    async serveOrdinaryClient() {
      const startMs = performance.now();
      await site.send(`status web.cpu green ${++served}`);
      expect(await site.send('query web.cpu')).toBe(`green ${served}\n`);
      slowestMs = Math.max(slowestMs, performance.now() - startMs);
    },
    slowestMs: () => Math.round(slowestMs),
    ownColumn: () => site.send('xymondlog monitor.xymond fields=color'),
  });
}

describeWithPeers(['prlimit'], 'a daemon under a memory cap', () => {
  test('serves clients among 5,000 connections that never finish', { timeout: 300_000 }, async () => {
    const site = await cappedDaemon(8192, {}, `--timeout=${sized(3, 10)}`);
    const before = openFiles(site.daemon.pid);
    for (let count = 0; count < 5000; count += 250) {
      await Promise.all(Array.from({ length: 250 }, () => site.begin('x'.repeat(1000))));
      await site.serveOrdinaryClient();
    }
    const most = site.open.size;
    await until(() => site.open.size === 0, PATIENCE_MS);
    await site.serveOrdinaryClient();
    expect(await site.send('query web.never')).toBe('');
    await expect.poll(() => openFiles(site.daemon.pid)).toBeLessThanOrEqual(before + 2);
    tell(`${most} open, peak ${memoryMb(site.daemon.pid, 'VmHWM')} MB, slowest client ${site.slowestMs()} ms`);
    if (IS_LONG) expect([most, site.slowestMs() < 1000]).toEqual([5000, true]);
  });

  // No connection can time out here, so each that is closed was refused.
  test('refuses what is past a limit, also that of descriptors, and names it', { timeout: 300_000 }, async () => {
    const env = { BIGBOARD_MAX_MESSAGE_MB: '2', BIGBOARD_MAX_BUFFERED_MB: '8', BIGBOARD_MAX_STORED_MB: '4' };
    const site = await cappedDaemon(256, { ...env, BIGBOARD_MAX_COLUMNS: '20' }, '--timeout=3600');
    const [tooLarge, large] = [3, 1].map((size) => Buffer.alloc(size * MEGABYTE, 'x'));
    const past = async (limit, count, send, mostOpen) => {
      for (let index = 0; index < count; index++) {
        await send(index);
        if (index % 20 === 0) await site.serveOrdinaryClient();
      }
      await until(() => site.open.size <= mostOpen);
      await expect.poll(site.ownColumn).toMatch(new RegExp(`^yellow.*turned away \\(${limit}\\)`, 's'));
    };
    await past('Oversized messages', sized(10, 300), () => site.begin(tooLarge), 0);
    await past('Buffer limit', sized(CAP_MB + 20, 3000), () => site.begin(large), 8);
    await past('Connection limit', sized(400, 5000), () => site.begin('x'), 128);
    await past('Storage limit', 10, (index) => site.send(`status web.big${index} green\n${large}`), 128);
    await past('Column limit', sized(30, 5000), (index) => site.send(`status web.more${index} green`), 128);
    await site.serveOrdinaryClient();
    tell(`peak ${memoryMb(site.daemon.pid, 'VmHWM')} MB, slowest client ${site.slowestMs()} ms`);
  });
});
