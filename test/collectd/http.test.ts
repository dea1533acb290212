import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseEntry, splitEntries } from '../../server/collectd/http/json.js';
import { diagnosticsOf, sample, startInProcess } from '../support/collectd.js';
import { certify } from '../support/relay.js';
import { freePort } from '../support/ports.js';
import { scratchFolder, until } from '../support/site.js';

const configuration = (lines) => `LoadPlugin http_listener\n<Plugin http_listener>\n${lines}\n</Plugin>\n`;
const LINE = 'PUTVAL h/p/gauge 5:1\r\n';
const entry = (type, value, more = '') =>
  `{"values":[${value}],"dstypes":["${type}"],"dsnames":["value"],"time":5.500,"interval":3.000,"host":"h",` +
  `"plugin":"p","plugin_instance":"","type":"${type}","type_instance":""${more}}`;

async function start(lines = '', files = {}) {
  const port = await freePort();
  const rig = await startInProcess(configuration(`Listen "127.0.0.1" "${port}"\n${lines}`), files);
  /** Sends its body in chunks, and gives the status and the text of the answer. */
  async function post(body, options = {}) {
    const target = { host: '127.0.0.1', port, path: '/any', method: 'POST', agent: false, ...options };
    const request = (options.ca ? https : http).request(target);
    const send = () => (request.write(body), request.end());
    if (options.headers?.expect) request.on('continue', send).flushHeaders();
    else send();
    const [response] = await once(request, 'response');
    request.on('error', () => undefined);
    return `${response.statusCode} ${Buffer.concat(await response.toArray())}`.trim();
  }
  return { ...rig, port, post };
}

test('JSON is split and read as JSON.parse would', () => {
  const text = fc.string({ unit: fc.constantFrom('"', '\\', ']', '}', ',', '"meta":}', ':nan', '12345678901234567') });
  const objects = fc.array(fc.dictionary(text, fc.oneof(text, fc.array(fc.double({ min: -1, max: 1 })))));
  const check = (given) => {
    const body = JSON.stringify(given, null, given.length % 2);
    expect([...splitEntries(body)].map(parseEntry)).toEqual(JSON.parse(body));
  };
  fc.assert(fc.property(objects, check), { seed: 8, numRuns: 200 });
});

test("the traps of write_http's JSON", async () => {
  const rig = await start();
  const entries = [
    entry('counter', '18446744073709551615', ',"meta":'),
    entry('derive', '-9007199254740993', ',"meta":{"k":"é","n":nan,"network:username":"boss"}'),
    entry('gauge', 'null'),
    entry('gauge', '0.00123456789012345', ',"type":"own","dsnames":["depth"]'),
  ];
  expect(await rig.post(`[${entries}]`, { headers: { expect: '100-continue' } })).toBe('200 OK');
  expect(rig.written.map(({ values }) => values[0])).toEqual([
    2n ** 64n - 1n,
    -9007199254740993n,
    NaN,
    0.00123456789012345,
  ]);
  expect(rig.written[1].meta).toEqual({ k: '\xc3\xa9', 'network:ip_address': '127.0.0.1' });
  expect(rig.written[3]).toMatchObject({ name: 'h/p/own', timeSec: 5.5, intervalSec: 3, sources: [{ name: 'depth' }] });
});

const good = entry('gauge', 1);
test.each([
  [`[{"values":[1,}],${good}]`, 'Entry 1: It is not JSON.'],
  [`[${good},7]`, 'Entry 2: It is not an object.'],
  [`[${good},{"values":[`, 'The array does not end.'],
  [`[${good}] x`, 'Something follows the array.'],
  [`[${good},${entry('derive', 2.5)}]`, 'If the agent has StoreRates true'],
  [`[${good},${entry('gauge', '1,2')}]`, '"dstypes" must name'],
  [`[${good},${entry('gauge', 1, ',"host":7')}]`, '"host" is not a string.'],
  [`[${good},${entry('gauge', 1, ',"time":1700000000000')}]`, '"time" must be'],
  [`[{"labels":{"severity":"bad"}},${good}]`, '"severity" must be'],
  [`PUTVAL h/p/derive 5:nan\r\n${LINE}`, 'If the agent has StoreRates true'],
  [`${LINE}LISTVAL`, 'Line 2: Expected PUTVAL or PUTNOTIF.'],
])('bad body %# gets its reason, and its good entry counts', async (body, reason) => {
  const rig = await start();
  const answer = await rig.post(body);
  expect(answer).toMatch(/^400 1 refused/);
  expect(answer).toContain(reason);
  expect(rig.written).toMatchObject([{ name: 'h/p/gauge', values: [1] }]);
  expect(rig.troubles()).toEqual([expect.stringMatching(/^1 entries of HTTP requests were refused: 127.0.0.1: /)]);
});

