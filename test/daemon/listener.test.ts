import { connect, Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { giveWay } from '../../lib/process/pace.js';
import { readLimits } from '../../server/daemon/limits.js';
import { Listener } from '../../server/daemon/network/listener.js';
import { freePort } from '../support/ports.js';

vi.mock('../../lib/process/pace.js', () => ({ giveWay: vi.fn() }));

test.each([
  { name: 'a short reply ends at once, though its write was slow', reply: 'a', writeMs: 50, want: 'a' },
  { name: 'a long one gives way between slow pieces', reply: ['a', 'b', 'c'], writeMs: 50, want: 'a way b way c' },
  { name: 'quick pieces share a turn', reply: ['a', 'b', 'c'], writeMs: 1, want: 'a b way c' },
])('$name', async ({ reply, writeMs, want }) => {
  const address = { host: '127.0.0.1', port: await freePort() };
  const listener = new Listener(() => reply, { reject: vi.fn(), countConnection: vi.fn() }, readLimits(), 10_000);
  await listener.listen(address, 1);
  onTestFinished(() => (vi.restoreAllMocks(), listener.close(0)));

  const steps = [];
  let nowMs = 0;
  const { write } = Socket.prototype;
  vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  vi.mocked(giveWay).mockImplementation(async () => void steps.push('way'));
  vi.spyOn(Socket.prototype, 'write').mockImplementation(function (piece, ...rest) {
    if (this.localPort === address.port) {
      steps.push(piece);
      nowMs += writeMs;
    }
    return write.call(this, piece, ...rest);
  });

  expect(await text(connect(address).end('ping'))).toBe([...reply].join(''));
  expect(steps.join(' ')).toBe(want);
});
