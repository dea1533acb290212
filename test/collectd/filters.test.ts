import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { readConfiguration } from '../../server/collectd/config/read.js';
import { formatIdentifier } from '../../server/collectd/identifier.js';
import { Instance } from '../../server/collectd/instance.js';
import { diagnosticsOf, sample, startInProcess } from '../support/collectd.js';
import { block, chain, forPlugin, match, plugin, rule, target } from '../support/collectd-chains.js';
import { writeFile } from '../support/site.js';

const NOW = 1_700_000_000;
const [WRITE, STOP, RETURN] = ['write', 'stop', 'return'].map((name) => `Target "${name}"`);
const jump = (name) => target('jump', `Chain "${name}"`);
const mark = (letter) => target('set', `TypeInstance "%{type_instance}${letter}"`);
const LIMIT = plugin('threshold', block('Type "gauge"', 'FailureMax 5'));
const ofKind = (kind) => [{ name: 'value', kind, min: 0, max: Infinity }];
const everyTenSec = (name, values, more = {}) =>
  values.map((value, index) => sample(name, value, { timeSec: NOW + 10 * index, ...more }));

async function run(text, ...samples) {
  const rig = await startInProcess(text);
  expect(rig.diagnostics).toEqual([]);
  for (const each of samples) rig.bus.dispatch(each);
  const shown = () => [...rig.memory.cache.all()].filter(({ column }) => column).map(({ name }) => name);
  return { ...rig, shown, names: rig.written.map(({ name }) => name) };
}

describe('a match', () => {
  const gauge = (value, more?) => sample('web1/cpu-0/gauge-idle', value, more);
  const load = sample('h/load/load', [1, 5, 9]);
  test.each([
    ['regex', ['Host "eb"', 'Plugin "^cpu$"', 'PluginInstance "0"', 'Type "ga"', 'TypeInstance "e$"'], gauge(1), true],
    ['regex', ['Host "eb"', 'Plugin "CPU"'], gauge(1), false],
    ['regex', ['Host "db"', 'Host "web"'], gauge(1), false],
    ['regex', ['Host "web"', 'Plugin "df"', 'Invert true'], gauge(1), true],
    ['regex', ['Host "web"', 'Invert true'], gauge(1), false],
    ['regex', ['MetaData "user" "^ops"'], gauge(1, { meta: { user: 'ops1' } }), true],
    ['regex', ['MetaData "user" "1"'], gauge(1, { meta: { user: 1 } }), false],
    ['regex', ['MetaData "constructor" ".*"'], gauge(1, { meta: {} }), false],
    ['value', ['Min 5', 'Max 5'], gauge(5), true],
    ['value', ['Min 5'], gauge(4.9), false],
    ['value', ['Max 5'], gauge(5.1), false],
    ['value', ['Max 5', 'Invert true'], gauge(5.1), true],
    ['value', ['Max 5'], gauge(NaN), true],
    ['value', ['Max 5', 'Invert true'], gauge(NaN), false],
    ['value', ['Min 5'], load, false],
    ['value', ['Min 5', 'Satisfy "Any"'], load, true],
    ['value', ['Min 10', 'Satisfy "Any"'], load, false],
    ['value', ['Min 5', 'DataSource "MidTerm" "longterm"'], load, true],
    ['value', ['Min 5', 'DataSource "other"', 'Invert true'], load, false],
    ['timediff', ['Future 300'], gauge(1, { timeSec: NOW + 300 }), true],
    ['timediff', ['Future 300'], gauge(1, { timeSec: NOW + 299 }), false],
    ['timediff', ['Future 300', 'Past 0'], gauge(1, { timeSec: 1 }), false],
    ['timediff', ['Past 60'], gauge(1, { timeSec: NOW - 60 }), true],
    ['timediff', ['Past 60'], gauge(1, { timeSec: NOW - 59 }), false],
    ['hashed', ['Match 3 7'], sample('web1.example.com/p/gauge', 1), true],
    ['hashed', ['Match 3 7'], sample('db2/p/gauge', 1), false],
    ['hashed', ['Match 3 7', 'Match 5 7'], sample('db2/p/gauge', 1), true],
    ['empty_counter', [], sample('h/p/counter', 0), true],
    ['empty_counter', [], sample('h/p/if_octets', [0, 0]), true],
    ['empty_counter', [], sample('h/p/if_octets', [0, 1]), false],
    ['empty_counter', [], gauge(0), false],
  ])('%s with %j, row %#', async (name, lines, given, want) => {
    vi.setSystemTime(NOW * 1000);
    onTestFinished(() => void vi.useRealTimers());
    const { written } = await run(chain('PostCache', rule(match(name, ...lines), WRITE)), given);
    expect(written.length).toBe(want ? 1 : 0);
  });

  test('on a value sees the rate, and ahead of the cache the one before', async () => {
    const text = (name) =>
      chain(
        name,
        rule(match('value', 'Min 10', 'Invert true'), target('notification', 'Message "%{ds:value}"')),
        WRITE,
      );
    const messages = async (name) =>
      (await run(text(name), ...everyTenSec('h/p/derive', [0, 500, 520, 1000]))).notifications;
    expect(await messages('PostCache')).toMatchObject([{ message: '2' }]);
    expect(await messages('PreCache')).toMatchObject([{ message: '2' }]);
    const late = await run(text('PreCache'), ...everyTenSec('h/p/derive', [0, 500, 520]));
    expect(late.notifications).toEqual([]);
  });
});

