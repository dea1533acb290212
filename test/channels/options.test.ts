import { expect, test } from 'vitest';
import { readGroup, readGroupOrder, readShard } from '../../cli/channel-options.js';
import { Site } from '../support/site.js';

test.each(['', '1', '0/2', '3/2', '1/0', '1/65', '1/2/3', '1.5/2', '-1/2'])('--shard=%s is refused', (shard) => {
  expect(() => readShard({ shard })).toThrow(
    `--shard takes I/N, like 1/2, with I from 1 to N and N up to 64, but found "${shard}"`,
  );
});

test.each(['', '../x', 'a b', 'x'.repeat(65)])('--group=%s is refused', (group) => {
  expect(() => readGroup({ group })).toThrow('--group takes up to 64 letters');
});

test.each([
  [{ reshard: 2 }, '--reshard needs a --group'],
  [{ group: 'g', reshard: 0 }, '--reshard takes a count from 1 to 64, but found "0"'],
  [{ group: 'g', reshard: 1.5 }, 'but found "1.5"'],
  [{ group: 'g', reshard: 2, remove: true }, 'exclude each other'],
  [{ group: 'g', shard: '1/2', remove: true }, 'a group changes as a whole'],
])('%j is refused', (flags, message) => {
  expect(() => readGroupOrder(flags, undefined)).toThrow(message);
});

test('the command and `bigboard check` both find bad groups and shards', async () => {
  const lines = [
    '--channel=page --shard=1/2 xymond_alert',
    '--channel=board --shard=1/2 xymongen',
    '--channel=status --shard=3/2 xymond_rrd',
    '--channel=status --group=a/b xymond_rrd',
    '--channel=status --group=rrd --shard=64/64 xymond_rrd',
  ];
  const tasks = lines.map((line, index) => `[t${index}]\n CMD xymond_channel ${line}\n`).join('');
  const site = await Site.create({ files: { 'etc/tasks.cfg': tasks } });
  const [run, check] = await Promise.all([site.run('xymond_channel', lines[0].split(' ')), site.run('check')]);
  expect(run).toMatchObject({ code: 1, err: expect.stringContaining('--shard cannot be used with xymond_alert') });
  expect(check.out.match(/\[t\d\]: --\w+ \w+/g)).toEqual([
    '[t0]: --shard cannot',
    '[t1]: --shard cannot',
    '[t2]: --shard takes',
    '[t3]: --group takes',
  ]);
});
