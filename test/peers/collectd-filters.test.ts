// One configuration and one sequence of values go to Debian's collectd and to ours.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { parseIdentifier } from '../../server/collectd/identifier.js';
import { carbonServer } from '../support/carbon.js';
import { converse, sample, startCollectd, startInProcess, startReceiver } from '../support/collectd.js';
import { block, chain, forPlugin, match, plugin, rule, target } from '../support/collectd-chains.js';
import { describeWithPeers } from '../support/peers.js';
import { freePort } from '../support/ports.js';

const LOADS = ['regex', 'value', 'timediff', 'hashed', 'empty_counter']
  .map((name) => `match_${name}`)
  .concat(['set', 'replace', 'scale', 'notification', 'v5upgrade'].map((name) => `target_${name}`))
  .map((name) => `LoadPlugin ${name}\n`)
  .join('');
const LOG = plugin('logfile', 'File stdout', 'Timestamp false');
const csv = (...lines) => plugin('csv', 'DataDir "@DIR@/csv"', ...lines);
const say = (message, ...lines) => target('notification', `Message "${message}"`, ...lines);

function csvFiles({ folder }) {
  const root = path.join(folder, 'csv');
  const names = fs.existsSync(root)
    ? fs.readdirSync(root, { recursive: true }).filter((name) => /\/.*\//.test(name))
    : [];
  return Object.fromEntries(
    names.map((name) => [name.slice(0, -11), fs.readFileSync(path.join(root, name), 'latin1')]),
  );
}

/** Each row is a name, and then its values, ten seconds apart. */
async function feed(real, ours, rows, startSec = 1_700_000_000.25) {
  const { types } = ours.instance.configuration.globals;
  const lines = rows.flatMap(([name, ...readings]) =>
    readings.map((values, index) => {
      const timeSec = startSec + 10 * index;
      ours.bus.dispatch(sample(name, values, { timeSec, sources: types.get(parseIdentifier(name).type) }));
      const text = [values].flat().join(':').replaceAll('NaN', 'U');
      return `PUTVAL "${name.replace(/["\\]/g, '\\$&')}" interval=10 ${timeSec}:${text}`;
    }),
  );
  expect(await converse(real.socket, lines)).toMatch(new RegExp(`^(0 Success.*\n){${lines.length}}$`));
}

/** collectd writes from a queue, which it does not empty when it stops. */
async function finish(real, ours) {
  await converse(real.socket, ['PUTVAL h/last/gauge N:1']);
  await expect.poll(() => converse(real.socket, ['LISTVAL'])).toContain('/last/gauge');
  await Promise.all([real.stop(), ours.close()]);
}

async function startBoth(text, realText = text) {
  const [real, ours] = await Promise.all([startCollectd(LOG + LOADS + realText), startInProcess(LOADS + text)]);
  expect(ours.diagnostics).toEqual([]);
  return [real, ours];
}

const isCompared = (text) => !/\blast\b/.test(text);
const withoutLast = (files) => Object.fromEntries(Object.entries(files).filter(([name]) => isCompared(name)));

describeWithPeers(['collectd', '/usr/share/collectd/types.db'], 'beside collectd', () => {
  test('chains give the same csv files and notifications', async () => {
    const value = (...lines) => forPlugin('value', match('value', ...lines), say(lines.join().replaceAll('"', '')));
    const [real, ours] = await startBoth(
      csv() +
        plugin('threshold', block('Plugin "limited"', block('Type "gauge"', 'WarningMax 5'))) +
        chain(
          'PreCache',
          forPlugin('gone', 'Target "stop"'),
          forPlugin(
            'set',
            target(
              'set',
              'Host "%{plugin}"',
              'Plugin "%{host}"',
              'MetaData "k" "%{host}v"',
              'PluginInstance "%{meta:k}"',
            ),
            target('replace', 'MetaData "k" "v" "W"'),
            target('set', 'TypeInstance "%{meta:k}"'),
          ),
          rule(match('regex', 'MetaData "k" "W$"'), say('has %{type_instance}', 'Severity "OKAY"')),
          forPlugin(
            'replace',
            target(
              'replace',
              'Host "\\\\<www\\\\." ""',
              'Host "ex|example" "&"',
              'TypeInstance "^$" "none"',
              'PluginInstance "[[:digit:]]+" "n"',
            ),
          ),
          forPlugin('scale', target('scale', 'Factor 0.25', 'Offset 2', 'DataSource "value" "midterm"')),
          forPlugin('early', match('value', 'Min 5'), say('was high, is %{ds:value}')),
          forPlugin('empty', match('empty_counter'), 'Target "stop"'),
          forPlugin('time', match('timediff', 'Past 3600'), say('old')),
          forPlugin('time', match('timediff', 'Future 3600'), say('ahead')),
          ...[0, 1, 2, 3, 4, 5, 6].map((group) =>
            forPlugin('hash', match('hashed', `Match ${group} 7`), say(`group ${group}`)),
          ),
          'Target "v5upgrade"',
        ) +
        chain(
          'Aside',
          rule(match('regex', 'TypeInstance "back"'), 'Target "return"'),
          rule(match('regex', 'TypeInstance "csv"', 'Invert true'), 'Target "stop"'),
          target('write', 'Plugin "csv"'),
          'Target "stop"',
        ) +
        chain(
          'PostCache',
          value('Min 2', 'Max 5'),
          value('Min 2', 'Satisfy "Any"'),
          value('Max 2', 'Invert true', 'DataSource "longterm" "value"'),
          forPlugin('rate', say('%{plugin_instance} %{ds:rx} %{ds:tx} %{ds:other}', 'Severity "FAILURE"')),
          forPlugin('limited', target('jump', 'Chain "aside"')),
          'Target "write"',
        ),
    );
    await feed(real, ours, [
      ['h/gone/gauge', 1],
      ['h/set/gauge', 1],
      ['www.example.com/replace-sda12/gauge', 1],
      ['h/scale/gauge', 10, NaN],
      ['h/scale/load', [1, 1, 1]],
      ['h/early/gauge', 9, 1, 9],
      ['h/empty/if_octets', [0, 0], [0, 1]],
      ['h/empty/counter', 0, 2n ** 64n - 1n],
      ['h/empty/gauge', 0, 0.5078125, 0.5234375, -1e22],
      ['h/time/percent', 200],
      ...['a', 'web1.example.com', 'db2', 'db3', 'mail.example.org'].map((host) => [`${host}/hash/gauge`, 1]),
      ['h/value/gauge', 1, 2, 5, 6, NaN],
      ['h/value/load', [1, 1, 3], [2, 3, 4]],
      ['h/value/derive', 0, 30, 31],
      ['h/rate-a b/if_octets', [0, 0], [1, 12345678901]],
      ...['back', 'csv', 'stop'].map((name) => [`h/limited/gauge-${name}`, 9]),
      ['h/df/df-root', [1, 2]],
      ['h/interface/if_octets-eth0', [1, 2]],
      ['h/mysql-d/mysql_qcache', [1, 2, 3, 4, 5]],
      ['h/mysql-d/mysql_threads', [1, 2, 3, 4]],
      ...['hits', 'misses', 'other'].map((name) => [`h/zfs_arc/arc_counts-${name}`, [1, 2, 3, 4]]),
      ['h/zfs_arc/arc_l2_bytes', [1, 2]],
      ['h/zfs_arc/arc_size', [1, 2, 3, 4]],
      ...['arc_l2_size', 'arc_ratio-L1', 'arc_ratio-L2'].map((name) => [`h/zfs_arc/${name}`, 1]),
    ]);
    // The upgraded series join the end of its queue.
    await expect.poll(() => Object.keys(csvFiles(real))).toContain('h/zfs_arc/cache_ratio-L2');
    await finish(real, ours);
    expect(csvFiles(ours)).toEqual(withoutLast(csvFiles(real)));
    const logged = ours.notifications.map(({ severity, id, message }) => {
      const parts = {
        severity,
        host: id.host,
        plugin: id.plugin,
        plugin_instance: id.pluginInstance,
        type: id.type,
        type_instance: id.typeInstance,
        message,
      };
      return Object.entries(parts)
        .flatMap(([key, text]) => (text ? `${key} = ${text}` : []))
        .join(', ');
    });
    expect(logged).toEqual(real.log.match(/(?<=^Notification: ).*/gm));
  });

  test('scaled counters have the same rates in csv', async () => {
    const [real, ours] = await startBoth(
      csv('StoreRates true') + chain('PreCache', target('scale', 'Factor 8', 'Offset 2')),
    );
    await feed(real, ours, [
      ['h/p/derive', 1000, 1015, 1030, 1031],
      ['h/p/counter', 2 ** 32 - 30, 2 ** 32 - 20, 2 ** 32 - 10, 7],
      ['h/p/absolute', 10, 20, 30, 45],
    ]);
    await finish(real, ours);
    // collectd's second rate is a false 0.
    const settled = (peer) =>
      Object.entries(withoutLast(csvFiles(peer)))
        .map(([name, text]) => [name, text.split('\n').slice(3, 5)])
        .sort();
    expect(settled(ours)).toEqual(settled(real));
    expect(settled(ours)[2]).toEqual(['h/p/derive', ['1700000020.250,14.000000', '1700000030.250,2.800000']]);
  });

  test('Graphite gets the same lines', async () => {
    const flags = (...names) => names.map((name) => `${name} true`);
    const variants = [
      [],
      ['StoreRates false', 'Prefix "p re."', 'Postfix ".post"', 'EscapeCharacter "@"'],
      flags('SeparateInstances', 'AlwaysAppendDS', 'PreserveSeparator'),
      flags('DropDuplicateFields', 'ReverseHost'),
      flags('DropDuplicateFields', 'SeparateInstances'),
      ['UseTags true', 'Prefix "pre."', 'Postfix ";a=b"'],
      flags('UseTags', 'AlwaysAppendDS', 'DropDuplicateFields', 'ReverseHost'),
    ];
    const startServers = () => Promise.all(variants.map((_, index) => carbonServer(index % 2 ? 'udp' : 'tcp')));
    const [realServers, ourServers] = [await startServers(), await startServers()];
    const text = (servers) =>
      plugin(
        'write_graphite',
        ...variants.map((lines, index) => block(`Node "n${index}"`, ...servers[index].options, ...lines)),
      );
    const [real, ours] = await startBoth(text(ourServers), text(realServers));
    const rows = [
      ['a.b.c/load/load', [1, 0.1234567890123456, NaN]],
      ['h x.y/p.q-i.j k/gauge-a!b:c(d)e\\f"g=h,i~\xc3\xa9[]*$', 1e20, -1.5e-7],
      ['h/p/derive', 5, 9],
      ['h/p/counter', 2n ** 64n - 1n],
      ['h/p/absolute', 5],
      ['h/p/percent', 200],
      ...[
        'gauge-x/gauge-x',
        'gauge-x/gauge',
        'gauge/gauge-x',
        'gauge-x/gauge-y',
        'gauge/gauge-gauge',
        'p-x/gauge-x',
        'p/gauge-gauge',
        'p-p/gauge',
        'p-gauge/gauge',
      ].map((name) => [`h/${name}`, 1]),
    ];
    await feed(real, ours, rows, 1_700_000_000.75);
    await finish(real, ours);
    for (const [index, server] of realServers.entries()) {
      await expect
        .poll(() => [server.lines().filter(isCompared).length, ourServers[index].lines().length])
        .toEqual([19, 19]);
      expect.soft(ourServers[index].lines(), variants[index].join()).toEqual(server.lines().filter(isCompared));
    }
  });

  test("an agent's values pass the receiver's chains to the board, and to stdout as the agent prints them", async () => {
    const address = `"127.0.0.1" "${await freePort()}"`;
    const toStdout = plugin('csv', 'DataDir stdout');
    const site = await startReceiver(
      toStdout +
        plugin('network', `Listen ${address}`) +
        plugin('threshold', block('Type "load"', 'FailureMax 5')) +
        block('Plugin filter_pcre', block('RegEx', 'Plugin "^old(?=er)"', 'SubstitutePlugin "new"', 'Action NoWrite')) +
        `\n${chain('PostCache', forPlugin('irq', 'Target "stop"'), 'Target "write"')}`,
    );
    const agent = await startCollectd(toStdout + plugin('network', `Server ${address}`));
    const names = ['irq/load', 'older/load', 'load-a b/load'];
    await converse(
      agent.socket,
      names.map((name) => `PUTVAL "monitor/${name}" interval=60 N:1:9:U`),
    );
    await expect.poll(() => converse(agent.socket, ['LISTVAL'])).toContain('a b');
    await agent.stop();
    await expect.poll(() => site.receiver.out).toContain('\n');
    expect(agent.log.match(/^PUTVAL "monitor.*\n/gm)).toEqual([site.receiver.out]);
    const board = () => site.send('xymondboard test=^(irq|older|newer|load)$ fields=testname,color');
    await expect.poll(board).toBe('load|red\nnewer|red\n');
  });

  test('aggregation makes the same series', async () => {
    const all = ['Num', 'Sum', 'Average', 'Minimum', 'Maximum', 'Stddev'].map((name) => `Calculate${name} true`);
    const sum = (...lines) => block('Aggregation', 'Type "gauge"', 'CalculateSum true', ...lines);
    const [real, ours] = await startBoth(
      'Interval 1\n' +
        csv() +
        plugin(
          'aggregation',
          block('Aggregation', 'Plugin "cpu"', 'Type "gauge"', 'GroupBy "Host"', 'GroupBy "TypeInstance"', ...all),
          sum('Plugin "/^cp/"', 'GroupBy "PluginInstance"'),
          sum('Host "/^a/"', 'Plugin "cpu"', 'PluginInstance "/0/"', 'TypeInstance "/^i/"'),
          sum('Host "b"', 'GroupBy "Plugin" "PluginInstance"'),
          sum('Plugin "cpu"', 'TypeInstance "user"', 'SetHost "all"', 'SetPlugin "cpu"'),
          sum('PluginInstance "/[02]$/"', 'SetPluginInstance "even-%{aggregation}"', 'SetTypeInstance "x"'),
        ),
    );
    // All values must fall into one of its intervals, so they follow the end of one.
    await converse(real.socket, ['PUTVAL z/cpu-9/gauge-last N:1']);
    await expect.poll(() => converse(real.socket, ['LISTVAL'])).toContain('z/aggregation-cpu-num');
    await feed(real, ours, [
      ['a/cpu-0/gauge-idle', 1, 7],
      ['a/cpu-1/gauge-idle', 4, NaN],
      ['a/cpu-0/gauge-user', 16],
      ['b/cpu-2/gauge-idle', 32],
      ['b/cpufreq/gauge', 64],
    ]);
    const firstResults = (peer) =>
      Object.fromEntries(
        Object.entries(csvFiles(peer))
          .filter(([name]) => /aggregation|sum/.test(name) && !/^z|-9-/.test(name))
          .map(([name, text]) => [name, /\n.*,(.*)/.exec(text)?.[1]]),
      );
    await expect.poll(() => Object.keys(firstResults(real)).length).toBe(27);
    await expect.poll(async () => (await ours.bus.flush({}), firstResults(ours))).toEqual(firstResults(real));
  });
});