describe('a target', () => {
  test.each([
    ['set', ['Host "%{plugin}"', 'Plugin "%{host}"'], 'p/www.a.net-i/gauge-t'],
    [
      'set',
      ['PluginInstance ""', 'TypeInstance "%{plugin_instance}%{type}%{type_instance}"'],
      'www.a.net/p/gauge-igauget',
    ],
    ['set', ['TypeInstance "%{meta:user}%{meta:port}%{meta:no}%{no}"'], 'www.a.net/p-i/gauge-ops7%{meta:no}%{no}'],
    ['set', ['Host ".."', 'Plugin "../a/b"', 'TypeInstance "/"'], '__/.._a_b-i/gauge-root'],
    ['replace', ['Host "\\\\<www\\\\." ""', 'Host "net" "com"'], 'a.com/p-i/gauge-t'],
    ['replace', ['Host "w" "$&\\\\1"'], '$&\\1ww.a.net/p-i/gauge-t'],
    ['replace', ['Plugin "$" "/q"', 'PluginInstance "i" ""', 'TypeInstance "T" "u"'], 'www.a.net/p_q/gauge-t'],
  ])('%s with %j gives %s', async (name, lines, want) => {
    const given = sample('www.a.net/p-i/gauge-t', 1, { meta: { user: 'ops', port: 7 } });
    const { names, shown } = await run(chain('PreCache', target(name, ...lines)), given);
    expect([names, shown()]).toEqual([[want], [want]]);
  });

  test('cannot leave a series without a host', async () => {
    const { names, troubles } = await run(chain('PreCache', target('replace', 'Host ".*" ""')), sample('h/p/gauge', 1));
    expect(names).toEqual(['h/p/gauge']);
    expect(troubles()).toEqual(['1 values kept their names, since a filter left no host, plugin or type: h/p/gauge']);
  });

  test.each([
    ['set', ['MetaData "new" "%{host}%{meta:a}"', 'DeleteMetaData "a"'], { b: 2, new: 'hone' }],
    ['replace', ['MetaData "a" "n" "N"', 'MetaData "b" "2" "3"', 'DeleteMetaData "a" "x"'], { a: 'oNe', b: 2 }],
    ['replace', ['DeleteMetaData "a" "^o"'], { b: 2 }],
  ])('%s with %j changes a copy of the metadata', async (name, lines, want) => {
    const meta = Object.freeze({ a: 'one', b: 2 });
    const { written } = await run(chain('PreCache', target(name, ...lines)), sample('h/p/gauge', 1, { meta }));
    expect(written[0].meta).toEqual(want);
  });

  test.each([
    ['GAUGE', ['Factor 0.5', 'Offset 1'], [4, NaN], [3, NaN]],
    ['DERIVE', ['Factor 0.25'], [100, 102, 104, 112], [25, 25, 26, 28]],
    ['DERIVE', ['Factor -8'], [10, 20, 5], [-80, -160, -40]],
    ['DERIVE', ['Offset 2'], [0, 5], [2 * NOW, 2 * NOW + 25]],
    ['COUNTER', ['Factor 8'], [2 ** 32 - 1, 1], [2 ** 35 - 8, 2 ** 35 + 8]],
    ['COUNTER', ['Factor 2'], [2n ** 60n, 2n ** 60n + 1n], [2n ** 61n, 2n ** 61n + 2n]],
    ['ABSOLUTE', ['Factor 0.5', 'Offset 1'], [3, 3], [11, 12]],
  ])('scale of a %s with %j', async (kind, lines, values, want) => {
    const samples = everyTenSec('h/p/t', values, { sources: ofKind(kind) });
    const { written } = await run(chain('PreCache', target('scale', ...lines)), ...samples);
    expect(written.flatMap((each) => each.values)).toEqual(want);
  });

  test('scale takes only its DataSource, and a late sample is no wrap', async () => {
    const [first, second, third] = everyTenSec('h/p/counter', [100, 200, 300]);
    const text = chain('PreCache', target('scale', 'Factor 2', 'DataSource "value" "midterm"'));
    const { written } = await run(text, sample('h/p/load', [1, 1, 1]), second, first, third);
    expect(written.map(({ values }) => values)).toEqual([[1, 2, 1], [400], [400], [600]]);
    expect(written[3].rates).toEqual([20]);
  });

  test('notification fills in its message', async () => {
    const lines = ['Message "%{host} %{type_instance} %{ds:midterm} %{ds:no}"', 'Severity "failure"'];
    const text = chain(
      'PreCache',
      forPlugin('load', target('notification', ...lines)),
      target('notification', 'Message "%{ds:value}"'),
    );
    const { notifications } = await run(text, sample('h/load/load-x', [1, 2.5, 3]), sample('h/p/derive', 1));
    expect(notifications.map(({ id, severity, message }) => `${formatIdentifier(id)} ${severity} ${message}`)).toEqual([
      'h/load/load-x FAILURE h x 2.5 %{ds:no}',
      'h/load/load-x WARNING %{ds:value}',
      'h/p/derive WARNING unknown',
    ]);
  });

  test.each([
    ['h/df/df-root', [1, 2], ['h/df-root/df_complex-used 1', 'h/df-root/df_complex-free 2']],
    ['h/interface/if_octets-eth0', [1, 2], ['h/interface-eth0/if_octets 1,2']],
    ['h/interface-eth0/if_octets', [1, 2], ['h/interface-eth0/if_octets 1,2']],
  ])('v5upgrade of %s', async (name, values, want) => {
    const { written } = await run(chain('PreCache', 'Target "v5upgrade"'), sample(name, values));
    expect(written.map((each) => `${each.name} ${each.values}`)).toEqual(want);
  });

  test('v5upgrade does not loop with a target that undoes it', async () => {
    const undo = target('set', 'PluginInstance ""', 'TypeInstance "eth0"');
    const { names } = await run(chain('PreCache', undo, 'Target "v5upgrade"'), sample('h/interface/if_octets', [1, 2]));
    expect(names).toEqual(['h/interface/if_octets-eth0']);
  });
});

