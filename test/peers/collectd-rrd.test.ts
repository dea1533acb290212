import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { converse, startCollectd, startInProcess } from '../support/collectd.js';
import { describeWithPeers } from '../support/peers.js';
import { freePort } from '../support/ports.js';
import { scratchFolder, until } from '../support/site.js';

const START_SEC = 1_700_000_003;
const ROUNDS = 120;
const TYPES = { 'types.db': 'mixed g:GAUGE:-5:50, c:COUNTER:U:U, d:DERIVE:U:U, a:ABSOLUTE:0:U\n' };
const SERIES = {
  'p/gauge-unknowns': (n) => (n % 17 < 2 ? 'U' : Math.sin(n) * 1e3),
  'p/percent-bounded': (n) => (n * 7) % 130,
  'p/counter-wrap32': (n) => (2 ** 32 - 70_000 + 1000 * n) % 2 ** 32,
  'p/counter-wrap64': (n) => (2n ** 64n - 70_001n + 1000n * BigInt(n)) % 2n ** 64n,
  'p/derive-reset': (n) => (n % 50) ** 2,
  'p/absolute': (n) => n % 13,
  'load/load': (n) => `${n / 7}:U:${n % 3}`,
  'interface-eth 0/if_octets': (n) => `${n * 1500}:${n * n}`,
  'p/mixed': (n) => `${n - 20}:${n * 3}:${500 - n * 9}:${n}`,
};

/** With fractions on both sides of a half, a gap, and every so often a sample that is too old. */
function putvals(host, rounds) {
  const timeOf = (n) => START_SEC + 10 * n + ((n * 0.37) % 3) + (n > 80 ? 45 : 0);
  return Object.entries(SERIES).flatMap(([name, valueAt], index) =>
    Array.from({ length: rounds }, (_, n) => {
      const late = n % 25 === 24 ? ` ${timeOf(n - 2)}:${valueAt(n + 5)}` : '';
      return `PUTVAL "${host}/${name}" interval=${index === 1 ? 12.6 : 10} ${timeOf(n)}:${valueAt(n)}${late}`;
    }),
  );
}

const rrdtool = async (...args) => (await promisify(execFile)('rrdtool', args.map(String))).stdout;

async function contentOf(path) {
  const fetches = ['AVERAGE', 'MIN', 'MAX'].flatMap((how) =>
    [10, 70, 500].map((step) => `fetch "${path}" ${how} -r ${step} -s ${START_SEC - 500} -e ${START_SEC + 1500}\n`),
  );
  const running = promisify(execFile)('rrdtool', ['-']);
  running.child.stdin.end(fetches.join(''));
  const info = (await rrdtool('info', path)).split('\n');
  return {
    shape: info.filter((line) => !/^filename|cur_row|\.value =|last_ds/.test(line)),
    values: (await running).stdout.replace(/^OK .*/gm, '').replaceAll('-nan', 'nan'),
  };
}

describeWithPeers(['collectd', 'rrdtool'], "the rrdtool plugin and Debian's collectd", () => {
  test.each([
    { options: '' },
    { options: 'StepSize 20\nHeartBeat 70\nRRARows 90\nRRATimespan 7200\nRRATimespan 100\nXFF 0.5' },
  ])('one sequence gives the same files, also in those that it began: $options', async ({ options }) => {
    const [theirs, ours, port] = [scratchFolder(), scratchFolder(), await freePort()];
    const config = (folder, network) => `TypesDB "/usr/share/collectd/types.db" "@DIR@/types.db"
      LoadPlugin rrdtool\n<Plugin rrdtool>\nDataDir "${folder}"\n${options}\n</Plugin>
      ${network ? `LoadPlugin network\n<Plugin network>\n${network} "127.0.0.1" "${port}"\n</Plugin>` : ''}\n`;
    const feed = async (text, lines) => {
      const real = await startCollectd(text, TYPES);
      await converse(real.socket, [...lines, `PUTVAL end/p/gauge ${START_SEC}:1`]);
      await until(async () => (await converse(real.socket, ['LISTVAL'])).includes('end/p'));
      await real.stop();
    };
    await feed(config(ours), putvals('begun', 60));
    expect(fs.readdirSync(`${ours}/begun/p`)).toHaveLength(7);
    const { written, close, troubles } = await startInProcess(config(ours, 'Listen'), TYPES);
    await feed(config(theirs, 'Server'), [...putvals('fresh', ROUNDS), ...putvals('begun', ROUNDS)]);
    await until(() => written.some(({ name }) => name === 'end/p/gauge'));
    await close();

    for (const host of ['fresh', 'begun']) {
      for (const name of Object.keys(SERIES)) {
        const [real, own] = await Promise.all([theirs, ours].map((root) => contentOf(`${root}/${host}/${name}.rrd`)));
        expect(real.values.match(/\de[-+]/g).length, name).toBeGreaterThan(100);
        expect(own, `${host}/${name}`).toEqual(real);
      }
    }
    expect(troubles().filter((line) => /RRD|stored/.test(line))).toEqual([]);
  });
});
