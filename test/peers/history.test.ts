import fs from 'node:fs';
import { expect, test } from 'vitest';
import { change, filesIn, order, START_SEC } from '../support/messages.js';
import { describeWithPeers } from '../support/peers.js';
import { Site, until } from '../support/site.js';

const HOSTS = ['www.example.com', 'db-1_a', 'Mixed.Case'];
const COLORS = ['green', 'clear', 'blue', 'purple', 'yellow', 'red'];
const TEXTS = ['', ' one', ' one\n', ' one\ntwo', ' <!-- x --> a\n\n&red caf\xe9 100%s\n\n', '\nsecond line'];
const DISABLES = [
  { until: START_SEC + 400_000, reason: 'why\\nmore\\px' },
  { until: START_SEC + 900, reason: '(No reason given)' },
  { until: START_SEC + 900 },
  { until: -1, reason: 'until it works' },
  { reason: 'planned works', downtime: 1 },
  {},
];

function randomStream(seed, length) {
  const pick = (items) => items[((seed = (seed * 48_271) % 2_147_483_647) >> 4) % items.length];
  const latest = new Map();
  let at = 0;
  return Array.from({ length }, () => {
    const [host, column] = [pick(HOSTS), pick(['cpu', 'disk', 'http'])];
    at += pick([0, 1, 61, 3600, 200_000]);
    const [old = 'none', since = at] = latest.get(host + column) ?? [];
    const color = pick(COLORS.filter((each) => each !== old));
    latest.set(host + column, [color, at]);
    return change(host, column, at, color, old, {
      since,
      text: pick([color, 'green', 'red']) + pick(TEXTS),
      client: pick([0, START_SEC + at - 5]),
      causes: pick(['', '', '&red cause\\n', '&red one\\n&yellow two\\n']),
      ...(color === 'blue' && pick(DISABLES)),
    });
  }).join('');
}

/** A site of each kind, the real one first, after xymond_history has had the stream. */
function afterBoth(stream, env = {}, hosts = '') {
  return Promise.all(
    ['xymon', 'bigboard'].map(async (kind) => {
      const site = await Site.create({ kind, hosts, env });
      for (const folder of ['var/hist', 'var/histlogs']) fs.mkdirSync(site.path(folder));
      const { code } = await site.run(
        'xymond_history',
        [`--histdir=${site.path('var/hist')}`, '--minimum-free=0'],
        stream,
      );
      expect(code).toBe(0);
      return site;
    }),
  );
}

describeWithPeers(['xymond_history', 'trimhistory', 'xymond'], 'history files, beside the real programs', () => {
  const ORDERS = [
    order('renametest', 9e6, 'www.example.com', 'cpu', 'load'),
    order('droptest', 9e6, 'www.example.com', 'disk'),
    order('renamehost', 9e6, 'db-1_a', 'db.example.com'),
    order('drophost', 9e6, 'Mixed.Case'),
  ].join('');
  const RESTART = [
    change('a', 'cpu', 0, 'red'),
    change('a', 'cpu', 60, 'red'),
    change('a', 'cpu', 120, 'green'),
    change('a', 'disk', 180, 'red', 'green', { since: 30 }),
  ].join('');

  test.each([
    { name: 'a random stream', stream: randomStream(1, 300) },
    { name: 'a zone with summer time', stream: randomStream(2, 400), env: { TZ: 'America/St_Johns' } },
    { name: 'drops and renames', stream: randomStream(3, 80) + ORDERS },
    { name: 'first reports after a restart, and a column without a file', stream: RESTART },
    { name: 'all texts but some', stream: randomStream(4, 40), env: { SAVESTATUSLOG: 'TRUE,!cpu,!disk' } },
    { name: 'no texts', stream: randomStream(5, 40), env: { SAVESTATUSLOG: 'FALSE' } },
    { name: 'no files of hosts', stream: randomStream(6, 40), env: { XYMONHOSTHISTLOG: 'FALSE' } },
  ])('are the same for $name', async ({ stream, env }) => {
    const [real, ours] = (await afterBoth(stream, env)).map((site) => filesIn(site, 'var'));
    expect(Object.keys(real).length).toBeGreaterThan(3);
    expect(ours).toEqual(real);
  });

  const PAST = ['green', 'red', 'yellow', 'clear']
    .flatMap((color, step, colors) =>
      ['a.test cpu', 'a.test old', 'gone cpu', 'summary row'].map((cell) =>
        change(...cell.split(' '), 100 * step, color, colors[step - 1], { since: Math.max(0, 100 * step - 100) }),
      ),
    )
    .join('');

  test.each([
    { at: 200, options: ['--drop'] },
    { at: 201, options: ['--drop', '--droplogs'] },
    { at: 900, options: ['--drop', '--dropsvcs', '--progress=2'] },
    { at: 150, options: ['--drop', '--outdir'] },
  ])('trimhistory leaves the same at $at with $options', async ({ at, options }) => {
    const sites = await afterBoth(PAST, { TZ: 'Asia/Kolkata' }, '127.0.0.1 a.test\n');
    const [real, ours] = await Promise.all(
      sites.map(async (site) => {
        const before = filesIn(site, 'var');
        if (options.includes('--dropsvcs')) {
          await site.startDaemon();
          await site.send('status a,test.cpu red');
          await until(async () => (await site.send('xymondboard')).includes('|cpu|'));
        }
        fs.mkdirSync(site.path('out'));
        const given = options.map((option) => option.replace('--outdir', `--outdir=${site.path('out')}`));
        expect((await site.run('trimhistory', [`--cutoff=${START_SEC + at}`, ...given])).code).toBe(0);
        const after = filesIn(site, options.includes('--outdir') ? 'out' : 'var');
        expect(after).not.toEqual(before);
        // The real one also removes events from after the cutoff there, and all the texts of summaries.
        return Object.entries(after).filter(([name]) => !/allevents|^histlogs.summary/.test(name));
      }),
    );
    expect(real.length).toBeGreaterThan(3);
    expect(ours).toEqual(real);
  });
});
