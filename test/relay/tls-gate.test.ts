import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import tls from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import { TlsGate } from '../../server/daemon/network/tls-gate.js';
import { certify } from '../support/relay.js';
import { scratchFolder } from '../support/site.js';

test('a certificate is judged by its date even if the handshake took it, as that of a resumed session does', async () => {
  const home = scratchFolder();
  certify({ home }, 'ca', { ca: '' });
  certify({ home }, 'db', { altNames: 'IP:127.0.0.1' });
  const files = { ca: `${home}/ca.pem`, cert: `${home}/db.pem`, key: `${home}/db.key` };
  const gate = new TlsGate({ files, needsCertificate: true });
  const server = net.createServer((socket) => gate.enter(socket, (each) => each.socket.end(each.refusal ?? 'taken')));
  onTestFinished(async () => {
    vi.useRealTimers();
    server.close();
    await gate.close();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const own = Object.fromEntries(Object.entries(files).map(([name, path]) => [name, fs.readFileSync(path)]));
  const verdict = async () => String(await once(tls.connect(server.address().port, '127.0.0.1', own), 'data'));
  expect(await verdict()).toBe('taken');
  vi.setSystemTime(Date.now() + 60 * 86_400_000);
  expect(await verdict()).toContain('CERT_HAS_EXPIRED');
});
