import { expect, test } from 'vitest';
import { parseHolidays } from '../../lib/config/holidays.js';
import { readSource } from '../../lib/config/source.js';
import { scratchFolder } from '../support/site.js';

const parse = (text) => parseHolidays(readSource(`${scratchFolder({ file: text })}/file`));

test.each([
  ['type=static month=12 day=24', ['2027-12-24', '2038-12-24']],
  ['type=easter offset=-2', ['2027-03-26', '2038-04-23']],
  ['type=4advent offset=-32', ['2027-11-17', '2038-11-17']],
  ['type=thu month=11 offset=4', ['2027-11-25', '2038-11-25']],
  ['type=mon month=5 offset=5', ['2027-05-31', '2038-05-31']],
  ['type=+sat month=6 day=20', ['2027-06-26', '2038-06-26']],
])('%s', (rule, dates) => {
  const holidays = parse(`HOLIDAYLIKEWEEKDAY=6\nA day:${rule}`);
  const days = [2027, 2038].flatMap((year) => Array.from({ length: 365 }, (_, day) => Date.UTC(year, 0, 1 + day)));
  const found = days.filter((timeMs) => holidays.weekdayOf('', timeMs / 1000) === 6);
  expect(found.map((timeMs) => new Date(timeMs).toISOString().slice(0, 10))).toEqual(dates);
});

test('a bad line is named, and -1 turns holidays off', () => {
  const holidays = parse('HOLIDAYLIKEWEEKDAY=-1\nA day:type=static month=1 day=1\nNone:type=static month=13 day=1');
  expect(holidays.diagnostics).toMatchObject([{ line: 3, message: expect.stringContaining('month=13') }]);
  expect(holidays.weekdayOf('', 0)).toBeUndefined();
});