describe('the way through the chains', () => {
  test.each([
    ['default targets come after the rules', chain('PreCache', mark('a'), rule(mark('b'), mark('c'))), ['bca']],
    ['return skips the default targets', chain('PreCache', rule(mark('a'), RETURN, mark('b')), STOP), ['a']],
    ['a jump comes back', chain('PreCache', jump('X'), mark('b')) + chain('x', mark('a'), RETURN, STOP), ['ab']],
    ['a stop in a called chain is final', chain('PostCache', jump('x'), WRITE) + chain('x', STOP), []],
    ['blocks of one name are one chain', chain('PreCache', mark('a')) + chain('PreCache', rule(mark('b'))), ['ba']],
    ['each write writes', chain('PreCache', mark('a'), WRITE, mark('b')), ['a', 'ab']],
    [
      'options choose the chains',
      `PreCacheChain "x"\nPostCacheChain "y"\n${chain('x', mark('a'))}${chain('y', mark('b'), WRITE)}`,
      ['ab'],
    ],
  ])('%s', async (_, text, want) => {
    const { written } = await run(text, sample('h/p/gauge', 1));
    expect(written.map(({ id }) => id.typeInstance)).toEqual(want);
  });

  test('the board shows what reaches a writer or the thresholds', async () => {
    const text =
      LIMIT +
      plugin('csv') +
      chain('PreCache', forPlugin('gone', STOP), forPlugin('early', target('write', 'Plugin "csv"'))) +
      chain(
        'PostCache',
        forPlugin('csv', target('write', 'Plugin "CSV"')),
        forPlugin('checked', target('write', 'Plugin "threshold"')),
      );
    const samples = ['gone', 'cached', 'early', 'csv', 'checked'].map((name) => sample(`h/${name}/gauge`, 9));
    const { bus, shown, notifications, names } = await run(text, ...samples);
    expect([...bus.allSeries()].map(({ id }) => id.plugin)).toEqual(['cached', 'early', 'csv', 'checked']);
    expect(shown()).toEqual(['h/early/gauge', 'h/csv/gauge', 'h/checked/gauge']);
    expect(notifications).toMatchObject([{ id: { plugin: 'checked' }, severity: 'FAILURE' }]);
    expect(names).toEqual([]);
  });

  test('a series that a changed configuration stops, or no longer checks, does not stay red', async () => {
    const samples = (timeSec) =>
      ['stopped', 'unchecked', 'kept'].map((name) => sample(`h/p/gauge-${name}`, 9, { timeSec }));
    const { memory, folder, clock, close } = await run(LIMIT, ...samples(NOW));
    await close();
    const only = (name, ...targets) => rule(match('regex', `TypeInstance "${name}"`), ...targets);
    const csv = target('write', 'Plugin "csv"');
    writeFile(
      `${folder}/collectd.conf`,
      LIMIT + plugin('csv') + chain('PostCache', only('stopped', STOP), csv, only('kept', csv, WRITE)),
    );
    const changed = await Instance.start(await readConfiguration(`${folder}/collectd.conf`), memory);
    onTestFinished(() => changed.close());
    for (let round = 0; round < 5; round++) {
      clock.sec += 10;
      for (const each of samples(clock.sec)) changed.pipeline.dispatch(each);
      changed.pipeline.sweep(clock.sec);
      memory.columns.take();
    }
    const { column } = memory.cache.find(samples(NOW)[2].id);
    expect([...column.series].map(([{ name }, severity]) => `${name} ${severity}`)).toEqual([
      'h/p/gauge-unchecked OKAY',
      'h/p/gauge-kept FAILURE',
    ]);
  });
});

