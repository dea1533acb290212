import dnsPacket from 'dns-packet';
import { expect, test, vi } from 'vitest';
import { exchangeId, Sockets } from '../../server/collectd/snmp/sockets.js';
import { until } from '../support/site.js';
import { block, integer, mockDevice, startPolling, tagged } from '../support/snmp.js';
import { listenUdp } from '../support/udp.js';

const dns = vi.hoisted(() => ({ port: 0 }));
vi.mock('node:dns/promises', async (original) => {
  const real = await original();
  class Resolver extends real.Resolver {
    constructor(options) {
      super(options);
      this.setServers([`127.0.0.1:${dns.port}`]);
    }
  }
  return { ...real, Resolver };
});

const ROOT = '1.3.6.1.4.1.99999';
const SINGLE = block('Data', 'single', 'Type "gauge"', `Values "${ROOT}.1.0"`);
const table = (name, ...lines) => block('Data', name, 'Type "gauge"', 'Table true', `Values "${ROOT}.2"`, ...lines);
const host = (name, port, ...lines) =>
  block('Host', name, `Address "127.0.0.1:${port}"`, `Community "secret-${name}"`, 'Interval 600', ...lines);
const echo = ({ oids }, number = 7) => ({ values: oids.map((oid) => [oid, integer(number)]) });
const rowOf = (oid) => Number(oid.slice(ROOT.length + 3) || 0);
const rows = (indexes) => ({ values: indexes.map((index) => [`${ROOT}.2.${index}`, integer(index)]) });
const END = { values: [[`${ROOT}.3`, integer(0)]] };

test('a table that misbehaves is bounded and named, and the next block is still read', async () => {
  const tables = {
    looping: (row) => rows([(row % 3) + 1]),
    endless: (row, count) => rows(Array.from({ length: count }, (_, step) => row + step + 1)),
    unsorted: (row) => (row === 2 ? END : rows([{ 0: 3, 3: 1, 1: 2 }[row]])),
    small: (row, count) => (count > 2 ? { status: 1 } : row === 1 ? END : rows([1])),
    failing: () => ({ status: 5 }),
    hollow: () => ({ values: [] }),
  };
  const port = await mockDevice((request) => {
    const [oid] = request.oids;
    return oid.endsWith('.1.0') ? echo(request) : tables[request.community.slice(7)](rowOf(oid), request.repetitions);
  });
  const { shown, values } = await startPolling(
    [SINGLE, table('rows'), table('count', 'Count true', 'PluginInstance "n"')],
    Object.keys(tables).map((name) => host(name, port, 'Collect "rows" "single"', 'BulkSize 2000')),
    block('Host', 'counting', `Address "127.0.0.1:${port}"`, 'Community "secret-looping"', 'Collect "count"'),
  );
  expect(await shown('looping')).toMatch(/^WARNING .*\n {2}rows: 3 rows, then the device goes back to .*\.2\.1\n/);
  expect(await shown('counting')).toMatch(/^WARNING/);
  expect(await shown('endless')).toMatch(/^WARNING .*\n {2}rows: the table does not end within 50000 rows\n/);
  expect(await shown('unsorted')).toMatch(/^OKAY .*\n {2}rows: 3 rows\n/);
  expect(await shown('small')).toMatch(/^OKAY .*\n {2}rows: 1 row\n/);
  expect(await shown('failing')).toMatch(/^WARNING .*\n {2}rows: the device answers GeneralError\n/);
  expect(await shown('hollow')).toMatch(/^FAILURE .*does not fit the request/);
  expect(values()).toMatchObject({ 'endless/snmp/gauge': [7], 'failing/snmp/gauge': [7], 'looping/snmp/gauge-3': [3] });
  expect(values()).not.toHaveProperty('endless/snmp/gauge-1');
  expect(values()['counting/snmp-n/gauge']).toEqual([NaN]);
});

