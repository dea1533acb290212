import { expect, test } from 'vitest';
import { afterRun, NEVER_RUN, plan } from '../../server/launcher/schedule.js';

const NOON_MS = Date.parse('2027-01-06T12:00Z');
const state = (name, task = {}, rest = {}) => ({
  task: { name, ...task },
  isWanted: true,
  history: NEVER_RUN,
  ...rest,
});
const running = (run = {}) => ({ run: { startedMs: 0, isBuiltIn: false, hasAnnounced: false, ...run } });
const ran = { history: { ...NEVER_RUN, lastStartMs: 0, lastStartCalendarMs: NOON_MS } };
const planAt = (ms, states, isShuttingDown = false) =>
  plan(states, new Map([['two', 2]]), isShuttingDown, { ms, calendarMs: NOON_MS + ms });
const stepsAt = (...args) => planAt(...args).steps.map(([action, { task }]) => `${action} ${task.name}`);

test.each([
  ['INTERVAL', [state('a', { intervalSec: 30 }, ran)], 30_000, 'start a'],
  ['CRONDATE', [state('a', { cronDate: '5 12 * * *' })], 300_000, 'start a'],
  ['a CRONDATE that has just run', [state('a', { cronDate: '* * * * *' }, ran)], 60_000, 'start a'],
  ['NEEDS', [state('a', {}, running()), state('b', { needs: 'a' })], 5000, 'start b'],
  ['AFTER', [state('a', {}, running()), state('b', { after: 'a' })], 5000, 'start b'],
  [
    'AFTER a server of ours',
    [state('a', {}, running({ isBuiltIn: true })), state('b', { after: 'a' })],
    60_000,
    'start b',
  ],
  ['MAXTIME', [state('a', { maxTimeSec: 3 }, running())], 3000, 'timeOut a'],
  ['the grace of a stop', [state('a', {}, running({ stopAskedMs: 0 }))], 10_000, 'kill a'],
])('%s comes due on the millisecond', (_, states, dueMs, step) => {
  expect(planAt(dueMs - 1, states)).toEqual({ steps: [], wakeMs: dueMs });
  expect(stepsAt(dueMs, states)).toEqual([step]);
});

const waiting = state('a', {}, { history: { failures: 1, notBeforeMs: 99 } });
test.each([
  ['a long interval first runs at once', [state('a', { intervalSec: 1e9 })], ['start a']],
  [
    'an announcement satisfies NEEDS',
    [state('a', {}, running({ hasAnnounced: true })), state('b', { needs: 'a' })],
    ['start b'],
  ],
  ['AFTER does not wait for a task that is down', [waiting, state('b', { after: 'a' })], ['start b']],
  ['a group runs one task', ['a', 'b'].map((name) => state(name, { group: 'one' })), ['start a']],
  [
    'a group runs up to its limit',
    ['a', 'b', 'c'].map((name) => state(name, { group: 'two' })),
    ['start a', 'start b'],
  ],
  ['a disabled task stops', [state('a', {}, { ...running(), isWanted: false })], ['stop a']],
  ['an external dependant stops with what it needs', [waiting, state('b', { needs: 'a' }, running())], ['stop b']],
  ['a built-in dependant stays', [waiting, state('b', { needs: 'a' }, running({ isBuiltIn: true }))], []],
])('%s', (_, states, steps) => {
  expect(stepsAt(1, states)).toEqual(steps);
});

test('a shutdown stops dependants first, and starts nothing', () => {
  const needed = state('a', {}, running());
  expect(stepsAt(1, [needed, state('b', { needs: 'a' }, running())], true)).toEqual(['stop b']);
  expect(stepsAt(1, [needed, state('b', { needs: 'a' })], true)).toEqual(['stop a']);
});

test.each([
  ['a success', 5, {}, false, 1, { failures: 0, notBeforeMs: 5000 }],
  ['the fifth failure', 4, {}, true, 1, { failures: 5, notBeforeMs: 5000 }],
  ['the sixth failure', 5, {}, true, 1, { failures: 6, notBeforeMs: 600_000 }],
  ['a failure after the pause', 6, {}, true, 1, { failures: 1, notBeforeMs: 5000 }],
  ['a failure after a long run', 5, {}, true, 60_000, { failures: 1, notBeforeMs: 5000 }],
  ['the death of a task that worked', 0, { hasAnnounced: true }, true, 1, { failures: 1, notBeforeMs: 500 }],
])('the wait after %s', (_, failures, run, hasFailed, nowMs, history) => {
  const before = state('a', {}, { history: { ...NEVER_RUN, failures } });
  expect(afterRun(before, running(run).run, hasFailed, nowMs)).toEqual(history);
});
