import { expect, onTestFinished, test, vi } from 'vitest';
import { BatchWriter } from '../../lib/nats/batch-writer.js';
import { Nats } from '../../lib/nats/connection.js';
import { Observations } from '../../server/daemon/observations.js';
import { Inbox } from '../../server/daemon/standby/inbox.js';
import { encodeInbox, inboxStream } from '../../server/daemon/standby/streams.js';
import { startNats } from '../support/nats.js';
import { describeWithPeers } from '../support/peers.js';

describeWithPeers(['nats-server'], "the leader's inbox", () => {
  test('tells of batches that were pushed out before it read them', async () => {
    vi.stubEnv('BIGBOARD_NATS', (await startNats()).env.BIGBOARD_NATS);
    vi.stubEnv('BIGBOARD_NATS_STREAM_MB', '1');
    onTestFinished(() => vi.unstubAllEnvs());
    const [nats, observations, got] = [new Nats('test'), new Observations(1), []];
    onTestFinished(() => nats.close());
    const writer = new BatchWriter(nats, inboxStream());
    const write = (name) => writer.write(encodeInbox([], [[name, 'x'.repeat(600_000)]]));
    await write('a');
    const inbox = new Inbox({ observations }, nats, { inherit: ([[name]]) => got.push(name) });
    inbox.start(async () => {
      if (got.length === 1) for (const name of ['b', 'c']) await write(name);
      return true;
    });
    await expect.poll(() => got, { timeout: 15_000 }).toEqual(['a', 'c']);
    expect([...observations.rejections]).toEqual([['buffered', 1]]);
  });
});