test('each way to fail has its own words, none of them the community', async () => {
  const ways = {
    silent: () => undefined,
    fading: (request) => request.oids[0].endsWith('.1.0') && echo(request),
    garbled: ({ oids }) => ({ values: [[oids[0], tagged(0x55, [1])]] }),
    stranger: (request) => ({ ...echo(request), community: 'secret-other' }),
    empty: ({ oids }) => ({ values: [[oids[0], Buffer.from([oids[0].endsWith('.0') ? 128 : 130, 0])]] }),
  };
  const port = await mockDevice((request) => ways[request.community.slice(7)](request));
  const { shown, conditions } = await startPolling(
    [SINGLE, table('rows'), block('Data', 'bad', 'Type "gauge"', 'Values "nosuch"')],
    Object.keys(ways).map((name) => host(name, port, 'Collect "single" "rows"', 'Timeout 0.3', 'Retries 1')),
    host('tcp', port, 'Collect "single"', `Address "tcp:127.0.0.1:${port}"`),
    host('typo', port, 'Collect "single" "bad"', 'Community "secret-fading"'),
    host('twice', port, 'Collect "single"', 'Community "secret-silent"', 'Timeout 0.01', 'Retries 0'),
    host('twice', port, 'Collect "single"', 'Community "secret-fading"'),
  );
  expect(await shown('silent')).toMatch(
    RegExp(`^FAILURE SNMP v2c at 127.0.0.1:${port} failed after [\\d.]+ s: no answer to 2 tries of 0.3 s.*Community`),
  );
  expect(await shown('fading')).toMatch(/^FAILURE .*fell silent.*\n {2}single: 1 value$/);
  expect(await shown('garbled')).toMatch(/^FAILURE .*cannot be read/);
  expect(await shown('stranger')).toMatch(/^FAILURE .*does not fit the request$/);
  expect(await shown('empty')).toMatch(/^WARNING .*no values\n.*nothing at .*\n {2}rows: the device has nothing under/);
  expect(await shown('tcp')).toMatch(/^WARNING Not polled: the Host block at .*collectd.conf:\d+ has an error/);
  expect(await shown('typo')).toMatch(/^WARNING [^]*bad: its Data block is missing or has an error/);
  await until(() => conditions('twice').length === 2);
  expect(await shown('twice')).toMatch(/^FAILURE .*no answer.*\n.*answered/);
  expect(Object.keys(ways).flatMap(conditions).join()).not.toContain('secret');
});

test('version 3 takes no answer without a digest, and leaves a device that only ever reports', async () => {
  const answering = (pduTag) =>
    listenUdp((packet, reply) => {
      const [zero, empty] = [integer(0), tagged(4)];
      const header = tagged(0x30, integer(exchangeId(packet)), integer(1500), tagged(4, [0]), integer(3));
      const security = tagged(4, tagged(0x30, tagged(4, 'engine'), zero, zero, empty, empty, empty));
      const pdu = tagged(0x30, empty, empty, tagged(pduTag, zero, zero, zero, tagged(0x30)));
      reply(tagged(0x30, integer(3), header, security, pdu));
    });
  const login = ['Version 3', 'Username "u"', 'SecurityLevel "authNoPriv"', 'AuthProtocol "MD5"', 'AuthPassphrase "p"'];
  const { shown } = await startPolling(
    SINGLE,
    host('unsigned', await answering(0xa2), ...login, 'Collect "single"'),
    host('reporting', await answering(0xa8), ...login, 'Collect "single"'),
  );
  expect(await shown('unsigned')).toMatch(/^FAILURE .*not authenticated/);
  expect(await shown('reporting')).toMatch(/^FAILURE .*keeps reporting/);
});

test('a poll that drags on ends at its time limit', async () => {
  const timers = vi.spyOn(globalThis, 'setTimeout');
  const port = await mockDevice(() => undefined);
  const { shown } = await startPolling(SINGLE, host('h', port, 'Collect "single"', 'Timeout 60'));
  const [expire] = await until(() => timers.mock.calls.find(([, delayMs]) => delayMs === 720_000));
  expire();
  expect(await shown('h')).toMatch(/^FAILURE .*did not finish within 720 s/);
});