describe('filter_pcre', () => {
  const pcre = (...lines) => plugin('filter_pcre', block('RegEx', ...lines));

  test.each([
    { actions: ['NoWrite'], isWritten: false, isChecked: true, isShown: true },
    { actions: ['NoThresholdCheck'], isWritten: true, isChecked: false, isShown: true },
    { actions: ['NoWrite', 'nothresholdcheck'], isWritten: false, isChecked: false, isShown: true },
    { actions: ['Ignore'], isWritten: false, isChecked: false, isShown: false },
  ])('with $actions', async ({ actions, isWritten, isChecked, isShown }) => {
    const text = LIMIT + pcre('Host "^web\\\\d(?!0)"', 'Plugin "p"', ...actions.map((each) => `Action ${each}`));
    const { names, notifications, shown } = await run(text, sample('web1/p/gauge', 9), sample('WEB1/p/gauge', 9));
    const expected = (has) => [...(has ? ['web1/p/gauge'] : []), 'WEB1/p/gauge'];
    expect(names).toEqual(expected(isWritten));
    expect(notifications.map(({ id }) => formatIdentifier(id))).toEqual(expected(isChecked));
    expect(shown()).toEqual(expected(isShown));
  });

  test('replaces the matched parts, ahead of the PreCache chain', async () => {
    const parts = {
      Host: ['\\\\.lan$', ''],
      Plugin: ['a', '/'],
      PluginInstance: ['\\\\d+', 'n'],
      Type: ['^if', 'my'],
      TypeInstance: ['^', 'x'],
    };
    const lines = Object.entries(parts).flatMap(([key, [from, to]]) => [
      `${key} "${from}"`,
      `Substitute${key} "${to}"`,
    ]);
    const samples = ['h.lan', 'h.org'].map((host) => sample(`${host}/tap-eth10/if_octets`, [1, 2]));
    const { names, written } = await run(pcre(...lines) + chain('PreCache', mark('!')), ...samples);
    expect(names).toEqual(['h/t_p-ethn/my_octets-x!', 'h.org/tap-eth10/if_octets-!']);
    expect(written[0].sources.map(({ name }) => name)).toEqual(['rx', 'tx']);
  });
});

