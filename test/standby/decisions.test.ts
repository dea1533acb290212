import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Reserve } from '../../channels/transport/nats/arrears.js';
import { Follower } from '../../server/daemon/standby/follower.js';
import { describeHealth } from '../../server/daemon/standby/health.js';
import { digestOf, HeldMessages } from '../../server/daemon/standby/held.js';
import { carryOutLate } from '../../server/daemon/standby/late.js';
import { LeaseWatch } from '../../server/daemon/standby/lease.js';
import { decodeInbox, encodeState } from '../../server/daemon/standby/streams.js';
import { Vigil } from '../../server/daemon/standby/vigil.js';
import { NOON, testDaemon } from '../support/daemon.js';

describe('the lease', () => {
  const other = { node: 'a', run: 'x', term: 1 };
  test.each([
    ['is free while nobody has it', [[undefined, 0, 0]], 'free'],
    ['is free once its holder has left', [[{ ...other, hasLeft: true }, 5, 0]], 'free'],
    ['is free at once for the next run of its holder', [[{ ...other, node: 'b' }, 5, 0]], 'free'],
    [
      'is held by a namesake that goes on renewing it',
      [
        [other, 5, 0],
        [{ ...other, node: 'b' }, 6, 10],
      ],
      'held',
    ],
    ['is quiet at first sight, since its holder may be dead', [[other, 5, 0]], 'quiet'],
    ['is ours by the run', [[{ ...other, run: 'me' }, 5, 0]], 'ours'],
    [
      'is quiet until six seconds are up',
      [
        [other, 5, 0],
        [other, 5, 5999],
      ],
      'quiet',
    ],
    [
      'is free then',
      [
        [other, 5, 0],
        [other, 5, 6000],
      ],
      'free',
    ],
    [
      'counts from the last renewal',
      [
        [other, 5, 0],
        [other, 6, 3000],
        [other, 6, 8999],
      ],
      'quiet',
    ],
    [
      'gives its holder a chance after NATS was away',
      [[other, 5, 0], 'away', [other, 5, 60_000], [other, 5, 62_499]],
      'quiet',
    ],
    ['but no more than that', [[other, 5, 0], 'away', [other, 5, 60_000], [other, 5, 62_500]], 'free'],
  ])('%s', (_, looks, want) => {
    const watch = new LeaseWatch({ node: 'b', run: 'me' });
    expect(looks.map((look) => (look === 'away' ? watch.interrupt() : watch.look(...look))).at(-1)).toBe(want);
  });
});

test.each([
  ['quiet', 20_000, false],
  ['quiet', 20_001, true],
  ['held', 20_001, false],
])('a standby that finds the lease %s after %i ms acts alone: %s', (standing, nowMs, want) => {
  const vigil = new Vigil(0);
  vigil.noteStep(standing, nowMs);
  expect(vigil.hasWaitedEnough('standby', nowMs)).toBe(want);
});

test.each([
  [['status db.cpu green'], 'red'],
  [['disable db.cpu 60 at work', 'enable db.cpu', 'status db.cpu green'], 'blue'],
  [['modify db.cpu yellow rule stale'], 'red'],
])('a newer report outlasts the late %j', (texts, want) => {
  const rig = testDaemon();
  rig.after(60);
  rig.say('status db.cpu red');
  for (const text of texts)
    carryOutLate(rig.daemon, { request: { text, peer: '127.0.0.1' }, receivedMs: NOON * 1000 }, 'passed on', Infinity);
  expect(rig.field('db.cpu', 'color,logtime,line1')).toMatch(new RegExp(`^${want}\\|${NOON + 60}\\|red`));
});

test.each([
  ['keeps what is still owed', { oldestId: 1, pieces: [[3, 'c']] }, [['t', 'abc']]],
  ['lets go of what is stored', { oldestId: 2, pieces: [] }, [['t', 'b']]],
  ['forgets a topic that has caught up', undefined, []],
  ['loses the oldest at its bound', { oldestId: 1, pieces: [[3, 'cd']] }, [['t', 'bcd']]],
])('the copy of the arrears %s', (_, next, want) => {
  const reserve = new Reserve(3);
  reserve.follow([{ topic: 't', oldestId: 1, pieces: ['a', 'b'].map((text, at) => [at + 1, text]) }]);
  reserve.follow(next ? [{ topic: 't', ...next }] : []);
  expect([reserve.take(), reserve.take()]).toEqual([want, []]);
});