test('of a thousand hosts, the live ones go on while the dead still wait, and each gets its own answers', async () => {
  const [asked, sourcePorts] = [new Map(), new Set()];
  const deadPort = await mockDevice((request) => {
    const number = Number(request.community.slice(7));
    asked.set(number, (asked.get(number) ?? 0) + 1);
    sourcePorts.add(request.port);
  });
  const livePort = await mockDevice((request) => echo(request, Number(request.community.slice(7))));
  const numbers = [...Array(1000).keys()];
  const [dead, live] = [numbers.slice(0, 950), numbers.slice(950)];
  const { conditions, written, close } = await startPolling(
    SINGLE,
    dead.map((number) => host(number, deadPort, 'Collect "single"', 'Interval 0.3', 'Timeout 600')),
    live.map((number) => host(number, livePort, 'Collect "single"', 'Interval 0.3')),
  );
  await until(() => live.every((number) => conditions(String(number)).length >= 3));
  expect(written.filter(({ id, values }) => Number(id.host) !== values[0])).toEqual([]);
  expect(dead.filter((number) => asked.get(number) > 1 || conditions(String(number)).length > 0)).toEqual([]);
  expect(asked.size).toBeGreaterThan(100);
  expect(sourcePorts.size).toBeLessThanOrEqual(32);
  await close();
  await until(() => process.getActiveResourcesInfo().filter((kind) => kind === 'UDPWrap').length <= 2);
  expect(conditions('0')).toEqual([]);
});

test('sockets are bounded however many polls there are, and closed with their last', () => {
  const sockets = new Sockets();
  const lines = Array.from({ length: 5000 }, () => sockets.open({ host: '127.0.0.1', port: 9 }, {}));
  expect(sockets.count).toBe(128);
  for (const line of lines) line.close();
  expect(sockets.count).toBe(0);
});

test('a name that does not resolve is red, slow names delay no other, and an address outlasts its DNS', async () => {
  let [state, questions] = ['up', 0];
  dns.port = await listenUdp((packet, reply) => {
    const query = dnsPacket.decode(packet);
    const [{ name }] = query.questions;
    if (name.startsWith('slow')) return;
    const isGood = name === 'good.test';
    if (isGood) questions++;
    const code = isGood ? { up: 0, down: 2, gone: 3 }[state] : 3;
    const answers = code === 0 ? [{ type: 'A', name, data: '127.0.0.1' }] : [];
    reply(dnsPacket.encode({ ...query, type: 'response', flags: dnsPacket.RECURSION_AVAILABLE | code, answers }));
  });
  const port = await mockDevice(echo);
  const named = (name) => host(name, port, `Address "${name}.test:${port}"`, 'Collect "single"', 'Interval 0.05');
  const { shown, conditions } = await startPolling(
    SINGLE,
    [...Array.from({ length: 20 }, (_, number) => `slow${number}`), 'good', 'wrong'].map(named),
  );
  expect(await shown('good')).toContain(`OKAY SNMP v2c at good.test:${port} (127.0.0.1) answered`);
  expect(await shown('wrong')).toMatch(/^FAILURE .*wrong.test.*the name does not resolve \(no such name\)/);
  expect(conditions('slow0')).toEqual([]);

  const realNow = performance.now.bind(performance);
  let skippedMs = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => realNow() + skippedMs);
  const [pollCount, questionCount] = [conditions('good').length, questions];
  [state, skippedMs] = ['down', 61_000];
  await until(() => questions > questionCount && conditions('good').length > pollCount + 3);
  expect(conditions('good').join()).not.toContain('FAILURE');
  [state, skippedMs] = ['gone', 122_000];
  await until(async () => (await shown('good')).includes('no such name'));
});