test.each([
  [{ alertname: 'collectd_load' }, 'load,,load,'],
  [{ alertname: 'collectd_df_complex' }, 'df,,df_complex,'],
  [{ alertname: 'collectd_df_complex', df: 'root', type: 'used' }, 'df,root,df_complex,used'],
  [{ alertname: 'collectd_my_p_gauge' }, 'my_p,,gauge,'],
  [{ alertname: 'collectd_my_p_' }, 'my_p,,,'],
  [{ alertname: 'collectd_p_gauge', p: 't' }, 'p,,gauge,t'],
  [{ alertname: 'collectd_p_gauge', p: 'known' }, 'p,known,gauge,'],
  [{ alertname: 'collectd_' }, ',,,'],
])('the labels %j name %s', async (labels, want) => {
  const rig = await start();
  rig.bus.dispatch(sample('h/p-known/gauge', 1));
  const alert = {
    labels: { ...labels, instance: 'h', severity: 'WARNING', service: 'collectd' },
    annotations: { summary: 'hi' },
    startsAt: '2023-11-14T22:13:22.500000000Z',
  };
  await rig.post(JSON.stringify([alert]));
  expect(rig.notifications).toMatchObject([{ severity: 'WARNING', message: 'hi', timeSec: 1700000002.5 }]);
  expect(Object.values(rig.notifications[0].id).join()).toBe(`h,${want}`);
});

test('requests that are turned away dispatch nothing', async () => {
  const rig = await start('AuthFile "@DIR@/users"', { users: 'u: p:q\n' });
  const status = async (options, body = LINE) => (await rig.post(body, { auth: 'u:p:q', ...options })).slice(0, 3);
  expect(await status({ auth: undefined })).toBe('401');
  expect(rig.troubles()).toEqual([]);
  expect(await status({ auth: 'u:p', headers: { expect: '100-continue' } })).toBe('401');
  expect(await status({ auth: 'x:p:q' })).toBe('401');
  expect(await status({ headers: { origin: 'null' } })).toBe('403');
  expect(await status({ method: 'PUT' })).toBe('405');
  expect(await status({ headers: { 'content-encoding': 'gzip' } })).toBe('415');
  expect(await status({ headers: { expect: '100-continue', 'content-length': 9e6 } })).toBe('413');
  expect(await status({}, LINE.padEnd(8 * 1024 * 1024 + 1))).toBe('413');
  expect([rig.written, rig.troubles()]).toEqual([[], [expect.stringMatching(/^7 HTTP requests were refused/)]]);

  expect(await status({})).toBe('200');
  expect(rig.written[0].meta).toEqual({ 'network:ip_address': '127.0.0.1', 'network:username': 'u' });
  fs.rmSync(join(rig.folder, 'users'));
  expect(await status({})).toBe('401');
});

test('garbage and a body that is cut off are counted, and one that stalls does not hold up closing', async () => {
  const rig = await start();
  const open = () => net.connect(rig.port, '127.0.0.1').on('error', () => undefined);
  const half = 'POST / HTTP/1.1\r\nHost: h\r\nContent-Length: 99\r\n\r\nPUTVAL h/p/gauge 5:1';
  open().write(half);
  expect(String(await open().end('hello\r\n').toArray())).toMatch(/^HTTP\/1.1 400/);
  open().end(half).resume();
  await until(() => rig.troubles().includes('1 HTTP requests were cut off: 127.0.0.1'));
  await rig.close();
  expect(rig.written).toEqual([]);
});

test('a Listen block has TLS and client certificates of its own', async () => {
  const home = scratchFolder();
  certify({ home }, 'ca', { ca: '' });
  certify({ home }, 'own', { altNames: 'IP:127.0.0.1' });
  const [ca, cert, key] = ['ca.pem', 'own.pem', 'own.key'].map((name) => fs.readFileSync(join(home, name)));
  const port = await freePort();
  const rig = await start(
    `<Listen "127.0.0.1" ${port}>\nCertFile "${home}/own.pem"\nKeyFile "${home}/own.key"\nCAFile "${home}/ca.pem"\n</Listen>`,
  );
  await expect(rig.post(LINE, { port, ca })).rejects.toThrow();
  await expect(rig.post(LINE, { port })).rejects.toThrow();
  expect(rig.written).toEqual([]);
  expect([await rig.post(LINE, { port, ca, cert, key }), await rig.post(LINE)]).toEqual(['200 OK', '200 OK']);
  await until(() => rig.troubles().some((each) => each.includes('HTTP connections were dropped')));
});

test.each([
  ['', 'has no Listen line'],
  ['Listen "127.0.0.1"', 'Listen takes an address and a port'],
  ['Listen "127.0.0.1" "70000"', 'Listen takes an address and a port'],
  ['Listen "127.0.0.1" "1"\nAuthFile', 'this port stays closed'],
  ['Listen "127.0.0.1" "1"\nKeyFile "k"', 'TLS needs a CertFile'],
  ['Listen "127.0.0.1" "1"\nCertFile "absent"', 'cannot use the certificate'],
  ['Listen "127.0.0.1" "1"\nAuthFile "absent"', 'no user is known'],
])('%j is named as a fault', async (lines, want) => {
  expect((await diagnosticsOf(configuration(lines))).join('\n')).toContain(want);
});