describe('a faulty configuration', () => {
  test.each([
    [match('regx'), '3: there is no match regx; did you mean regex?'],
    [match('regex', 'Host "("'), '4: "(" is not a valid pattern: ( is not closed'],
    [match('regex', 'Hots "x"', 'Plugin "p"'), '4: unknown option Hots is ignored; did you mean Host?'],
    [match('regex', "Host 'x'", 'Plugin "p"'), '4: expected the values of Host, each in straight double quotes'],
    [match('regex', '"Host" "x"', 'Plugin "p"'), '4: expected an option, <Block> or </Block>, but found neither'],
    [match('regex', 'Invert true'), '3: the regex match needs a pattern, such as Plugin "^cpu$"'],
    [block('Mach "regex"', 'Host "x"'), '3: unknown option Mach is ignored; did you mean Match?'],
    [match('value'), '3: the value match needs Min or Max'],
    [match('value', 'Min "low"'), '4: Min takes a number, but found "low"'],
    [match('timediff', 'Past 0'), '3: the timediff match needs Future or Past above 0'],
    [
      match('hashed', 'Match 7 7'),
      '4: Match takes a group, counted from 0, and the number of groups, like 3 7, but found 7 7',
    ],
    [target('wirte'), '3: there is no target wirte; did you mean write?'],
    [target('set', 'Host ""'), '4: Host takes a name, but found ""'],
    [target('replace', 'Host "a"'), '4: Host takes 2 quoted strings, but found "a"'],
    [target('scale'), '3: the scale target needs Factor or Offset'],
    [target('notification'), '3: the notification target needs a Message'],
    [target('jump'), '3: the jump target needs a Chain'],
    [jump('Other'), '4: there is no chain Other'],
    [jump('PreCache'), '4: the jump to PreCache makes a loop'],
  ])('loses the whole rule: %j', async (fault, message) => {
    const { bus, written, diagnostics } = await startInProcess(chain('PreCache', rule(fault, STOP), mark('a')));
    bus.dispatch(sample('h/p/gauge', 1));
    expect(diagnostics.toSorted()).toEqual([
      'collectd.conf:2: this Rule is left out, because of the fault in it',
      `collectd.conf:${message}`,
    ]);
    expect(written).toMatchObject([{ name: 'h/p/gauge-a' }]);
  });

  test.each([
    [chain('PreCache', jump('a')) + chain('a', jump('b')) + chain('b', jump('a')), '13: the jump to a makes a loop'],
    [`PostCacheChain "Post"\n`, '1: there is no chain Post'],
    [chain('Pre', STOP), '1: the chain Pre is never used: no PreCacheChain, PostCacheChain or jump leads to it'],
    [
      chain('PostCache', RETURN),
      '1: no value is written or shown, since this chain leads to no write target that works',
    ],
    [
      chain('PostCache', target('write', 'Plugin "csv"')) + LIMIT + plugin('csv'),
      '1: no threshold is checked, since no write target of this chain has Plugin "threshold"',
    ],
    [chain('PostCache', target('write', 'Plugin "csv"')), '3: there is no writer csv; there are threshold'],
    [
      chain('PostCache', target('write', 'Plugin "write_graphite/b"')) + plugin('write_graphite', block('Node "a"')),
      '3: there is no writer write_graphite/b; there are threshold, write_graphite, write_graphite/a',
    ],
    [
      plugin('filter_pcre', block('RegEx', 'SubstituteHost "x"')),
      '4: SubstituteHost replaces what Host matches, but there is no Host',
    ],
    [
      plugin('filter_pcre', block('RegEx', 'Host "("', 'Action Ignore')),
      '3: this RegEx is left out, because of the fault in it',
    ],
  ])('is named, row %#', async (text, message) => {
    expect(await diagnosticsOf(text)).toContain(`collectd.conf:${message}`);
  });

  test('with an unknown writer still feeds the others', async () => {
    const { bus, notifications } = await startInProcess(
      LIMIT + chain('PostCache', target('write', 'Plugin "write_kafka"', 'Plugin "threshold"')),
    );
    bus.dispatch(sample('h/p/gauge', 9));
    expect(notifications).toMatchObject([{ severity: 'FAILURE' }]);
  });

  test('is not one that loads its matches and targets, or leaves that out', async () => {
    const loads = ['match_regex', 'match_empty_counter', 'target_set', 'target_v5upgrade', 'filter_pcre'];
    expect(await diagnosticsOf(loads.map((name) => `LoadPlugin ${name}\n`).join(''))).toEqual([]);
    const { names } = await run(block('Plugin filter_pcre', block('RegEx', 'Action Ignore')), sample('h/p/gauge', 1));
    expect(names).toEqual([]);
  });
});
