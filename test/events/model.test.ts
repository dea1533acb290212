import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PERIOD_MS } from '../../lib/events/presence.js';
import { STATES } from '../../lib/events/schema.js';
import { COLORS } from '../../lib/protocol/colors.js';
import { allPages, LONG_AFTER_MS, openRecord } from '../support/events.js';

const HOSTS = ['a', 'b', 'c'];
const COLUMNS = ['conn', 'cpu'];
const [host, column] = [HOSTS, COLUMNS].map((names) => fc.constantFrom(...names));
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const step = (kind, fields, weight = 1) => ({ weight, arbitrary: fc.record({ kind: fc.constant(kind), ...fields }) });
const wait = fc.constantFrom(0, 0, 1, PERIOD_MS - 1, PERIOD_MS, 3 * PERIOD_MS);
const moment = fc
  .tuple(fc.nat(30), fc.integer({ min: -1, max: 2 }))
  .map(([periods, ms]) => Math.max(0, periods * PERIOD_MS + ms));

const steps = fc.array(
  fc.oneof(
    step('add', { host, column, wait, state: fc.constantFrom(...STATES), text: maybe(fc.string()) }, 25),
    step('drop', { host, column: maybe(column) }),
    step('rename', { host, column: fc.constant(undefined), newName: host }),
    step('rename', { host, column, newName: column }),
    step('redeliver', { count: fc.integer({ min: 1, max: 20 }) }, 2),
    step('trim', { cutoffMs: moment }),
  ),
  { maxLength: 80, size: 'max' },
);
const questions = fc.array(
  fc.record({
    hosts: maybe(fc.subarray(HOSTS)),
    columns: maybe(fc.subarray(COLUMNS)),
    states: maybe(fc.subarray([...STATES])),
    fromMs: maybe(moment),
    toMs: maybe(moment),
    limit: fc.integer({ min: 1, max: 7 }),
    cell: fc.record({ host, column }),
  }),
  { minLength: 8, maxLength: 8 },
);

const isChange = ({ state }) => COLORS.includes(state);
const isIn =
  ({ host, column }) =>
  (event) =>
    event.host === host && (column ?? event.column) === event.column;
const heldIn = (events, cell, timeMs) =>
  events.findLast((each) => isIn(cell)(each) && isChange(each) && each.timeMs <= timeMs);

/** The record as a plain list, oldest first. */
const MODEL = {
  add: (events, added) =>
    isChange(added) && heldIn(events, added, Infinity)?.state === added.state ? events : [...events, added],
  drop: (events, order) => events.filter((each) => !isIn(order)(each)),
  rename: (events, order) =>
    events.map((each) => (isIn(order)(each) ? { ...each, [order.column ? 'column' : 'host']: order.newName } : each)),
  trim: (events, { cutoffMs }) =>
    events.filter((each) => each.timeMs >= cutoffMs || each === heldIn(events, each, cutoffMs - 1)),
};

function play(writer, script) {
  const deliver = (message) => {
    const { kind, host, column, newName, timeMs } = message;
    if (kind === 'add') writer.add(message, LONG_AFTER_MS);
    else if (kind === 'drop') writer.drop(host, column, timeMs);
    else writer.rename(host, column, newName, timeMs);
  };
  const sent = [];
  let [events, timeMs] = [[], 0];
  for (const [sequence, each] of script.entries()) {
    if (each.kind === 'redeliver') {
      sent.slice(-each.count).forEach(deliver);
      continue;
    }
    const message = { ...each, timeMs: (timeMs += each.wait ?? 1), sequence, who: `step ${sequence}`, note: '' };
    events = MODEL[each.kind](events, message);
    if (each.kind === 'trim') Array.from(writer.trim(each.cutoffMs, 2));
    else {
      deliver(message);
      sent.push(message);
    }
  }
  return events;
}

test('the record answers as a plain list would, whatever is added, dropped, renamed, trimmed and heard twice', () => {
  const property = fc.property(steps, questions, fc.constantFrom(0, 30, 510), (script, asked, idle) => {
    const { writer, reader, database, count } = openRecord();
    // Hosts with no events, whose number decides whether the log is found by the bitmaps.
    database
      .prepare("INSERT INTO hosts (name) SELECT 'idle' || key FROM json_each(?)")
      .run(JSON.stringify(Array(idle)));
    const events = play(writer, script);
    const brief = ({ host, column, state, timeMs, who }) => [host, column, state, timeMs, who].join();
    const cells = HOSTS.flatMap((host) => COLUMNS.map((column) => ({ host, column })));

    for (const { hosts, columns, states, fromMs, toMs, limit, cell } of asked) {
      const [host, column] = [hosts, columns].map(
        (names) => names && ((name) => names.includes(name) || /^idle/.test(name)),
      );
      const [startMs, endMs] = [fromMs ?? 0, toMs ?? LONG_AFTER_MS];
      const inRange = events
        .filter(({ state, timeMs }) => timeMs >= startMs && timeMs <= endMs && (states ?? STATES).includes(state))
        .reverse();
      expect(
        allPages((page) => reader.events({ ...page, host, column, states, fromMs, toMs }), limit).map(brief),
      ).toEqual(
        inRange
          .filter((each) => (hosts ?? HOSTS).includes(each.host) && (columns ?? COLUMNS).includes(each.column))
          .map(brief),
      );
      expect(
        allPages((page) => reader.history(cell.host, cell.column, { ...page, states, fromMs, toMs }), limit).map(brief),
      ).toEqual(inRange.filter(isIn(cell)).map(brief));
      expect(
        reader.boardAt(endMs).map((each) => [each.host, each.column, each.color, each.timeMs, reader.text(each.id)]),
      ).toEqual(
        cells
          .flatMap((each) => heldIn(events, each, endMs) ?? [])
          .map((each) => [each.host, each.column, each.state, each.timeMs, each.text]),
      );
      const later = events.filter(
        (each) => isIn(cell)(each) && isChange(each) && each.timeMs > startMs && each.timeMs <= endMs,
      );
      expect(reader.changes(cell.host, cell.column, startMs, endMs)).toEqual(
        [heldIn(events, cell, startMs) ?? [], later].flat().map(({ timeMs, state }) => ({ timeMs, color: state })),
      );
    }
    expect(reader.cells()).toEqual(cells.filter((cell) => events.some(isIn(cell))).map(Object.values));
    const kinds = (keyOf) => new Set(events.map(keyOf)).size;
    expect(['texts', 'hosts', 'presence'].map(count)).toEqual([
      events.filter(({ text }) => text !== undefined).length,
      kinds(({ host }) => host) + idle,
      kinds(({ timeMs, column, state }) => [Math.floor(timeMs / PERIOD_MS), column, state].join()) +
        kinds(({ timeMs, state }) => [Math.floor(timeMs / PERIOD_MS), state].join()),
    ]);
    database.close();
  });
  fc.assert(property, { seed: 4, numRuns: 150 });
});
