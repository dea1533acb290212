import fs from 'node:fs';
import { expect, test } from 'vitest';
import { storedName } from '../../channels/rrd/entry.js';
import { gauge } from '../../channels/rrd/handlers/handler.js';
import { scriptSamples } from '../../channels/rrd/handlers/self-described.js';
import { modifiersFor } from '../../channels/rrd/limits.js';
import { parseAnalysis } from '../../lib/analysis/parse.js';
import { factsOf, fitsHost } from '../../lib/hosts/criteria.js';
import { dataMessage, statusMessage } from '../support/rrd.js';
import { Site, until, untilSaid } from '../support/site.js';

const TIME = 1_800_000_000;

const OVEN =
  'DS heat heat.rrd:deg >80 COLOR=red HOST=oven\nDS heat heat.rrd:deg >40 COLOR=red\nDS heat %^he:%d >=70 <100 COLOR=yellow';

test.each([
  ['oven', '60', OVEN, []],
  ['other', '60', OVEN, ['red rrdds deg=60 (> 40.00)']],
  ['oven', '90', OVEN, ['yellow rrdds deg=90 ( >= 70.00 and < 100.00)', 'red rrdds deg=90 (> 80.00)']],
  ['oven', '50', 'DS heat heat.rrd:deg <10\nDS heat heat.rrd:deg >30', ['red rrdds deg=50 (> 30.00)']],
  ['oven', 'U', 'DS heat heat.rrd:deg <5', []],
  ['oven', '7.5', 'DS heat heat.rrd:deg <9 >1 "TEXT=&N &V &L &U"', ['red rrdds deg 7.5 1.00 9.00']],
  ['oven', '7', 'DS heat heat:deg >1', []],
])('%s at %s', (host, value, text, want) => {
  const lines = text.split('\n').map((each, line) => ({ file: 'f', line, text: each }));
  const rules = parseAnalysis({ lines, diagnostics: [] }).rules.filter(({ criteria }) =>
    fitsHost(criteria, factsOf(host, '', undefined)),
  );
  const sent = modifiersFor(host, [{ file: 'heat.rrd', values: [[gauge('deg'), value]] }], rules);
  expect(sent).toEqual(want.map((rest) => `modify ${host}.heat ${rest}\n\n`));
});

test("a script's blank lines and bad rows cost no other value", () => {
  const output =
    'DS:a:GAUGE:600:0:U\r\nDS:b:WRONG:600:0:U\n\none.rrd\n\n1:2\ntwo.rrd\n1\nDS:c:DERIVE:60:U:9\nthree.rrd\n3\nlost.rrd';
  const samples = scriptSamples(output, { host: 'h', column: 'c', text: '' });
  expect(samples.map(({ file, values }) => `${file} ${values.map(([{ name }, value]) => `${name}=${value}`)}`)).toEqual(
    ['one.rrd a=1', 'three.rrd c=3'],
  );
});

test.each([
  ['../../x.rrd', '_.,..,x.rrd'],
  ['a b\t\0.rrd', 'a_b__.rrd'],
  ['x'.repeat(255), 'x'.repeat(255)],
  ['x'.repeat(256), expect.stringMatching(/^x{205}_[\da-f]{32}\.rrd$/)],
  [`tcp.http.${'x'.repeat(196)}`, expect.stringMatching(/^tcp\.http\.x{196}_[\da-f]{32}\.rrd$/)],
])('the name %j stays inside its folder', (name, want) => expect(storedName(name)).toEqual(want));

test('the script gets mapped columns but no built-in one, and its failure is told', async () => {
  const script = '#!/bin/sh\n[ "$2" = broken ] && exit 3\nprintf "DS:v:GAUGE:600:0:U\\n$1-$2.rrd\\n"; tail -1 "$3"\n';
  const site = await Site.create({ files: { script: script }, env: { TEST2RRD: 'lic=mine,cpu=la' } });
  const input = ['lic', 'cpu', 'broken', 'other'].map((column) => statusMessage('h', column, 'x\n42', TIME));
  const options = [`--extra-script=${site.path('script')}`, '--extra-tests=mine,broken,cpu', '--processor=cat'];
  const { out, err } = await site.run('xymond_rrd', options, input.join(''));
  expect(out).toBe(`v ${TIME}:42 h h-lic.rrd\n`);
  expect(fs.readdirSync(site.path('var/rrd/h'))).toEqual(['h-lic.rrd']);
  expect(err).toMatch(/cpu goes to the built-in la[^]*failed for h.broken: it ended with code 3/);
  expect(fs.readdirSync(site.path('tmp'), { recursive: true }).join()).not.toContain('.report');
});

test('reports that wait for the script outlast a kill -9', async () => {
  const script =
    '#!/bin/sh\n[ -e open ] || exec tail --pid=$PPID -s 0.05 -f /dev/null\nprintf "DS:v:GAUGE:600:0:U\\nv.rrd\\n1\\n"\n';
  const site = await Site.create({ files: { script } });
  const options = [`--extra-script=${site.path('script')}`, '--extra-tests=mine'];
  const hosts = Array.from({ length: 9 }, (_, index) => `h${index}`);
  const worker = site.spawn('xymond_rrd', ...options);
  worker.stdin.write(
    [...hosts, 'last']
      .map((host) => statusMessage(host, host === 'last' ? 'disk' : 'mine', '\n/dev/a 1 1 1 1% /', TIME))
      .join(''),
  );
  await until(() => site.read('var/rrd/last/disk,root.rrd'));
  worker.kill('SIGKILL');
  await worker.ended;
  site.write('open', '');
  await site.run('xymond_rrd', options);
  expect(fs.readdirSync(site.path('var/rrd')).sort()).toEqual([...hosts, 'last']);
});

test('a processor that ends is started again, and --no-rrd writes no file', async () => {
  const site = await Site.create({ files: { processor: '#!/bin/sh\nexec head -1\n' } });
  const worker = site.spawn('xymond_rrd', '--no-rrd', `--processor=${site.path('processor')}`);
  worker.stdin.write(dataMessage('h', 'proccounts', 'my app:1', TIME));
  await untilSaid(worker, 'started again');
  worker.stdin.end(dataMessage('h', 'proccounts', 'my app:2', TIME + 1));
  await expect
    .poll(() => worker.out)
    .toBe(`count ${TIME}:1 h processes my app\ncount ${TIME + 1}:2 h processes my app\n`);
  expect([await worker.ended, fs.readdirSync(site.path('var/rrd'))]).toEqual([0, []]);
});
