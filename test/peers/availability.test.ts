import fs from 'node:fs';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { availability, termsOf } from '../../lib/events/availability.js';
import { COLORS } from '../../lib/protocol/colors.js';
import { ctime } from '../../lib/time/ctime.js';
import { describeWithPeers, XYMON_BIN } from '../support/peers.js';
import { Site } from '../support/site.js';

const DAY = 86_400;
const TAG_SIGNS = { REPORTTIME: '=', WARNPCT: ':', WARNSTOPS: ':' };
const WINDOWS = [
  undefined,
  undefined,
  '*:0000:2400',
  'W:0900:1700',
  '0:0800:2000',
  '1:0800:1200,1:1300:1730,6:0600:2200',
];

const cases = fc.record({
  items: fc.record({
    REPORTTIME: fc.constantFrom(...WINDOWS),
    WARNPCT: fc.constantFrom(undefined, '50', '80.5'),
    WARNSTOPS: fc.constantFrom(undefined, undefined, '0', '2'),
  }),
  firstSec: fc.integer({ min: -3 * DAY, max: 3 * DAY }),
  periods: fc.array(
    fc.tuple(fc.constantFrom('green', 'green', 'red', ...COLORS), fc.integer({ min: 1, max: 2 * DAY })),
    {
      minLength: 1,
      maxLength: 30,
      size: 'max',
    },
  ),
});

function changesOf({ firstSec, periods }, fromSec) {
  let sec = fromSec + firstSec;
  return periods
    .map(([color, seconds]) => ({ color, timeMs: 1000 * ((sec += seconds) - seconds) }))
    .filter(({ color }, index) => color !== periods[index - 1]?.[0]);
}

function histFile(changes) {
  const record = ({ color, timeMs }, index) => {
    const length = changes[index + 1] ? ` ${(changes[index + 1].timeMs - timeMs) / 1000}\n` : '';
    return `${ctime(timeMs / 1000)} ${color} ${timeMs / 1000}${length}`;
  };
  return changes.map(record).join('');
}

/** The colour and the percentage of each host's cell on the report's page. */
async function reportOf(hosts, fromSec, toSec, TZ) {
  const tagsOf = (items) =>
    Object.entries(items).flatMap(([name, value]) => (value ? name + TAG_SIGNS[name] + value : []));
  const site = await Site.create({
    kind: 'xymon',
    hosts: hosts.map(({ items }, n) => `127.0.0.1 h${n}x # ${tagsOf(items).join(' ')}\n`).join(''),
    files: Object.fromEntries(hosts.map(({ changes }, n) => [`var/hist/h${n}x.cpu`, histFile(changes)])),
    env: { TZ },
  });
  site.env.XYMONHISTDIR = site.path('var/hist');
  fs.symlinkSync(`${XYMON_BIN}/../web`, site.path('web'));
  await site.startDaemon();
  for (const n of hosts.keys()) await site.send(`status h${n}x.cpu green`);
  for (const more of [[], [`--csv=${site.path('report.csv')}`]]) {
    const options = [`--reportopts=${fromSec}:${toSec}:1:all`, ...more, site.path('www')];
    expect((await site.run('xymongen', options)).code).toBe(0);
  }
  const [page, rows] = [site.read('www/xymon.html'), site.read('report.csv').split('\n')];
  return hosts.map(({ items }, n) => {
    const fields = rows.find((row) => row.startsWith(`h${n}x,`)).split(',');
    return {
      items,
      color: new RegExp(`>h${n}x<.*?(?:COLOR=|gifs/)([a-z]+)`).exec(page)[1],
      // Xymon prints two decimals.
      fullPercent: expect.closeTo(Number(fields[4]), 1.99),
      percent: expect.closeTo(Number(fields[17]), 1.99),
      seconds: Object.fromEntries(COLORS.map((color, index) => [color, Number(fields[19 + 2 * index])])),
    };
  });
}

async function bothReports(TZ, from) {
  vi.stubEnv('TZ', TZ);
  onTestFinished(() => void vi.unstubAllEnvs());
  const fromSec = Date.parse(from) / 1000;
  const toSec = fromSec + 10 * DAY;
  const hosts = fc
    .sample(cases, { seed: 4, numRuns: 300 })
    .map((each) => ({ ...each, changes: changesOf(each, fromSec) }));
  hosts.unshift({ items: { REPORTTIME: '*:0000:2400' }, changes: [{ color: 'red', timeMs: 1000 * fromSec }] });
  const ours = hosts.map(({ items, changes }) => ({
    items,
    ...availability(changes, fromSec, toSec, termsOf({ items }, {})),
  }));
  return [ours, await reportOf(hosts, fromSec, toSec, TZ)];
}

describeWithPeers(['xymond', 'xymongen'], "beside Debian's xymongen", () => {
  test.each([
    ['UTC', '2024-01-08T00:00Z'],
    ['America/New_York', '2024-07-03T15:20:11Z'],
  ])('random histories have the same availability in %s from %s', async (zone, from) => {
    const [ours, theirs] = await bothReports(zone, from);
    expect(ours).toMatchObject(theirs);
  });

  test.each([
    ['2024-03-25T23:00Z', 1],
    ['2024-10-21T22:00Z', 23],
  ])(
    'over the change of summer time after %s, only REPORTTIME differs, where Xymon counts %d hours too many',
    async (from, hours) => {
      const [ours, theirs] = await bothReports('Europe/Berlin', from);
      expect(ours).toMatchObject(
        theirs.map((each) => (each.items.REPORTTIME ? { fullPercent: each.fullPercent } : each)),
      );
      expect([ours[0].seconds.red, theirs[0].seconds.red]).toEqual([10 * DAY, 10 * DAY + 3600 * hours]);
    },
  );
});
