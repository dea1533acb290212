import { expect, test } from 'vitest';
import { readConfiguration } from '../../server/collectd/config/read.js';
import { Instance } from '../../server/collectd/instance.js';
import { diagnosticsOf, sample, startInProcess } from '../support/collectd.js';
import { block, chain, plugin, target } from '../support/collectd-chains.js';

const NOW = 1_700_000_000;
const SUM = 'CalculateSum true';
const ALL = ['Num', 'Sum', 'Average', 'Minimum', 'Maximum', 'Stddev'].map((name) => `Calculate${name} true`);
const config = (...lines) => plugin('aggregation', block('Aggregation', ...lines));
const aggregatorOf = (instance) =>
  instance.running.flatMap(({ writers = [] }) => writers).find(({ name }) => name === 'aggregation');

async function start(text) {
  const rig = await startInProcess(`Interval 1000\n${text}`);
  expect(rig.diagnostics).toEqual([]);
  const aggregator = aggregatorOf(rig.instance);
  let timeSec = NOW;
  /** Takes values by name, and gives the results. */
  async function interval(values = {}) {
    timeSec += 1000;
    for (const [name, value] of Object.entries(values)) rig.bus.dispatch(sample(name, value, { timeSec }));
    rig.written.length = 0;
    await aggregator.finishInterval(timeSec);
    return Object.fromEntries(rig.written.map(({ name, values }) => [name, values.join()]));
  }
  return { ...rig, aggregator, interval };
}

test('calculates over what is known of one interval', async () => {
  const { interval } = await start(config('Type "gauge"', ...ALL));
  const results = await interval({ 'a/p/gauge': 1e9 + 1, 'b/p/gauge': 1e9 + 5, 'c/p/gauge': NaN, 'd/p/percent': 1 });
  expect(results).toEqual({
    'global/aggregation-num/gauge': '2',
    'global/aggregation-sum/gauge': '2000000006',
    'global/aggregation-average/gauge': '1000000003',
    'global/aggregation-min/gauge': '1000000001',
    'global/aggregation-max/gauge': '1000000005',
    'global/aggregation-stddev/gauge': '2',
  });
  expect(await interval()).toEqual({ 'global/aggregation-num/gauge': '0' });
});

test.each([
  [
    ['Plugin "cpu"', 'GroupBy "Host"', 'GroupBy "typeinstance"'],
    {
      'a/aggregation-cpu-sum/gauge-idle': '3',
      'a/aggregation-cpu-sum/gauge-user': '4',
      'b/aggregation-cpu-sum/gauge-idle': '8',
    },
  ],
  [
    ['Host "a"', 'GroupBy "Plugin" "PluginInstance"'],
    {
      'a/aggregation-cpu-0-sum/gauge': '5',
      'a/aggregation-cpu-1-sum/gauge': '2',
      'a/aggregation-cpufreq-sum/gauge': '16',
    },
  ],
  [
    [
      'PluginInstance "/[02]$/"',
      'SetHost "all"',
      'SetPlugin "cpu"',
      'SetPluginInstance "even-%{aggregation}"',
      'SetTypeInstance "x"',
    ],
    { 'all/cpu-even-sum/gauge-x': '13' },
  ],
  [['Plugin "/^cpu/"', 'TypeInstance "idle"'], { 'global/aggregation-^cpu_-sum/gauge-idle': '11' }],
])('selects, groups and names by %j', async (lines, want) => {
  const { interval } = await start(config('Type "gauge"', SUM, ...lines));
  const values = {
    'a/cpu-0/gauge-idle': 1,
    'a/cpu-1/gauge-idle': 2,
    'a/cpu-0/gauge-user': 4,
    'b/cpu-0/gauge-idle': 8,
    'a/cpufreq/gauge': 16,
  };
  expect(await interval(values)).toEqual(want);
});

