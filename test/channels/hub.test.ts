import { expect, onTestFinished, test } from 'vitest';
import { ChannelHub } from '../../channels/transport/hub.js';
import { socketPath } from '../../channels/transport/link.js';
import { ChannelReader } from '../../channels/transport/reader.js';
import { select } from '../../channels/transport/selection.js';
import { scratchFolder, until } from '../support/site.js';

const message = (number, key = 'web') => `@@status#${number}/${key}|${number}.0|xymond\n@@\n`;

test.each([
  { expectsReaders: true, want: [1, 3] },
  { expectsReaders: false, want: [3] },
])('with readers expected: $expectsReaders, a new one gets $want of its columns', async ({ expectsReaders, want }) => {
  const folder = scratchFolder();
  const hub = new ChannelHub(folder, 1024 * 1024);
  await hub.listen(expectsReaders);
  hub.publish('status', message(1), 'cpu');
  const got = [];
  const consumer = { consume: async (messages) => void got.push(...messages), resync: () => undefined };
  const reader = new ChannelReader(socketPath(folder), { name: 'r', channel: 'status', columns: ['cpu'] }, consumer);
  const running = reader.run();
  onTestFinished(async () => void (await Promise.all([reader.stop(), running, hub.close()])));
  await until(() => hub.readers().length);
  hub.publish('status', message(2), 'disk');
  hub.publish('status', message(3), 'cpu');
  await expect.poll(() => got).toEqual(want.map((number) => message(number)));
});

test('--msgtimeout discards old messages, but no control message', () => {
  const messages = [message(1, '*'), message(69), message(70)];
  expect(select(messages, { maxAgeSec: 30, addsChecksum: false }, 100)).toEqual([messages[0], messages[2]]);
});
