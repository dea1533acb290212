import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Fields } from '../../server/collectd/commands/fields.js';
import { LineSplitter } from '../../server/collectd/commands/lines.js';
import { parseValue } from '../../server/collectd/commands/values.js';
import { converse, diagnosticsOf, sample, startInProcess } from '../support/collectd.js';
import { scratchFolder } from '../support/site.js';

const SEEDED = { seed: 8, numRuns: 200 };
const configuration = (options) => `LoadPlugin unixsock\n<Plugin unixsock>\n${options}\n</Plugin>\n`;

async function start(options = '', socket = join(scratchFolder(), 's')) {
  const rig = await startInProcess(configuration(`SocketFile "${socket}"\n${options}`));
  return { ...rig, socket, say: (...lines) => converse(socket, lines) };
}

function connect(path) {
  const socket = net.connect(path).on('error', () => undefined);
  onTestFinished(() => void socket.destroy());
  return socket;
}

test.each([
  ['18446744073709551615', 'COUNTER', 18446744073709551615n],
  ['18446744073709551616', 'COUNTER', undefined],
  ['-9223372036854775808', 'DERIVE', -9223372036854775808n],
  ['9223372036854775808', 'DERIVE', undefined],
  ['9007199254740991', 'DERIVE', 9007199254740991],
  ['-1', 'ABSOLUTE', undefined],
  ['1e+06', 'DERIVE', 1e6],
  ['12.9', 'DERIVE', 12],
  ['0x10', 'COUNTER', 16],
  ['010', 'COUNTER', 10],
  ['U', 'DERIVE', undefined],
  ['U', 'GAUGE', NaN],
  ['-nan', 'GAUGE', NaN],
  ['-inf', 'GAUGE', -Infinity],
  ['.5e1', 'GAUGE', 5],
  ['1,5', 'GAUGE', undefined],
  ['', 'GAUGE', undefined],
])('%j as a %s is %s', (text, kind, want) => expect(parseValue(text, kind, true)).toBe(want));

test('any text survives quoting', () => {
  const texts = fc.array(fc.string({ unit: fc.constantFrom(...'a "\\=\t\xa0') }));
  const check = (given) => {
    const fields = new Fields(given.map((text) => `"${text.replace(/["\\]/g, '\\$&')}"`).join(' '));
    expect([given.map(() => fields.next()), fields.isDone]).toEqual([given, true]);
  };
  fc.assert(fc.property(texts, check), SEEDED);
});

test('lines are the same wherever the stream is cut', () => {
  const check = (text, cut) => {
    const [splitter, bytes] = [new LineSplitter(), Buffer.from(text, 'latin1')];
    const lines = [...splitter.take(bytes.subarray(0, cut)), ...splitter.take(bytes.subarray(cut)), ...splitter.end()];
    expect(lines).toEqual(text.split('\n').filter(Boolean));
  };
  fc.assert(fc.property(fc.string({ unit: fc.constantFrom(...'ab\n\xe9') }), fc.nat(10), check), SEEDED);
});

test("PUTVAL and PUTNOTIF have none of collectd's faults", async () => {
  const rig = await start();
  const replies = await rig.say(
    'PUTVAL h/load/load 5:1:2',
    'PUTVAL h/p/gauge 5:1 6:x',
    'PUTVAL h/p/gauge new=1 5:1 interval=3 meta:k="v w" meta:network:username=boss 6:2\r',
    `PUTVAL h/p/gauge ${' '.repeat(70_000)}7:3`,
    'GETVAL h/p/nosuch',
    'GETTHRESHOLD h/p/gauge',
    'PUTNOTIF type=temperature severity=warning time=9 s:k=v message=The roof is on fire!',
  );
  expect(replies.split('\n')).toEqual([
    '-1 Parsing the values string failed.',
    '-1 Parsing the values string failed.',
    '0 Success: 2 values have been dispatched.',
    '-1 The line is longer than 65536 bytes.',
    "-1 Type `nosuch' is unknown.",
    '-1 No threshold found for identifier h/p/gauge',
    '0 Success',
    '',
  ]);
  expect(rig.written.map(({ values, intervalSec, meta }) => [values, intervalSec, meta])).toEqual([
    [[1], 10, undefined],
    [[2], 3, { k: 'v w' }],
  ]);
  expect(rig.notifications).toMatchObject([{ message: 'The roof is on fire!', timeSec: 9, meta: { k: 'v' } }]);
  expect(rig.troubles()).toEqual(['3 commands on the socket were refused: The line is longer than 65536 bytes.']);
});

