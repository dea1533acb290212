import { once } from 'node:events';
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { strftime } from '../../lib/time/strftime.js';
import { carbonServer } from '../support/carbon.js';
import { diagnosticsOf, sample, startInProcess } from '../support/collectd.js';
import { block, chain, forPlugin, plugin, target } from '../support/collectd-chains.js';
import { freePort } from '../support/ports.js';
import { writeFile } from '../support/site.js';

const NOW = 1_700_000_000;
const figuresOf = ({ instance }) => Object.assign({}, ...instance.running.map(({ figures }) => figures?.()));
const writerOf = ({ instance }) => instance.running.at(-1).writers[0];

describe('csv', () => {
  async function start(...lines) {
    const rig = await startInProcess(`BaseDir "@DIR@"\n${plugin('csv', 'DataDir "out"', ...lines)}`);
    const path = (name) => `${rig.folder}/out/${name}-${strftime('%Y-%m-%d', Date.now() / 1000)}`;
    return { ...rig, path, read: (name) => fs.readFileSync(path(name), 'utf8') };
  }

  test('appends to the file of the day on a flush and at the end, under one header', async () => {
    const { bus, read, close } = await start();
    const first = sample('h\xc3\xa9/load/load', [1, 0.5078125, NaN], { timeSec: NOW + 0.25 });
    bus.dispatch(first);
    await bus.flush({ id: first.id }, 'csv');
    const text = 'epoch,shortterm,midterm,longterm\n1700000000.250,1.000000,0.507812,nan\n';
    expect(read('hé/load/load')).toBe(text);
    bus.dispatch({ ...first, timeSec: NOW + 10, values: [1, 2, 3] });
    bus.dispatch(sample('../../counter-a/b', 2n ** 64n - 1n));
    await close();
    expect(read('hé/load/load')).toBe(`${text}1700000010.000,1.000000,2.000000,3.000000\n`);
    expect(read('__/__/counter-a_b')).toBe('epoch,value\n1700000000.000,18446744073709551615\n');
  });

  test('stores rates, and counts the rows of a file that cannot be written', async () => {
    const { bus, read, folder, troubles } = await start('StoreRates true');
    writeFile(`${folder}/out/blocked`, '');
    for (const host of ['blocked', 'h'])
      for (const step of [0, 3]) bus.dispatch(sample(`${host}/p/derive`, 4 * Math.sign(step), { timeSec: NOW + step }));
    await bus.flush({});
    expect(read('h/p/derive')).toBe('epoch,value\n1700000000.000,nan\n1700000003.000,1.333333\n');
    expect(troubles()).toEqual([expect.stringMatching(/^2 csv rows could not be written: ENOTDIR/)]);
  });

  test('drops new rows at the bound, and takes them again once it has written', async () => {
    const rig = await start();
    const [writer, given] = [writerOf(rig), sample('h/p/derive', 1)];
    for (let count = 0; count < 500_002; count++) writer.write(given, undefined);
    await rig.bus.flush({});
    writer.write(given, undefined);
    expect(rig.troubles()).toEqual(['2 csv rows were dropped, since too many were waiting to be written: h/p/derive']);
    expect(figuresOf(rig)).toEqual({ 'csv rows waiting': 1 });
    expect(fs.statSync(rig.path('h/p/derive')).size).toBe(
      'epoch,value\n'.length + 500_000 * '1700000000.000,1\n'.length,
    );
  });
});

