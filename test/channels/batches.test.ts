import { expect, onTestFinished, test, vi } from 'vitest';
import { BatchReader } from '../../lib/nats/batch-reader.js';
import { BatchWriter } from '../../lib/nats/batch-writer.js';
import { Nats } from '../../lib/nats/connection.js';
import { startNats } from '../support/nats.js';
import { describeWithPeers } from '../support/peers.js';

describeWithPeers(['nats-server'], 'a sole reader of batches', () => {
  test('fetches the one that its consumer passes over, in its place', async () => {
    vi.stubEnv('BIGBOARD_NATS', (await startNats()).env.BIGBOARD_NATS);
    onTestFinished(() => vi.unstubAllEnvs());
    const [nats, stream, got] = [new Nats('test'), { name: 's', mostBytes: 1e6 }, []];
    onTestFinished(() => nats.close());
    const writer = new BatchWriter(nats, stream);
    for (const text of ['a', 'b', 'c']) await writer.write(Buffer.from(text));
    const consume = async ({ bytes }) => {
      if (got.push(bytes.toString()) > 1) return;
      // As after a change of server, the consumer goes on beyond a message that never came.
      const { consumers } = nats.session.manager;
      const { config } = await consumers.info('bigboard_s', 'r');
      await consumers.delete('bigboard_s', 'r');
      await consumers.add('bigboard_s', { ...config, deliver_policy: 'by_start_sequence', opt_start_seq: 3 });
    };
    void new BatchReader(nats, { stream, name: 'r', isSole: true, from: 'start', keptSec: 60 }, { consume }).run();
    await expect.poll(() => got).toEqual(['a', 'b', 'c']);
  });
});
