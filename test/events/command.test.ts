import fs from 'node:fs';
import { expect, test } from 'vitest';
import { Site } from '../support/site.js';
import { event, openRecord } from '../support/events.js';

const at = (time) => Date.parse(`2024-01-08T${time}Z`);
const LINES = [
  '2024-01-08 13:00:00  db1:disk  enable  192.0.2.9',
  '2024-01-08 12:30:00  db1:disk  disable  until OK  operator  new disk',
  '2024-01-08 12:00:00  web1:cpu  red > green  192.0.2.7',
  '2024-01-08 10:05:00  web1:cpu  ack  until 2024-01-08 11:05:00  operator  on it',
  '2024-01-08 10:00:10  web1:cpu  notification  ops@example.com  alert',
  '2024-01-08 10:00:00  web1:cpu  green > red  192.0.2.7',
  '2024-01-08 00:00:00  db1:disk  yellow',
  '2024-01-08 00:00:00  web1:cpu  green',
];
const lines = (...numbers) => numbers.map((n) => LINES[n]);
const TEXT = ['   red\tload  high', ' ', '    [2Jcafé'];

async function siteWithHistory() {
  const site = await Site.create({
    hosts: '192.0.2.7 web1 # REPORTTIME=W:0900:1700 WARNPCT:70\npage data Data\n192.0.2.8 db1\n',
  });
  const disk = { host: 'db1', column: 'disk' };
  openRecord(site.path('var/history.db')).add([
    event(at('00:00'), 'green'),
    event(at('00:00'), 'yellow', disk),
    event(at('10:00:00.500'), 'red', { who: '192.0.2.7', text: 'red\tload  high\n\n\x1b[2Jcaf\xc3\xa9\n' }),
    event(at('10:00:10'), 'notification', { oldColor: 'red', who: 'ops@example.com', note: 'alert' }),
    event(at('10:05'), 'ack', { untilSec: at('11:05') / 1000, who: 'operator', note: 'on\nit' }),
    event(at('12:00'), 'green', { who: '192.0.2.7' }),
    event(at('12:30'), 'disable', { ...disk, untilSec: -1, who: 'operator', note: 'new disk' }),
    event(at('13:00'), 'enable', { ...disk, who: '192.0.2.9' }),
  ]);
  return site;
}

test.each([
  [[], LINES],
  [['DB1', '--limit=2'], lines(0, 1)],
  [['%^web', 'cpu', '--only=red,ack'], lines(3, 5)],
  [['--page=data'], lines(0, 1, 6)],
  [['*', '!disk', '--from', '2024-01-08 09:00', `--to=${at('10:00') / 1000}`], lines(5)],
  [
    ['--only=red', '--text'],
    [LINES[5], ...TEXT],
  ],
  [
    ['--at=2024-01-08 10:00', '--text'],
    ['db1:disk  yellow  since 2024-01-08 00:00:00', 'web1:cpu  red  since 2024-01-08 10:00:00', ...TEXT],
  ],
  [
    ['--availability', '--from=2024-01-08', '--to=2024-01-09'],
    ['db1:disk  100.00%  green  0 stops', 'web1:cpu  75.00%  yellow  1 stop'],
  ],
])('bigboard history %j', async (args, want) => {
  const { code, out, err } = await (await siteWithHistory()).run('history', args);
  expect([code, err, Buffer.from(out, 'latin1').toString().split('\n')]).toEqual([0, '', [...want, '']]);
});

test.each([
  [['--from=2024-02-31'], '--from takes a time like'],
  [['--at=20240108'], '--at takes a time like'],
  [['--to=last week 3'], '--to takes a time like'],
  [['--from=2024-01-09', '--to=2024-01-08'], '--from is later than --to'],
  [['--only=pink'], 'but found "pink"'],
  [['--at=2024-01-08', '--availability'], '--availability does not go with --at'],
  [['--page=dta'], 'no host is on a page "dta"'],
  [['%('], 'pattern'],
  [['web1', 'cpu', 'disk'], 'unexpected argument "disk"'],
  [['--availability'], 'hosts.cfg', (site) => fs.rmSync(site.path('etc/hosts.cfg'))],
  [[], 'there is no history yet', (site) => (site.env.BIGBOARD_HISTORY_DB = site.path('none.db'))],
  [[], 'file is not a database', (site) => (site.env.BIGBOARD_HISTORY_DB = site.path('etc/hosts.cfg'))],
])('bigboard history %j says: %s', async (args, want, spoil = undefined) => {
  const site = await siteWithHistory();
  spoil?.(site);
  const { code, out, err } = await site.run('history', args);
  expect([code, JSON.parse(out + err).msg]).toEqual([1, expect.stringContaining(want)]);
});
