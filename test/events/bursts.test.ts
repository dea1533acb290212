import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { STATES } from '../../lib/events/schema.js';
import { DAY_MS, event, LONG_AFTER_MS, openRecord } from '../support/events.js';

const TABLES = ['hosts', 'tests', 'cells', 'events', 'presence', 'heard', 'texts'];
const dump = ({ database }) => TABLES.map((table) => database.prepare(`SELECT * FROM ${table}`).all());

const details = fc.record({
  state: fc.constantFrom(...STATES),
  timeMs: fc.integer({ min: 1, max: 200 * DAY_MS }),
  oldColor: fc.constantFrom(undefined, 'red'),
  text: fc.constantFrom(undefined, '', 'caf\xe9', 'a long text '.repeat(100)),
});

/** Hosts in a row, so that a burst can be all new, all known, or some of each. */
const burst = fc
  .tuple(fc.nat(60), fc.constantFrom('cpu', 'CPU', 'disk'), fc.array(details, { maxLength: 100, size: 'max' }))
  .map(([first, column, all]) => all.map((each, at) => event(0, '', { ...each, column, host: `h${first + at}` })));

test('a burst is stored exactly as its events are one by one, even if some of it comes again', () => {
  const manyRowed = new Set();
  fc.assert(
    fc.property(fc.array(fc.tuple(burst, fc.nat(40)), { minLength: 1, maxLength: 4 }), (bursts) => {
      const [together, singly] = [openRecord(), openRecord()];
      const insertAll = vi.spyOn(together.writer.sql, 'insertAll');
      let before = [];
      for (const [events, repeated] of bursts) {
        const all = [...before.slice(0, repeated), ...(before = events), ...events.slice(-2)];
        together.writer.inTransaction(() => together.writer.addAll(all, LONG_AFTER_MS));
        singly.add(all);
      }
      expect(dump(together)).toEqual(dump(singly));
      for (const [start] of insertAll.mock.calls) manyRowed.add(/INTO (\w+)/.exec(start)[1]);
    }),
    { seed: 7, numRuns: 60 },
  );
  expect(manyRowed).toEqual(new Set(['heard', 'cells', 'events', 'texts']));
});
