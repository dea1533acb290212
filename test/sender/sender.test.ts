import { execFile } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { mockDaemon } from '../support/mock-server.js';
import { BIGBOARD, Site } from '../support/site.js';

test.runIf(process.platform === 'linux')('an argument that is not UTF-8 arrives unchanged', async () => {
  const site = await Site.create();
  const received = await mockDaemon(site.port);
  const script = `"$0" "$1" xymon 127.0.0.1 "$(printf 'caf\\351')"`;
  await promisify(execFile)('sh', ['-c', script, process.execPath, BIGBOARD], { env: site.env });
  expect(received).toEqual(['caf\xe9']);
});

test('reaches an IPv6 address', async (context) => {
  const site = await Site.create();
  await mockDaemon(site.port, '::1').catch(() => context.skip('this machine has no IPv6 loopback'));
  expect(await site.run('xymon', [`[::1]:${site.port}`, 'ping'])).toMatchObject({ code: 0, out: 'r\xe9ply' });
});

test('posts to a URL, directly or through a proxy, and fails on a refusal', async () => {
  const site = await Site.create();
  const server = http.createServer(async (request, response) => {
    response.statusCode = request.url === '/closed' ? 403 : 200;
    response.end(`${request.method} ${request.url} ${await request.toArray()}`);
  });
  onTestFinished(() => void server.close());
  await once(server.listen(site.port, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${site.port}`;
  expect((await site.run('xymon', [`${url}/in`, 'ping'])).out).toBe('POST /in ping');
  expect((await site.run('xymon', [`--proxy=${url}`, `${url}/in`, 'ping'])).out).toBe(`POST ${url}/in ping`);
  expect(await site.run('xymon', [`${url}/closed`, 'ping'])).toMatchObject({ code: 5, out: '' });
});

test('0.0.0.0 with no servers is an error', async () => {
  const site = await Site.create();
  expect(await site.run('xymon', ['0.0.0.0', 'ping'])).toMatchObject({
    code: 1,
    err: expect.stringContaining('XYMSERVERS'),
  });
});
