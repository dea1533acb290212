import { describe, expect, test } from 'vitest';
import { STATES } from '../../lib/events/schema.js';
import { allPages, DAY_MS, event, openRecord } from '../support/events.js';

const boardOf = (reader, timeMs) =>
  reader.boardAt(timeMs).map(({ host, column, color }) => `${host}.${column} ${color}`);

describe('adding', () => {
  test.each(STATES)('a %s comes back whole, and is stored once', (state) => {
    const { add, reader } = openRecord();
    const details = {
      oldColor: 'green',
      oldSinceMs: 5,
      untilSec: -1,
      clientSec: 7,
      who: 'j\xf8rn',
      note: 'a\0b\n\xc3\xa5\xff',
    };
    const { sequence, ...fields } = event(1000, state, details);
    expect(add([fields, fields].map((each) => ({ ...each, sequence })))).toEqual(['stored', 'repeated']);
    expect(reader.history('WEB1', 'CPU', { limit: 9 })).toEqual([{ ...fields, id: 1 }]);
  });

  test.each([0, 1023, 1024, 2_000_000])('a text of %d bytes of every value comes back', (length) => {
    const { add, reader } = openRecord();
    const text = Buffer.from(Array.from({ length }, (_, index) => index % 256)).toString('latin1');
    add([event(1, 'red', { text }), event(2, 'green')]);
    expect([reader.text(1) === text, reader.text(2)]).toEqual([true, undefined]);
  });

  test('a change names the colour before it by the record, not by a daemon that has forgotten it', () => {
    const { add, reader } = openRecord();
    expect(add([event(1, 'red'), event(2, 'ack'), event(3, 'red'), event(4, 'green')])[2]).toBe('unchanged');
    expect(reader.events({ limit: 1 })).toMatchObject([{ state: 'green', oldColor: 'red', oldSinceMs: 1 }]);
  });

  test.each([
    [0, 'unchanged'],
    [5000, 'unchanged'],
    [5001, 'stored'],
  ])('a change that a second daemon dates %i ms earlier is %s', (earlierMs, want) => {
    const { add } = openRecord();
    add([event(1, 'green'), event(9000, 'red', { sequence: 7 }), event(9001, 'green')]);
    expect(add([event(9000 - earlierMs, 'red')])).toEqual([want]);
  });

  test('changes of one millisecond keep their order', () => {
    const { add, log, reader } = openRecord();
    const events = ['red', 'green', 'red', 'yellow'].map((color, sequence) => event(5, color, { sequence }));
    add([...events, ...events]);
    expect(log()).toEqual(events.map(({ state }) => `web1.cpu ${state} 5`));
    expect(boardOf(reader, 5)).toEqual(['web1.cpu yellow']);
  });

  test('an old change that comes late takes its place by its time', () => {
    const { add, log } = openRecord();
    add([event(10, 'green'), event(30, 'red'), event(20, 'yellow')]);
    expect(log()).toEqual(['web1.cpu green 10', 'web1.cpu yellow 20', 'web1.cpu red 30']);
  });

  test.each([
    { name: 'while the clock is still behind', nowMs: 6000, oldSinceMs: undefined },
    { name: 'when the clock has caught up before they are stored', nowMs: 20_000, oldSinceMs: 9000 },
  ])('after the clock is set back, the latest report holds and is stored once: $name', ({ nowMs, oldSinceMs }) => {
    const { add, log } = openRecord();
    const early = [event(7000, 'green'), event(8000, 'green'), event(9000, 'red')];
    const late = [event(5000, 'yellow', { oldSinceMs }), event(6000, 'blue')];
    add(early);
    add(late, nowMs);
    expect(new Set(add([...early, ...late], nowMs))).toEqual(new Set(['repeated']));
    expect(log()).toEqual(['green 7000', 'red 9000', 'yellow 9001', 'blue 9002'].map((end) => `web1.cpu ${end}`));
  });

  test('only the last 100,000 messages are remembered, and an older event is still stored once', () => {
    const { add, database, count } = openRecord();
    const events = [event(1, 'red'), event(2, 'ack')];
    add(events);
    database.exec("INSERT INTO heard VALUES (100000, 'many later')");
    add([event(3, 'green'), event(4, 'red')]);
    expect(count('heard')).toBe(3);
    expect(add(events)).toEqual(['repeated', 'repeated']);
  });

  test('a transaction that fails leaves nothing, so its events can be tried again', () => {
    const { add, writer } = openRecord();
    const fail = () => {
      writer.add(event(1, 'red'), 1);
      throw new Error('disk full');
    };
    expect(() => writer.inTransaction(fail)).toThrow('disk full');
    expect(add([event(1, 'red')])).toEqual(['stored']);
  });
});

