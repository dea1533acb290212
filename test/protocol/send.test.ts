import dns from 'node:dns';
import { expect, onTestFinished, test, vi } from 'vitest';
import { sendMessage } from '../../lib/protocol/send.js';
import { freePort } from '../support/ports.js';

test('a name with several addresses fails with a reason, like one with a single address', async () => {
  const port = await freePort();
  const addresses = ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 }));
  vi.spyOn(dns, 'lookup').mockImplementation((_name, _options, done) => setImmediate(done, null, addresses));
  onTestFinished(() => vi.restoreAllMocks());
  await expect(sendMessage({ host: 'twins.invalid', port }, 'ping')).rejects.toMatchObject({
    message: `connect ECONNREFUSED 127.0.0.1:${port}`,
    code: 'ECONNREFUSED',
    syscall: 'connect',
  });
});