describe('write_graphite', () => {
  const start = (...lines) => startInProcess(plugin('write_graphite', block('Node "main"', ...lines)));
  const gauge = (index) => sample(`h/p/gauge-${index}`, index);

  test.each([
    [[], 'a_b.p-x_y_z.derive-t;u nan'],
    [['StoreRates false', 'Prefix "c d."', 'Postfix ".e"', 'EscapeCharacter "$"'], 'c$d.a$b.e.p-x$y$z.derive-t;u 7'],
    [
      ['SeparateInstances true', 'AlwaysAppendDS true', 'PreserveSeparator true', 'ReverseHost true'],
      'b.a.p.x.y_z.derive.t;u.value nan',
    ],
    [['UseTags true'], 'p.derive;host=a.b;plugin=p;plugin_instance=x.y_z;type=derive;type_instance=t_u nan'],
  ])('with %j sends %s', async (lines, want) => {
    const carbon = await carbonServer();
    const { bus, close, diagnostics } = await start(...carbon.options, ...lines);
    bus.dispatch(sample('a.b/p-x.y z/derive-t;u', 7));
    await close();
    await expect.poll(carbon.lines).toEqual([`${want} ${NOW}`]);
    expect(diagnostics).toEqual([]);
  });

  test('a chain chooses among nodes, of which one is an old Carbon block', async () => {
    const [named, old] = [await carbonServer(), await carbonServer()];
    const { bus, diagnostics } = await startInProcess(
      plugin('write_graphite', block('Node "Main"', ...named.options), block('Carbon', ...old.options)) +
        chain(
          'PostCache',
          forPlugin('one', target('write', 'Plugin "write_graphite/Main"')),
          forPlugin('both', target('write', 'Plugin "write_graphite"')),
        ),
    );
    for (const name of ['one', 'both']) bus.dispatch(sample(`h/${name}/gauge`, 1));
    await bus.flush({});
    await expect.poll(named.lines).toEqual([`h.one.gauge 1 ${NOW}`, `h.both.gauge 1 ${NOW}`]);
    await expect.poll(old.lines).toEqual([`h.both.gauge 1 ${NOW}`]);
    expect(diagnostics).toEqual([]);
  });

  test('fills datagrams with whole lines', async () => {
    const carbon = await carbonServer('udp');
    const { bus } = await start(...carbon.options);
    for (let index = 0; index < 100; index++) bus.dispatch(gauge(index));
    await bus.flush({});
    await expect.poll(() => carbon.lines().length).toBe(100);
    expect(carbon.pieces.map((piece) => piece.length <= 1428 && piece.endsWith('\r\n'))).toEqual([true, true]);
  });

  test('keeps lines while the server is away, and connects again after it hangs up', async () => {
    const port = await freePort();
    const rig = await start('Host "127.0.0.1"', `Port ${port}`);
    rig.bus.dispatch(gauge(1));
    await rig.bus.flush({});
    expect(rig.troubles()).toEqual([
      expect.stringMatching(/tries to send to Graphite failed: 127.0.0.1:\d+: connect ECONNREFUSED/),
    ]);
    const carbon = await carbonServer('tcp', port);
    await expect.poll(() => carbon.lines().length).toBe(1);
    await once(carbon.sockets[0].end(), 'close');
    rig.bus.dispatch(gauge(2));
    await rig.bus.flush({});
    await expect.poll(() => carbon.pieces).toEqual([1, 2].map((index) => `h.p.gauge-${index} ${index} ${NOW}\r\n`));
    expect(figuresOf(rig)).toEqual({ 'Graphite lines sent': 2, 'Graphite lines waiting': 0 });
  });

  test('ReconnectInterval makes new connections, and loses nothing', async () => {
    const carbon = await carbonServer();
    const { bus } = await start(...carbon.options, 'ReconnectInterval 0.000001');
    for (const index of [1, 2, 3]) {
      bus.dispatch(gauge(index));
      await bus.flush({});
    }
    await expect.poll(() => [carbon.pieces.length, carbon.lines().length]).toEqual([3, 3]);
  });

  test('drops the oldest lines at the bound, and counts all that it loses even without LogSendErrors', async () => {
    const port = await freePort();
    const rig = await start(
      'Host "127.0.0.1"',
      `Port ${port}`,
      'LogSendErrors false',
      `Prefix "${'x'.repeat(2 ** 20 - 100)}"`,
    );
    for (let index = 0; index < 40; index++) rig.bus.dispatch(gauge(index));
    await rig.bus.flush({});
    await rig.close();
    expect(rig.troubles()).toEqual([
      `7 lines for Graphite were dropped, since too many were waiting: 127.0.0.1:${port}`,
      `33 lines for Graphite were still unsent when the plugin stopped: 127.0.0.1:${port}`,
    ]);
  });

  test.each([
    ['Port "70000"', 'Port takes a port from 1 to 65535, or the name of a service, but found "70000"'],
    ['Protocol "sctp"', 'Protocol takes one of tcp, udp, but found "sctp"'],
    ['EscapeCharacter " "', 'EscapeCharacter takes a visible ASCII character, but found " "'],
  ])('leaves out a node with %s', async (line, message) => {
    expect(await diagnosticsOf(plugin('write_graphite', block('Node "a"', line)))).toEqual([
      `collectd.conf:4: ${message}`,
      'collectd.conf:3: this Node is left out, because of the fault in it',
    ]);
  });
});
