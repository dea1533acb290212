import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeRule } from '../../lib/analysis/describe.js';
import { parseAnalysis } from '../../lib/analysis/parse.js';
import { readSource } from '../../lib/config/source.js';
import { SAMPLES } from '../support/client.js';
import { scratchFolder, Site, until } from '../support/site.js';

function parse(text) {
  const lines = text.split('\n').map((each, index) => ({ file: 'f', line: index + 1, text: each.trim(), raw: each }));
  const { rules, diagnostics } = parseAnalysis({ lines, diagnostics: [] });
  return { rules: rules.map(describeRule), faults: diagnostics.map(({ line, message }) => `${line}: ${message}`) };
}

test.each([
  ['load 1,5', 'LOAD 1.50 10.00'],
  ['UP 1h30 4w red', 'UP 90m 40320m red'],
  ['SWAP 20% 40%', 'MEMSWAP 20 40'],
  ['DISK /a 200 201', 'DISK /a 200% 201U'],
  ['PROC x 2 0', 'PROC x 2 -1 red'],
  ['PROC x MAX=0 # not this', 'PROC x 0 0 red'],
  ['PROC "a # b" TEXT="c d"', 'PROC "a # b" 1 -1 red "TEXT=c d"'],
  ['LOG /a status="500" yellow', 'LOG /a MATCH=status="500 COLOR=yellow'],
  ['HOST=a GROUP=g\nCLASS=b\nSVC s HOST=c', 'SVC s status=started color=red CLASS=b HOST=c'],
  ['DS conn tcp.conn.rrd:sec >0.1 <=2 COLOR=yellow', 'DS conn tcp.conn.rrd:sec >0.1 <=2 color=yellow'],
])('%j means %s', (text, want) => expect(parse(text)).toEqual({ rules: [want], faults: [] }));

test.each([
  ['PROCS x', /^2: expected criteria or one of .* but found "PROCS"/],
  ['PROC', /^2: this PROC rule is left out/],
  ['LOAD high', /^2: expected a number, but found "high"/],
  ['PROC x TEXT=t 0', /^2: "0" is ignored/],
  ['HOST=a PROC x', /^2: the criteria before PROC are ignored/],
  ['PROC %(', /^2: .* not a valid pattern.* counts as plain text/],
  ['PROC "a b', /^2: expected a closing quote/],
  ['PROC x TIME=W:8:17', /^2: expected a time like/],
  ['PORT LOCAL=a 2', /^2: "2" is ignored/],
  ['FILE /a mtime<5m', /^2: .*"5m" counts as 5/],
  ['FILE /a type=folder', /^2: expected file, dir/],
  ['LOAD 1 2 GROUP=g', /^2: GROUP= has no effect/],
  ['DS cpu la.rrd:la', /^2: .*expected a limit/],
  ['MQ_QUEUE a', /^2: MQ_QUEUE rules are not supported/],
])('%j is reported, and costs no other rule', (text, want) => {
  const { rules, faults } = parse(`CLOCK 5\n${text}\nCLOCK 6`);
  expect(faults).toEqual([expect.stringMatching(want)]);
  expect([rules[0], rules.at(-1)]).toEqual(['CLOCK 5 yellow', 'CLOCK 6 yellow']);
});

test('any words give rules whose dump means the same again', () => {
  const keyword = fc.constantFrom(...'LOAD UP CLOCK DISK INODE ACT PROC PORT SVC LOG FILE DIR DS'.split(' '));
  const word = fc.constantFrom(
    ...'1 0 -1 300 2h x %a.b /a a:b >5 red IGNORE TRACK MAX=0 size<2K local=a HOST=a TEXT=t noexist OPTIONAL'.split(
      ' ',
    ),
    '"a b"',
  );
  const property = fc.property(keyword, fc.array(word, { maxLength: 6 }), (first, rest) => {
    const { rules } = parse([first, ...rest].join(' '));
    expect(parse(rules.join('\n')).rules).toEqual(rules);
  });
  fc.assert(property, { seed: 1984, numRuns: 3000 });
});

test('the shipped file has no fault', () => {
  const { rules, diagnostics } = parseAnalysis(readSource(join(import.meta.dirname, '../../etc/analysis.cfg')));
  expect([rules.length > 0, diagnostics]).toEqual([true, []]);
});

test('a drop-in beats the shipped file, a save takes effect, and a lost file changes nothing', async () => {
  const site = await Site.create({
    hosts: '127.0.0.1 lin1.example.com',
    files: { 'etc/analysis.d/site.cfg': 'HOST=%^lin\nDISK /srv 60 99' },
  });
  await site.startDaemon();
  const worker = site.spawn('xymond_channel', '--channel=client', 'xymond_client');
  const becomes = (color) =>
    until(async () => {
      await site.send(SAMPLES.linux);
      return (await site.send('query lin1.example.com.disk')).startsWith(color);
    });
  await becomes('yellow');
  site.write('etc/analysis.cfg', 'DISK * 1 2');
  await becomes('red');
  site.write('etc/analysis.cfg', 'include gone.cfg');
  await until(async () => (await becomes('red')) && worker.err.includes('stays in force'));
  await site.send('drop lin1.example.com disk');
  await becomes('red');
  expect(await site.send('xymondlog lin1.example.com.disk')).toContain('|127.0.0.1|');
});

test('--dump-config and --test answer from the rules', async () => {
  const config = join(
    scratchFolder({ 'rules.cfg': 'HOST=db\nLOAD 8 16\nPROC cron 2\nLOG /a ERROR yellow\nPORT LOCAL=%:22$' }),
    'rules.cfg',
  );
  const site = await Site.create({ hosts: '127.0.0.1 db' });
  const dump = await site.run('xymond_client', [`--config=${config}`, '--dump-config']);
  expect(dump.out.split('\n')[0]).toBe(`LOAD 8.00 16.00 HOST=db # ${config}:2`);
  const answers = [
    'nobody',
    'db',
    'linux',
    'cpu',
    '',
    'disk',
    '/',
    '',
    'proc',
    'cron',
    '',
    '',
    'log',
    '/a',
    'an ERROR',
    '',
    '',
    'port',
    ':::22 :::* LISTEN',
    '',
    '.',
  ];
  const { code, out } = await site.run('xymond_client', [`--config=${config}`, '--test'], answers.join('\n'));
  expect(code).toBe(0);
  expect(out).toMatch(
    /Unknown host[^]*LOAD 8.00 16.00[^]*DISK \* 90% 95% # built in[^]*procs is red\n&red cron \(found 1[^]*msgs is yellow[^]*ports is green/,
  );
});
