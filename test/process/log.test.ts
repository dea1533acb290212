import { stripVTControlCharacters } from 'node:util';
import { expect, test, vi } from 'vitest';
import { log, readableLine } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';

test('a record becomes one line for a terminal, with no control character from outside', () => {
  const record = { time: '2027-01-06T12:00:00Z', level: 'warn', name: 'xymond', msg: 'a\nb\x07c', kind: 'ghost' };
  expect(stripVTControlCharacters(readableLine(JSON.stringify(record)))).toBe(
    '12:00:00 warn  xymond: a b c kind="ghost"\n',
  );
});

test('five warnings a minute get through, and the next says how many did not', () => {
  const warn = vi.spyOn(log, 'warn').mockImplementation(() => undefined);
  for (const nowMs of [0, 1, 2, 3, 4, 5, 59_999, 60_000]) warnThrottled('kind', `at ${nowMs}`, nowMs);
  expect(warn).toHaveBeenCalledTimes(6);
  expect(warn).toHaveBeenLastCalledWith('at 60000', { kind: 'kind', suppressed: 2 });
});
