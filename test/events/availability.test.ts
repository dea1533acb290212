import { expect, onTestFinished, test, vi } from 'vitest';
import { availability, termsOf } from '../../lib/events/availability.js';

/** `history` is like `green 0, red 9.5`: colours, and the hours after the start at which they begin. */
function report(history, items = {}, { from = '2024-01-08T00:00Z', hours = 24, env = {} } = {}) {
  const fromMs = Date.parse(from);
  const changes = [...history.matchAll(/(\w+) ([-\d.]+)/g)].map(([, color, hour]) => ({
    color,
    timeMs: fromMs + Math.round(hour * 3_600_000),
  }));
  return availability(changes, fromMs / 1000, fromMs / 1000 + 3600 * hours, termsOf({ items }, env));
}

const MIXED = 'green 0, red 14.4, purple 16.8, clear 19.2, blue 21.6';
const OFFICE = { REPORTTIME: 'W:0900:1700' };

test.each([
  ['round the clock only red is down', MIXED, {}, '90.00 red 1'],
  [
    'with REPORTTIME clear is down, and blue and purple do not count',
    MIXED,
    { REPORTTIME: '*:0000:2400' },
    '75.00 red 1',
  ],
  ['planned downtime shortens the hours that count', 'green 0, blue 9, red 13, yellow 14', OFFICE, '75.00 red 1'],
  ['red outside the hours is no stop', 'red -5, green 9, red 17', { ...OFFICE, WARNSTOPS: '0' }, '100.00 green 0'],
  ['time before the first record does not count', 'red 12, green 18', {}, '50.00 red 1'],
  ['no record', '', {}, '100.00 clear 0'],
  ['no hour that counts', 'red 0', { REPORTTIME: '0:0900:1700' }, '100.00 green 0'],
  ['nothing but planned downtime', 'blue 0', OFFICE, '100.00 green 0'],
  ['exactly WARNPCT', 'red 0, green 6', { WARNPCT: '75' }, '75.00 yellow 1'],
  ['just under WARNPCT', 'red 0, green 6.01', { WARNPCT: '75' }, '74.96 red 1'],
  ['as many stops as WARNSTOPS', 'red 0, green 0.1, red 1, green 1.1', { WARNSTOPS: '2' }, '99.17 yellow 2'],
  ['one stop more', 'red 0, green 0.1, red 1, green 1.1', { WARNSTOPS: '1' }, '99.17 red 2'],
  ['red after red is one stop', 'red 0, red 0.1, green 0.2', {}, '99.17 yellow 1'],
  ['windows that overlap count once', 'green 0, red 16', { REPORTTIME: '*:0800:1800,1:1000:1200' }, '80.00 red 1'],
  ['a window over midnight', 'red 0, green 1', { REPORTTIME: '1:2200:0200' }, '75.00 red 1'],
])('%s', (_, history, items, want) => {
  const { percent, color, stops } = report(history, items);
  expect(`${percent.toFixed(2)} ${color} ${stops}`).toBe(want);
});

test('XYMONREPGREEN and XYMONREPWARN move the limits', () => {
  const colorBy = (env) => report('red 0, green 6', {}, { env }).color;
  expect([{ XYMONREPGREEN: '74.9' }, { XYMONREPGREEN: '75', XYMONREPWARN: '75' }, {}].map(colorBy)).toEqual([
    'green',
    'yellow',
    'red',
  ]);
});

test.each([
  ['2024-03-31T00:00+01:00', '*:0000:2400', 23, 23],
  ['2024-10-27T00:00+02:00', '*:0000:2400', 25, 25],
  ['2024-03-31T00:00+01:00', '0:0100:0400', 23, 2],
  ['2024-10-27T00:00+02:00', '0:0100:0400', 25, 4],
  ['2024-03-31T00:00+01:00', '0:0900:1700', 10, 2],
  ['2024-10-27T00:00+02:00', '0:0900:1700', 12, 2],
])('as summer time changes at %s, %s has of the next %d hours %d', (from, REPORTTIME, hours, want) => {
  vi.stubEnv('TZ', 'Europe/Berlin');
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(report('red -9', { REPORTTIME }, { from, hours }).seconds.red).toBe(3600 * want);
});