describe('drop and rename', () => {
  const start = [
    event(1, 'red', { text: 'x' }),
    event(2, 'green', { column: 'disk' }),
    event(3, 'blue', { host: 'db1' }),
  ];

  test.each([
    ['drop', ['WEB1', undefined, 9], 'db1.cpu blue 3'],
    ['drop', ['web1', 'cpu', 9], 'web1.disk green 2, db1.cpu blue 3'],
    ['drop', ['web1', undefined, 1], 'web1.disk green 2, db1.cpu blue 3'],
    ['drop', ['nobody', undefined], 'web1.cpu red 1, web1.disk green 2, db1.cpu blue 3'],
    ['rename', ['web1', undefined, 'www', 9], 'www.cpu red 1, www.disk green 2, db1.cpu blue 3'],
    ['rename', ['web1', undefined, 'Web1', 9], 'Web1.cpu red 1, Web1.disk green 2, db1.cpu blue 3'],
    ['rename', ['web1', undefined, 'db1', 9], 'db1.cpu red 1, db1.disk green 2, db1.cpu blue 3'],
    ['rename', ['web1', 'cpu', 'load', 9], 'web1.load red 1, web1.disk green 2, db1.cpu blue 3'],
    ['rename', ['web1', 'cpu', 'disk', 9], 'web1.disk red 1, web1.disk green 2, db1.cpu blue 3'],
    ['rename', ['web1', 'cpu', 'CPU', 9], 'web1.cpu red 1, web1.disk green 2, db1.cpu blue 3'],
  ])('%s %j', (order, words, want) => {
    const { add, writer, log } = openRecord();
    add(start);
    writer[order](...words);
    expect(log().join(', ')).toBe(want);
  });

  test('a drop and a rename onto the dropped name, heard twice, lose nothing', () => {
    const { add, writer, log, reader } = openRecord();
    const deliver = () => [add(start)[0], writer.drop('db1', undefined, 4), writer.rename('web1', undefined, 'db1', 5)];
    expect([deliver(), deliver()]).toEqual([
      ['stored', true, true],
      ['repeated', false, false],
    ]);
    expect(log()).toEqual(['db1.cpu red 1', 'db1.disk green 2']);
    expect(reader.text(1)).toBe('x');
  });

  test('an event that both names have is kept once, and leaves no text behind', () => {
    const { add, writer, log, count } = openRecord();
    add(['web1', 'db1'].map((host) => event(1, 'red', { host, text: host })));
    writer.rename('web1', undefined, 'db1', 2);
    expect([log(), count('texts'), count('hosts')]).toEqual([['db1.cpu red 1'], 1, 1]);
  });

  test('a drop takes the changes that a clock set back has dated after it', () => {
    const { add, writer, log } = openRecord();
    add([event(9000, 'red'), event(5000, 'green')], 5000);
    writer.drop('web1', undefined, 9000);
    expect(log()).toEqual([]);
  });

  test('a dropped host is gone from past boards too, and from every table', () => {
    const { add, writer, reader, count } = openRecord();
    add(start);
    writer.drop('web1', undefined, 9);
    expect(boardOf(reader, 5)).toEqual(['db1.cpu blue']);
    expect(['hosts', 'cells', 'texts', 'presence'].map(count)).toEqual([1, 1, 0, 2]);
  });
});

test('a trim keeps the board from the cutoff on, and what happened at the cutoff', () => {
  const { add, writer, reader, log } = openRecord();
  add([event(1, 'green'), event(2, 'red'), event(3, 'ack'), event(4, 'ack'), event(5, 'green')]);
  add([event(1, 'notification', { host: 'gone' })]);
  expect([...writer.trim(4, 1)]).toEqual([2, 1]);
  expect(log()).toEqual(['web1.cpu red 2', 'web1.cpu ack 4', 'web1.cpu green 5']);
  expect([1, 4, 5].map((timeMs) => boardOf(reader, timeMs))).toEqual([[], ['web1.cpu red'], ['web1.cpu green']]);
  expect(reader.cells()).toEqual([['web1', 'cpu']]);
});

test('the log of thousands of hosts pages through crowded and empty periods with no gap or repeat', () => {
  const { add, reader } = openRecord();
  const events = [0, 1, 90, 400].flatMap((day, round) =>
    Array.from({ length: day === 90 ? 40 : 2400 }, (_, n) =>
      event(day * DAY_MS + (n >> 8), STATES[(round + (n % 2)) % 6], { host: `h${n}`, column: `c${n % 5}` }),
    ),
  );
  const outcomes = add(events);
  const host = (name) => Number(name.slice(1)) % 3 !== 0;
  const want = events.filter((each, index) => outcomes[index] === 'stored' && host(each.host)).reverse();
  const key = (each) => `${each.host} ${each.timeMs}`;
  expect(want.length).toBeGreaterThan(4000);
  expect(allPages((page) => reader.events({ ...page, host }), 97).map(key)).toEqual(want.map(key));
});
