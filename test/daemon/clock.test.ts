import { describe, expect, test } from 'vitest';
import { ClockWatch } from '../../server/daemon/clock-watch.js';
import { sweep } from '../../server/daemon/sweep.js';
import { testDaemon } from '../support/daemon.js';

const HOUR = 3600;

/** `before` makes the state that the daemon starts with. */
function watched(options, before = () => undefined) {
  const rig = testDaemon(options);
  let [steadySec, sleptSec] = [0, 0];
  before(rig);
  const clock = new ClockWatch(rig.daemon, {
    wallMs: () => 1000 * rig.nowSec,
    steadyMs: () => 1000 * steadySec,
    bootMs: () => 1000 * (steadySec + sleptSec),
  });
  clock.start();
  const move = (wall, steady, slept) => {
    [rig.nowSec, steadySec, sleptSec] = [rig.nowSec + wall, steadySec + steady, sleptSec + slept];
    sweep(rig.daemon, clock.nowSec(), clock.startedSec);
  };
  return Object.assign(rig, {
    set: (seconds) => move(seconds, 0, 0),
    stop: (seconds) => move(seconds, seconds, 0),
    suspend: (seconds) => move(seconds, 0, seconds),
    run: (seconds) => Array.from({ length: seconds }, () => move(1, 1, 0)),
    report: (color) => (rig.say(`status web.cpu ${color}`), rig.field('web.cpu', 'color')),
    color: () => rig.field('web.cpu', 'color'),
    troubles: () => [...rig.daemon.troubles.values()].flatMap(({ lines }) => lines).join(),
  });
}

describe.each([HOUR, -HOUR, 30, -400 * 24 * HOUR])('with the clock set by %i s', (step) => {
  test('a status lasts its lifetime', () => {
    const { report, run, set, color } = watched();
    report('green');
    run(100);
    set(step);
    run(1700);
    expect(color()).toBe('green');
    run(1);
    expect(color()).toBe('purple');
  });

  test('a delayed red comes after its delay', () => {
    const { report, run, set } = watched({ hosts: '127.0.0.2 web # delayred=cpu:5' });
    report('red');
    set(step);
    run(299);
    expect(report('red')).toBe('yellow');
    run(1);
    expect(report('red')).toBe('red');
  });

  test('flapping lasts its window', () => {
    const { report, run, set } = watched();
    for (const color of ['green', 'red', 'green', 'red', 'green', 'red']) report(color);
    set(step);
    run(1799);
    expect(report('green')).toBe('red');
    run(1);
    expect(report('green')).toBe('green');
  });

  test('a cookie works, and an ack and a disable last as long as was asked', () => {
    const { say, report, run, set, field } = watched();
    const marks = () => [report('red'), field('web.cpu', 'ackmsg')];
    report('red');
    const cookie = field('web.cpu', 'cookie');
    set(step);
    say(`xymondack ${cookie} 10 mine`);
    set(-step);
    run(599);
    expect(marks()).toEqual(['red', 'mine']);
    run(1);
    expect(marks()).toEqual(['red', '']);
    say('disable web.cpu 10 work');
    set(step);
    run(599);
    expect(report('red')).toBe('blue');
    run(1);
    expect(report('red')).toBe('red');
  });
});

test('the schedule goes by the calendar', () => {
  const { say, report, set, color, nowSec } = watched();
  report('green');
  say(`schedule ${nowSec + HOUR} disable web.cpu 10 work`);
  set(HOUR - 1);
  expect(color()).toBe('green');
  set(1);
  expect(color()).toBe('blue');
});

test('a start with a clock that is years behind prolongs nothing that was restored', () => {
  const YEARS = 3e8;
  const { set, field, nowSec } = watched({}, (rig) => {
    for (const message of ['status web.cpu red', 'status web.disk red', 'disable web.disk 60 work']) rig.say(message);
    rig.nowSec -= YEARS;
  });
  const times = () => ['cpu', 'disk'].map((column) => field(`web.${column}`, 'lastchange,validtime,disabletime'));
  const before = times();
  expect(before[1]).toContain(nowSec + YEARS + HOUR);
  set(YEARS + 100);
  expect(times()).toEqual(before);
});

test.each(['stop', 'suspend'])('after a %s, hosts get time to report, but a disable is over', (pause) => {
  const rig = watched();
  for (const message of ['status web.cpu green', 'status web.disk red', 'disable web.disk 10 work']) rig.say(message);
  rig[pause](HOUR);
  expect(rig.troubles()).toBe('The daemon stood still for 60 min, and may have missed reports.');
  rig.say('status web.disk red');
  rig.run(599);
  expect([rig.color(), rig.field('web.disk', 'color')]).toEqual(['green', 'red']);
  rig.run(2);
  expect([rig.color(), rig.troubles()]).toEqual(['purple', '']);
});

test('a restored status keeps its times when a clock that was ahead at the start is put right', () => {
  const { set, field, nowSec } = watched({}, (rig) => {
    rig.say('status+90 web.cpu green');
    rig.daemon.board.find('web').status('cpu').phase = 'restored';
    rig.nowSec += 2 * HOUR + 600;
  });
  const reportedSec = nowSec - 2 * HOUR - 600;
  set(-2 * HOUR);
  expect(field('web.cpu', 'logtime,validtime')).toBe(`${reportedSec}|${reportedSec + 5400}`);
});

test('a standby that is alone moves the time from which its statuses go stale', () => {
  const { daemon, report, run, set, color, nowSec } = watched();
  daemon.membership = { take: () => true, actsByClock: true, expiresReportedSinceSec: nowSec };
  report('green');
  set(-HOUR);
  run(1801);
  expect(color()).toBe('purple');
});
