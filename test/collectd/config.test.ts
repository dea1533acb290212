import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../server/collectd/config/parse.js';
import { matchesWildcard } from '../../server/collectd/config/wildcard.js';
import { exponential, fixed, general } from '../../server/collectd/numbers.js';
import { diagnosticsOf, startInProcess } from '../support/collectd.js';

const bare = ({ key, values, children }) => ({ key, values, children: children.map(bare) });

describe('the grammar', () => {
  test.each([
    ['A "x y" word 10.0.0.1 ::1', ['x y', 'word', '10.0.0.1', '::1']],
    ['A 1 -2.5 0x10 010 1.0e+3 .5', [1, -2.5, 16, 10, 1000, 0.5]],
    ['A true yes on false no off "true"', [true, true, true, false, false, false, 'true']],
    ['A "#x" # "y"', ['#x']],
    ['A "a\\"b\\\\c\\n"', ['a"b\\cn']],
    ['A 1 \\\n  2', [1, 2]],
    ['A "a \\\r\n     b"\r\n', ['a b']],
    ['A "two\nlines"', ['two\nlines']],
    ['\tA\xc2\xa0"x"', ['x']],
  ])('%j', (text, values) => {
    expect(parseConfig(text, 'f')).toMatchObject({ items: [{ key: 'A', values }], diagnostics: [], isSound: true });
  });

  const value = fc.oneof(fc.boolean(), fc.integer(), fc.string({ unit: fc.constantFrom(...'a "\\#<>/\t\xe9') }));
  const { item } = fc.letrec((tie) => ({
    item: fc.record({
      key: fc.stringMatching(/^[A-Za-z]\w{0,5}$/),
      values: fc.array(value, { maxLength: 3 }),
      children: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie('item'), { maxLength: 3 })),
    }),
  }));
  const written = (each) => (typeof each === 'string' ? `"${each.replace(/["\\]/g, '\\$&')}"` : each);
  const print = ({ key, values, children }, end) => {
    const line = [key, ...values.map(written)].join(' ');
    return children.length
      ? `<${line}>${end}${children.map((each) => print(each, end)).join('')}</${key}>${end}`
      : line + end;
  };

  test('reads back any tree, with any line ends', () => {
    fc.assert(
      fc.property(item, fc.constantFrom('\n', '\r\n', '\r', ' # "remark\n\n  '), (tree, end) => {
        const { items, diagnostics } = parseConfig(print(tree, end), 'f');
        expect([items.map(bare), diagnostics]).toEqual([[tree], []]);
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});

const inThresholds = (text) => `LoadPlugin threshold\n<Plugin threshold>\n${text}\n</Plugin>`;

test.each([
  ['LoadPlugin cpu\nLoadPlugin cpu\n<Plugin cpu>\nX 1\n</Plugin>', '1: Bigboard has no plugin cpu, so it is left out'],
  ['LoadPlugin treshold', '1: Bigboard has no plugin treshold, so it is left out; did you mean threshold?'],
  ['<Plugin threshold>\n</Plugin>', '1: this block has no effect without the line LoadPlugin threshold'],
  ['\nIntervall 5', '2: unknown option Intervall is ignored; did you mean Interval?'],
  ['Interval 0', '1: Interval takes a number from 0.001 up to 2000000, but found 0'],
  ['Hostname "a\nBaseDir "b"', '1: expected the values of Hostname, each in straight double quotes'],
  ['Hostname “a”', '1: expected the values of Hostname, each in straight double quotes'],
  ['= 1', '1: expected an option, <Block> or </Block>, but found neither'],
  ['<Plugin a>\n<B>\n</Plugin>', '3: expected </B> for the block of line 2, but found </Plugin>'],
  ['<Plugin a>\n', '1: expected </Plugin> for this block, but found the end of the file'],
  ['</Plugin>', '1: found </Plugin>, but no block is open'],
  ['<Plugin a> X 1 </Plugin>', '1: expected <Plugin "value"> on a line of its own'],
  ['Include "gone.conf"', '1: cannot read gone.conf: it does not exist'],
  ['Include "collectd.conf"', '1: cannot read collectd.conf: it includes itself'],
  ['TypesDB "gone.db"', '1: cannot read gone.db: it does not exist'],
  [inThresholds('<Type "laod">\n</Type>'), '3: no types.db has the type laod; did you mean load?'],
  [
    inThresholds('<Type "load">\nDataSource "value"\n</Type>'),
    '4: DataSource takes one of shortterm, midterm, longterm, but found "value"',
  ],
  [inThresholds('<Type "load">\nWarningMax 1,5\n</Type>'), '4: WarningMax takes a number, but found "1,5"'],
  [
    inThresholds('<Type "load">\nWarningMin 2\nWarningMax 1\n</Type>'),
    '3: WarningMin is above WarningMax, so no value lies between them',
  ],
])('%j gets one diagnostic', async (text, want) => {
  const found = await diagnosticsOf(text);
  expect(found).toEqual([`collectd.conf:${want}`]);
});

test('includes take files, wildcards and folders, in the order of their names', async () => {
  const named = (name) => `LoadPlugin ${name}\n`;
  const files = {
    'one.conf': Buffer.from(`\ufeff${named('p1')}`, 'utf16le'),
    'a/2.conf': named('p3'),
    'a/1.conf': named('p2'),
    'a/1.conf~': named('no'),
    'b/deep/x.conf': named('p4'),
    'b/y.conf': named('p5'),
    'b/.hidden.conf': named('no'),
    'b/z.txt': named('p6'),
  };
  const text =
    'Include "one.conf"\nInclude "@DIR@/[a]/*.conf"\n<Include "b">\nFilter "*.conf"\n</Include>\nInclude "b" "*.txt"\nInclude "c/*"';
  const found = await diagnosticsOf(text, files);
  expect(found.map((line) => /^(\S+):1: .* plugin (\w+)/.exec(line).slice(1).join(' '))).toEqual([
    ...['one.conf p1', 'a/1.conf p2', 'a/2.conf p3'],
    ...['b/deep/x.conf p4', 'b/y.conf p5', 'b/z.txt p6'],
  ]);
});

test('TypesDB adds to the common types, and a sender that contradicts it is believed', async () => {
  const files = { 'my.db': '# ours\r\njobs  done:DERIVE:0:U, waiting:gauge:U:9\r\nbad x:GAUGE:5:1\r\n' };
  const { instance, diagnostics } = await startInProcess('TypesDB "my.db"', files);
  const { types } = instance.configuration.globals;
  expect(diagnostics).toEqual([
    'my.db:3: expected data sources like value:GAUGE:0:U after bad, but found "x:GAUGE:5:1"',
  ]);
  expect(types.get('jobs')).toEqual([
    { name: 'done', kind: 'DERIVE', min: 0, max: Infinity },
    { name: 'waiting', kind: 'GAUGE', min: -Infinity, max: 9 },
  ]);
  expect(types.fit('load', ['GAUGE', 'GAUGE', 'GAUGE'])).toBe(types.get('load'));
  expect(types.fit('if_octets', ['COUNTER', 'COUNTER'])).toMatchObject([
    { name: 'rx', kind: 'COUNTER' },
    { name: 'tx' },
  ]);
  expect(types.fit('new', ['GAUGE', 'DERIVE'], ['a', '../b'])).toMatchObject([{ name: 'value0' }, { name: 'value1' }]);
});

test.each([
  ['*.conf', 'a.conf', true],
  ['*.conf', 'a.conf~', false],
  ['a?c', 'abc', true],
  ['[a-c][!x]*', 'by', true],
  ['[a-c][!x]*', 'bx', false],
  ['\\*', 'a', false],
  [`${'*a'.repeat(50)}b`, 'a'.repeat(200), false],
])('the wildcard %s on %s', (wildcard, text, want) => expect(matchesWildcard(wildcard, text)).toBe(want));

test.each([
  [42, '4.200000e+01', '42.000000', '42'],
  [2e7, '2.000000e+07', '20000000.000000', '2e+07'],
  [100_000, '1.000000e+05', '100000.000000', '100000'],
  [-0.00001234, '-1.234000e-05', '-0.000012', '-1.234e-05'],
  [2 ** 70, '1.180592e+21', '1180591620717411303424.000000', '1.18059e+21'],
  [NaN, 'nan', 'nan', 'nan'],
  [-Infinity, '-inf', '-inf', '-inf'],
])('%d is printed as C does', (value, ...want) =>
  expect([exponential(value), fixed(value), general(value)]).toEqual(want),
);
