import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Refused, SlowDown } from '../../channels/alert/methods/method.js';
import { Outbox } from '../../channels/alert/outbox.js';
import { aMessage } from '../support/alerts.js';

const to = (address, changes = {}) => ({ method: 'MAIL', address, format: 'TEXT', line: 1, ...changes });

function rig() {
  const lost = [];
  const outbox = new Outbox([], (letter) => lost.push(letter));
  /** Runs the clock, and returns the seconds at which something was tried. `answer` gives each try's error. */
  const run = (fromSec, toSec, answer = () => undefined) => {
    const tries = [];
    for (let nowSec = fromSec; nowSec <= toSec; nowSec++) {
      for (const letters of outbox.take(1000 * nowSec)) {
        tries.push(nowSec);
        outbox.settle(letters, answer(letters, nowSec), 1000 * nowSec);
      }
    }
    return tries;
  };
  return { outbox, lost, run };
}

test.each([
  ['backs off to a minute', {}, new Error('down'), [0, 2, 6, 14, 30, 62, 122, 182], 0],
  ['tries a script five times', { method: 'SCRIPT' }, new Error('code 1'), [0, 2, 6, 14, 30], 1],
  ['obeys RETRIES', { retries: 1 }, new Error('down'), [0, 2], 1],
  ['does not repeat what is refused', {}, new Refused('no such user'), [0], 1],
  ['waits as long as it is asked to', {}, new SlowDown('429', 90_000), [0, 90, 180], 0],
])('a failing delivery %s', (_, changes, error, tries, losses) => {
  const { outbox, lost, run } = rig();
  outbox.add(to('a', changes), aMessage(), 0);
  expect(run(0, 200, () => error)).toEqual(tries);
  expect([lost.length, outbox.letters.size]).toEqual([losses, 1 - losses]);
});

test.each([-1800, 100_000])('a clock that is set by %i s moves no try, and gives nothing up', (stepSec) => {
  const { outbox, lost, run } = rig();
  outbox.add(to('a'), aMessage(), 0);
  run(0, 10, () => new SlowDown('429', 90_000));
  outbox.followStep(1000 * stepSec);
  expect([run(stepSec + 11, stepSec + 90, () => new Error('down')), lost]).toEqual([[stepSec + 90], []]);
});

test('after a day it is given up, with its reason', () => {
  const { outbox, lost, run } = rig();
  outbox.add(to('a'), aMessage(), 0);
  expect(run(0, 90_000, () => new Error('down')).at(-1)).toBeGreaterThan(86_400);
  expect(lost).toMatchObject([{ fault: 'down' }]);
});

test('a server that is away shows after two tries, and is not tried with every letter', () => {
  const { outbox, run } = rig();
  for (let host = 0; host < 500; host++) outbox.add(to('a'), aMessage({ host: `h${host}` }), 0);
  run(0, 1, () => new Error('down'));
  expect(outbox.blockages()).toMatchObject([{ fault: 'down' }]);
  expect(run(2, 600, () => new Error('down')).length).toBeLessThan(70);
  run(601, 1200);
  expect([outbox.letters.size, outbox.blockages()]).toEqual([0, []]);
});

test('a delivery that hangs holds up only its own recipient', () => {
  const { outbox } = rig();
  outbox.add(to('a'), aMessage(), 0);
  expect(outbox.take(0)).toHaveLength(1);
  outbox.add(to('a'), aMessage({ column: 'cpu' }), 0);
  outbox.add(to('b'), aMessage(), 0);
  expect(outbox.take(0)).toMatchObject([[{ destination: { address: 'b' } }]]);
});

test('a message that keeps failing holds up only those about its status', () => {
  const { outbox, run } = rig();
  for (const changes of [{}, { kind: 'recovered' }, { column: 'cpu' }]) outbox.add(to('a'), aMessage(changes), 0);
  run(0, 100, ([{ message }]) => (message.kind === 'alert' && message.column === 'disk' ? new Error('no') : undefined));
  expect([...outbox.letters.values()].map(({ message }) => message.kind)).toEqual(['alert', 'recovered']);
});

test('repeats do not pile up while a recipient is away', () => {
  const { outbox } = rig();
  for (const text of ['red old', 'red new']) outbox.add(to('a'), aMessage({ text }), 0);
  expect(outbox.take(0)).toMatchObject([[{ message: { text: 'red new' } }]]);
  expect(outbox.letters.size).toBe(1);
});

test('a digest takes all that came within its time, and others go singly', () => {
  const { outbox, run } = rig();
  const sizes = { a: [], b: [] };
  for (let host = 0; host < 500; host++)
    outbox.add(to('a', { digestSec: 60 }), aMessage({ host: `h${host}` }), 100 * host);
  for (const host of ['x', 'y']) outbox.add(to('b'), aMessage({ host }), 0);
  const tries = run(50, 200, (letters) => void sizes[letters[0].destination.address].push(letters.length));
  expect({ tries, sizes }).toEqual({ tries: [50, 51, 60], sizes: { a: [500], b: [1, 1] } });
});

test('a full outbox gives up its oldest, and says so', () => {
  const { outbox, lost } = rig();
  const text = 'x'.repeat(1024 * 1024);
  for (let host = 0; host < 257; host++) outbox.add(to('a'), aMessage({ host: `h${host}`, text }), 0);
  expect(lost.map(({ message, fault }) => [message.host, fault])).toEqual([['h0', 'the outbox is full']]);
});

test('through any failures and restarts, each recipient gets all, in the order of each status', () => {
  const step = fc.oneof(
    fc.record({ address: fc.constantFrom('a', 'b', 'digest'), host: fc.constantFrom('x', 'y') }),
    fc.constantFrom('fail', 'succeed', 'crash'),
  );
  const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
    let [outbox, nowMs] = [new Outbox([], expect.unreachable), 0];
    const [wanted, got] = [{}, {}];
    const note = (list, { address }, { host, startSec }) => (list[address + host] ??= []).push(startSec);
    for (const each of [...steps, ...Array(200).fill('succeed')]) {
      nowMs += 5000;
      if (each.host) {
        const letter = [
          to(each.address, each.address === 'digest' && { digestSec: 20 }),
          aMessage({ ...each, startSec: nowMs }),
        ];
        outbox.add(...letter, nowMs);
        note(wanted, ...letter);
        continue;
      }
      const deliveries = outbox.take(nowMs);
      if (each === 'crash') outbox = new Outbox(structuredClone([...outbox.letters.values()]), expect.unreachable);
      else
        for (const letters of deliveries) outbox.settle(letters, each === 'fail' ? new Error('no') : undefined, nowMs);
      if (each === 'succeed') for (const { destination, message } of deliveries.flat()) note(got, destination, message);
    }
    expect(got).toEqual(wanted);
  });
  fc.assert(property, { seed: 4, numRuns: 100 });
});