describe('held messages', () => {
  const entry = (text, arrivedMs = 0, isOrder = false) => ({ request: { text }, receivedMs: 0, arrivedMs, isOrder });
  const texts = (held) => [...held.all()].map(({ request }) => request.text);
  const digests = (...all) => all.map((text) => digestOf(entry(text)));
  const following = (mostBytes = 1e6) => {
    const held = new HeldMessages(mostBytes);
    held.expectDigests(true);
    return held;
  };

  test('go one for each digest, the oldest first', () => {
    const held = following();
    for (const text of ['red', 'green', 'red']) held.add(entry(text));
    held.confirm(digests('red'), 10);
    expect(texts(held)).toEqual(['green', 'red']);
  });

  test.each([
    [499, ['red']],
    [500, ['red', 'red']],
  ])('that come %i ms after the leader had one like them', (laterMs, want) => {
    const held = following();
    held.confirm(digests('red'), 0);
    for (const text of ['red', 'red']) held.add(entry(text, laterMs));
    expect(texts(held)).toEqual(want);
  });

  test.each([
    ['since this daemon started', 1, []],
    ['before it started', -1, ['red']],
  ])('are matched, while a standby catches up, with what the leader had %s', (_, laterMs, want) => {
    const held = new HeldMessages(1e6);
    held.add(entry('red'));
    const follower = new Follower(testDaemon().daemon, { node: 'b', isClosed: true }, held, undefined);
    const bytes = encodeState({ term: 1, hosts: 2, digests: digests('red') }, Buffer.alloc(0));
    follower.consume({ id: 'a.x.7', bytes, sequence: 7, timeMs: performance.timeOrigin + laterMs, isLatest: false });
    expect(texts(held)).toEqual(want);
  });

  test('are not passed on for the silence of a heartbeat that was held up on its way', () => {
    const [held, clock] = [new HeldMessages(1e6), vi.spyOn(performance, 'now')];
    onTestFinished(() => clock.mockRestore());
    const follower = new Follower(testDaemon().daemon, { node: 'b', isClosed: true }, held, 0);
    const write = vi.spyOn(follower.inbox, 'write');
    const hear = (nowMs, ...had) => {
      const bytes = encodeState({ term: 1, hosts: 2, digests: digests(...had) }, Buffer.alloc(0));
      clock.mockReturnValue(nowMs);
      follower.consume({ id: `a.x.${nowMs}`, bytes, sequence: nowMs, timeMs: nowMs, isLatest: true });
    };
    for (const nowMs of [200, 400]) hear(nowMs);
    for (const text of ['to both', 'only here']) held.add(entry(text, 1000));
    hear(7000);
    hear(7050, 'to both');
    hear(7250);
    expect(write.mock.calls.map(([batch]) => decodeInbox(batch).messages.map(({ request }) => request.text))).toEqual([
      ['only here'],
    ]);
  });

  test('lose the oldest reports at their bound, and orders last', () => {
    const held = following(1000);
    for (const text of ['ack', 'r1', 'r2', 'r3', 'r4']) held.add(entry(text, 0, text === 'ack'));
    expect([texts(held), held.lostCount]).toEqual([['ack', 'r2', 'r3', 'r4'], 1]);
  });
});

test.each([
  [{}, undefined],
  [{ role: 'alone', roleForMs: 30_000, natsFault: 'timeout' }, ['yellow', /NATS is away \(timeout\)/]],
  [{ role: 'alone', roleForMs: 30_001 }, ['red', /alone/]],
  [{ missed: ['b'] }, ['yellow', /no standby, since b went silent/]],
  [{ role: 'standby', hostCounts: [3, 4] }, ['yellow', /3 hosts here, but 4 at the leader/]],
  [{ role: 'standby', hasNamesake: true }, ['red', /BIGBOARD_NODE/]],
  [{ lostCount: 7 }, ['yellow', /7 messages/]],
])('the column, given %j', (facts, want) => {
  const trouble = describeHealth({ role: 'leader', roleForMs: 0, missed: [], lostCount: 0, ...facts });
  expect(trouble && [trouble.color, trouble.lines.join()]).toEqual(want && [want[0], expect.stringMatching(want[1])]);
});