test('FLUSH reaches the writers, and counts one that fails', async () => {
  const rig = await start();
  const requests = [];
  const good = { name: 'good', write() {}, flush: (request) => void requests.push(request) };
  rig.bus.use(rig.instance.configuration, [
    { writers: [good, { name: 'bad', write() {}, flush: () => Promise.reject(new Error('full')) }] },
  ]);
  expect(await rig.say('FLUSH timeout=5 plugin=good plugin=bad identifier="h/p/gauge-a b"')).toBe(
    '0 Done: 1 successful, 1 errors\n',
  );
  expect(requests).toMatchObject([{ olderThanSec: 5, id: { host: 'h', typeInstance: 'a b' } }]);
});

test('a client that does not read a LISTVAL of 100,000 series holds up only itself', async () => {
  const rig = await start();
  const names = Array.from({ length: 100_000 }, (_, index) => `h${index % 500}/p/gauge-${index}`);
  for (const name of names) rig.bus.dispatch(sample(name, 1));
  const slow = connect(rig.socket).end('LISTVAL\nPUTVAL late/p/gauge N:1\n');
  await once(slow, 'readable');
  const listed = await rig.say('LISTVAL');
  expect(
    listed === `100000 Values found\n${names.sort().reduce((all, name) => `${all}1700000000.000 ${name}\n`, '')}`,
  ).toBe(true);
  expect(await rig.say('GETVAL late/p/gauge')).toBe('-1 No such value.\n');
  const rest = Buffer.concat(await slow.toArray()).toString();
  expect(rest.slice(listed.length)).toBe('0 Success: 1 value has been dispatched.\n');
});

test('clients are bounded, and do not hold up closing', async () => {
  const rig = await start();
  for (let count = 0; count < 256; count++) await once(connect(rig.socket), 'connect');
  await once(connect(rig.socket).resume(), 'close');
  expect(rig.troubles()).toEqual(['1 clients of the socket were turned away: 256 are connected']);
  await rig.close();
  expect(fs.existsSync(rig.socket)).toBe(false);
});

test('a stale socket is replaced, a live one never, and a file only if asked', async () => {
  const folder = scratchFolder({ file: 'keep' });
  const [socket, file] = [join(folder, 's'), join(folder, 'file')];
  const killed = `require('net').createServer().listen(process.argv[1], () => process.kill(process.pid, 'SIGKILL'))`;
  spawnSync(process.execPath, ['-e', killed, socket]);
  expect(fs.statSync(socket).isSocket()).toBe(true);
  const first = await start(`SocketPerms "0640"\nSocketGroup "${process.getgid()}"`, socket);
  expect([fs.statSync(socket).mode & 0o777, first.troubles()]).toEqual([0o640, []]);

  const outcome = (...args) => start(...args).then((rig) => rig.troubles().join(), String);
  expect(await outcome('DeleteSocket true', socket)).toContain('another program is listening there');
  expect(await first.say('LISTVAL')).toBe('0 Values found\n');
  expect(await outcome('', file)).toContain('a file is in the way');
  expect(fs.readFileSync(file, 'utf8')).toBe('keep');
  expect(await outcome('DeleteSocket true\nSocketGroup "no-such"', file)).toContain('there is no group no-such');
  expect(await converse(file, ['LISTVAL'])).toBe('0 Values found\n');
});

test('bad options are named', async () => {
  expect(await diagnosticsOf(configuration(`SocketPerms "rwx"\nSocketFile "/${'x'.repeat(107)}"`))).toEqual(
    expect.arrayContaining([
      'collectd.conf:3: SocketPerms takes octal permissions like "0770", but found "rwx"',
      "collectd.conf:4: a socket's path has 107 bytes at most",
    ]),
  );
});