test('makes counters that grow at the rates, for each data source', async () => {
  const { interval } = await start(config('Type "if_octets"', SUM));
  const step = (count) =>
    interval({ 'a/p/if_octets': [1000 * count, 0], 'b/p/if_octets': [2000 * count, 500 * count] });
  expect([await step(0), await step(1)]).toEqual([{}, {}]);
  expect(await step(2)).toEqual({ 'global/aggregation-sum/if_octets': '3000,500' });
  expect(await step(3)).toEqual({ 'global/aggregation-sum/if_octets': '6000,1000' });
});

test('a counter carries on when the configuration is saved, and does not seem to wrap', async () => {
  const { interval, folder, memory, close } = await start(config('Type "counter"', SUM));
  for (const value of [0, 5000, 10_000, 15_000]) await interval({ 'a/p/counter': value });
  await close();
  const changed = await Instance.start(await readConfiguration(`${folder}/collectd.conf`), memory);
  const rates = [];
  for (const step of [5, 6]) {
    changed.pipeline.dispatch(sample('a/p/counter', 5000 * (step - 1), { timeSec: NOW + 1000 * step }));
    await aggregatorOf(changed).finishInterval(NOW + 1000 * step);
    const {
      timeSec,
      rates: [rate],
    } = memory.cache.find(sample('global/aggregation-sum/counter', 0).id);
    rates.push([timeSec - NOW, rate]);
  }
  await changed.close();
  expect(rates).toEqual([
    [5000, 5],
    [6000, 5],
  ]);
});

test('does not feed on its results, even if a chain takes their mark away', async () => {
  const { interval } = await start(
    config('Type "gauge"', SUM) + chain('PreCache', target('set', 'DeleteMetaData "aggregation:created"')),
  );
  await interval({ 'a/p/gauge': 1 });
  expect(await interval({ 'a/p/gauge': 1 })).toEqual({ 'global/aggregation-sum/gauge': '1' });
});

test('forgets a group after ten idle intervals', async () => {
  const { interval, aggregator } = await start(config('Type "gauge"', SUM));
  await interval({ 'a/p/gauge': 1 });
  for (let count = 0; count < 9; count++) await interval();
  expect(aggregator.groupCount).toBe(1);
  await interval();
  expect(aggregator.groupCount).toBe(0);
});

test('refuses groups beyond the bound, and counts their values', async () => {
  const { aggregator, troubles } = await start(config('Type "gauge"', 'GroupBy "Host"', SUM));
  for (let host = 0; host <= 50_000; host++) aggregator.write(sample(`h${host}/p/gauge`, 1), { rates: [1] });
  expect(aggregator.groupCount).toBe(50_000);
  expect(troubles()).toEqual(['1 values were not aggregated, since there are 50000 groups already: h50000/p/gauge']);
});

test.each([
  [[SUM], '3: an Aggregation needs a Type, which cannot be a pattern'],
  [['Type "/gauge/"', SUM], '3: an Aggregation needs a Type, which cannot be a pattern'],
  [['Type "gauge"'], '3: an Aggregation needs a line like CalculateSum true'],
  [
    ['GroupBy "Type"', 'Type "gauge"', SUM],
    '4: GroupBy takes Host, Plugin, PluginInstance or TypeInstance, but found "Type"',
  ],
  [['Host "/(/"', 'Type "gauge"', SUM], '4: "(" is not a valid pattern: ( is not closed'],
  [
    ['Host "h"', 'Plugin "p"', 'Type "gauge"', 'GroupBy "PluginInstance" "TypeInstance"', SUM],
    '3: nothing is aggregated, since each part of the name is either given or in GroupBy',
  ],
  [
    ['Type "gauge"', 'SetPluginInstance "all"', ...ALL],
    '3: SetPluginInstance needs %{aggregation}, or all the calculations would have one name',
  ],
])('leaves out a block with %j', async (lines, message) => {
  expect(await diagnosticsOf(config(...lines))).toEqual([
    `collectd.conf:${message}`,
    'collectd.conf:3: this Aggregation is left out, because of the fault in it',
  ]);
});
