import { expect, onTestFinished, test, vi } from 'vitest';
import { Engine } from '../../channels/alert/engine.js';
import { alertSite } from '../support/alerts.js';
import { NOON } from '../support/daemon.js';

/**
 * Plays steps such as `10 red`, `20 ack 60` and `90 end`, where the first word is minutes from the start.
 * It returns what was sent, as `MINUTE ADDRESS COLOUR-OR-KIND`.
 */
function play(config, steps, startSec = NOON) {
  let site = alertSite(typeof config === 'string' ? { rules: config } : config);
  let [nowSec, status] = [startSec, { host: 'db', column: 'disk', color: 'green', changedSec: startSec }];
  let skewSec = 0;
  const clock = () => nowSec + skewSec;
  const sent = [];
  const send = ({ address }, { kind, color }) =>
    sent.push(`${Math.floor((nowSec - startSec) / 60)} ${address} ${kind === 'alert' ? color : kind}`);
  let engine = new Engine(new Map(), site, { send });
  for (const step of steps.split(', ')) {
    const [minute, verb, ...rest] = step.split(' ');
    while (nowSec < startSec + 60 * minute) {
      if ((nowSec += 10) < startSec + 60 * minute) engine.pass(clock());
    }
    if (verb === 'ack') engine.acknowledge(status, clock() + 60 * rest[0], 'on it', clock());
    else if (verb === 'clock') {
      skewSec += 60 * rest[0];
      engine.followStep(60 * rest[0], clock());
    } else if (verb === 'notify') engine.notice('db', 'disk', 'back soon', clock());
    else if (verb === 'leave') engine.miss({ host: 'db' }, clock());
    else if (verb === 'drop') engine.follow({ host: 'DB' }, clock());
    else if (verb === 'rename') engine.follow({ host: 'db', newName: (status.host = 'web') }, clock());
    else if (verb === 'restart' || verb === 'rules') {
      if (verb === 'rules') site = alertSite({ rules: rest.join(' ') });
      engine = new Engine(new Map(JSON.parse(JSON.stringify([...engine.alerts]))), site, { send });
    } else if (verb !== 'end') {
      if (verb !== status.color) status = { ...status, color: verb, changedSec: clock() };
      const details = { ip: '', cookie: 1, className: 'linux', groups: rest[0] ?? '', text: verb, modifiers: '' };
      engine.report({ ...status, ...details }, clock());
    }
    engine.pass(clock());
  }
  return sent.join(', ');
}

const ANY = 'HOST=*\n';

test.each([
  ['repeats every half hour', 'MAIL a', '0 red, 5 red, 65 end', '0 a red, 30 a red, 60 a red'],
  [
    'each repeats by itself',
    'MAIL a REPEAT=1h\nMAIL b REPEAT=45',
    '0 red, 70 end',
    '0 a red, 0 b red, 45 b red, 60 a red',
  ],
  ['escalates', 'MAIL a DURATION<20 REPEAT=15\nMAIL b DURATION>20', '0 red, 40 end', '0 a red, 15 a red, 20 b red'],
  ['what is over in time wakes nobody', 'MAIL a DURATION>10 RECOVERED', '0 red, 10 green, 40 end', ''],
  [
    'a worse colour is told at once, once',
    'MAIL a',
    '0 yellow, 5 red, 6 yellow, 7 red, 36 end',
    '0 a yellow, 5 a red, 35 a red',
  ],
  ['a new trouble starts afresh', 'MAIL a', '0 red, 1 green, 2 red', '0 a red, 2 a red'],
  ['an ack silences until it runs out', 'MAIL a', '0 red, 5 ack 60, 70 end', '0 a red, 65 a red'],
  ['an ack holds back escalation', 'MAIL a\nMAIL b DURATION>10', '0 red, 5 ack 15, 25 end', '0 a red, 20 b red'],
  [
    'an ack does not hide the recovery',
    'MAIL a RECOVERED',
    '0 red, 5 ack 60, 9 green, 10 red',
    '0 a red, 9 a recovered, 10 a red',
  ],
  [
    'a disable ends it',
    'MAIL a RECOVERED\nMAIL b',
    '0 red, 5 blue, 50 red',
    '0 a red, 0 b red, 5 a disabled, 50 a red, 50 b red',
  ],
  ['clear is a recovery', 'MAIL a RECOVERED', '0 purple, 5 clear, 60 end', '0 a purple, 5 a recovered'],
  [
    'the recovery goes to whoever was alerted',
    'MAIL a COLOR=red RECOVERED',
    '0 yellow, 1 red, 2 yellow, 3 green',
    '1 a red, 3 a recovered',
  ],
  ['and to nobody else', 'MAIL a COLOR=red RECOVERED', '0 yellow, 3 green', ''],
  ['even past its DURATION', 'MAIL a DURATION<5 RECOVERED', '0 red, 50 green', '0 a red, 50 a recovered'],
  [
    'even after the rules have changed',
    'MAIL a RECOVERED',
    '0 red, 1 rules HOST=web MAIL b, 2 green',
    '0 a red, 2 a recovered',
  ],
  [
    'a rule sets defaults',
    'SERVICE=disk RECOVERED\nMAIL a\nMAIL b NORECOVERED',
    '0 red, 1 green',
    '0 a red, 0 b red, 1 a recovered',
  ],
  ['TIME holds for a recovery', 'MAIL a TIME=*:1200:1230 RECOVERED', '0 red, 20 ack 60, 40 green', '0 a red'],
  ['a window opens', 'MAIL a TIME=W:1300:1400 REPEAT=40', '0 red, 200 end', '60 a red, 100 a red'],
  [
    'there are two clocks',
    'MAIL a COLOR=red DURATION>15\nMAIL b COLOR=red FOR=15',
    '0 yellow, 45 red, 70 end',
    '45 a red, 60 b red',
  ],
  ['FOR starts again with the colour', 'MAIL b COLOR=red FOR=15', '0 red, 10 yellow, 12 red, 30 end', '27 b red'],
  [
    'STOP counts once it matches',
    'MAIL a DURATION>10 STOP\nMAIL b REPEAT=8',
    '0 red, 30 end',
    '0 b red, 8 b red, 10 a red',
  ],
  ['IGNORE can run out', 'IGNORE DURATION<5\nMAIL a', '0 red, 9 end', '5 a red'],
  [
    'UNMATCHED steps back',
    'MAIL a DURATION>10\nMAIL b UNMATCHED REPEAT=8',
    '0 red, 39 end',
    '0 b red, 8 b red, 10 a red',
  ],
  ['groups may change', 'MAIL a GROUP=dba\nMAIL b EXGROUP=dba', '0 red ops, 3 red ops,dba', '0 b red, 3 a red'],
  [
    'a restart keeps repeats and acks',
    'MAIL a RECOVERED',
    '0 red, 9 restart, 31 ack 60, 32 restart, 95 green',
    '0 a red, 30 a red, 91 a red, 95 a recovered',
  ],
  ['a new rule covers open alerts', 'MAIL a', '0 red, 5 rules HOST=* MAIL a b', '0 a red, 5 b red'],
  [
    'an address in two rules hears twice',
    'MAIL a RECOVERED\nHOST=db MAIL a RECOVERED',
    '0 red, 1 green',
    '0 a red, 0 a red, 1 a recovered, 1 a recovered',
  ],
  [
    'addresses are filled in',
    'MAIL &host&-&service&-&color& RECOVERED',
    '0 red, 1 green',
    '0 db-disk-red red, 1 db-disk-red recovered',
  ],
  [
    'notices are asked for',
    'MAIL a NOTICE COLOR=yellow\nMAIL b\nMAIL c NOTICE NOALERT',
    '0 notify, 1 yellow',
    '0 a notice, 0 c notice, 1 a yellow, 1 b yellow',
  ],
  [
    'a drop is silent, but closes an incident',
    'MAIL a RECOVERED\nPAGERDUTY k',
    '0 red, 1 drop, 90 end',
    '0 a red, 0 k red, 1 k recovered',
  ],
  ['a rename keeps the repeat', 'MAIL a RECOVERED', '0 red, 1 rename, 31 green', '0 a red, 30 a red, 31 a recovered'],
  [
    'an incident follows its alert',
    'PAGERDUTY k TIME=*:1200:1201',
    '0 red, 5 ack 60, 9 green',
    '0 k red, 5 k ack, 9 k recovered',
  ],
  [
    'Alertmanager is kept fresh through an ack',
    'ALERTMANAGER http://m',
    '0 red, 1 ack 9, 3 green',
    '0 http://m red, 1 http://m refresh, 2 http://m refresh, 3 http://m recovered',
  ],
  [
    'and hears of a milder colour at once',
    'ALERTMANAGER http://m',
    '0 red, 0.5 yellow',
    '0 http://m red, 0 http://m refresh',
  ],
  ['but of nothing that was acknowledged in time', 'ALERTMANAGER http://m DURATION>5', '0 red, 1 ack 60, 9 green', ''],
  [
    'another script for the same person has its own timer',
    'SCRIPT chat a REPEAT=4\nSCRIPT call a DURATION>5',
    '0 red, 7 end',
    '0 a red, 4 a red, 5 a red',
  ],
  [
    'a rename may follow the edit of hosts.cfg',
    'MAIL a RECOVERED',
    '0 red, 1 leave, 5 rename, 31 green',
    '0 a red, 30 a red, 31 a recovered',
  ],
  [
    'a host that has left falls silent',
    'MAIL a REPEAT=5\nPAGERDUTY k',
    '0 red, 1 leave, 60 end',
    '0 a red, 0 k red, 16 k recovered',
  ],
])('%s', (_, recipients, steps, sent) => {
  expect(play(ANY + recipients, steps)).toBe(sent);
});

test('reports that have waited are judged by their own time', () => {
  const sent = [];
  const site = alertSite({ rules: 'HOST=*\nMAIL patient DURATION>5 RECOVERED\nMAIL prompt RECOVERED' });
  const engine = new Engine(new Map(), site, {
    send: ({ address }, { kind, timeSec }) => sent.push([address, kind, timeSec - NOON]),
  });
  const status = { host: 'db', column: 'disk', groups: '', changedSec: NOON };
  engine.report({ ...status, color: 'red' }, NOON + 600, NOON);
  engine.report({ ...status, color: 'green' }, NOON + 600, NOON + 1);
  expect(sent).toEqual([
    ['prompt', 'alert', 600],
    ['prompt', 'recovered', 1],
  ]);
});

test('a colour that is neither an alert nor OK holds the alert, and does not end it', () => {
  const config = { rules: 'HOST=* MAIL a RECOVERED', ok: 'green,blue' };
  expect(play(config, '0 red, 5 clear, 50 red, 55 clear, 60 green')).toBe('0 a red, 50 a red, 60 a recovered');
});

test("a holiday counts as another weekday, by the host's set", () => {
  const rules = 'HOST=*\nMAIL office TIME=W:0800:1700\nMAIL standby TIME=60:0000:2400';
  const holidays = 'HOLIDAYLIKEWEEKDAY=0\n[at]\nEpiphany:type=static month=1 day=6\n';
  expect(play({ rules, holidays, hosts: '127.0.0.3 db # holidays=at' }, '0 red')).toBe('0 standby red');
  expect(play({ rules, holidays, hosts: '127.0.0.3 db' }, '0 red')).toBe('0 office red');
});

test.each([
  // From 01:00 local time. In spring 02:00 becomes 03:00, and in autumn 03:00 becomes 02:00.
  ['2027-03-28T01:00+01:00', 'REPEAT=90', '0 a red, 90 a red, 180 a red'],
  ['2027-10-31T01:00+02:00', 'REPEAT=90', '0 a red, 90 a red, 180 a red'],
  ['2027-03-28T01:00+01:00', 'DURATION>2h REPEAT=1d', '120 a red'],
  ['2027-10-31T01:00+02:00', 'DURATION>2h REPEAT=1d', '120 a red'],
  ['2027-03-28T01:00+01:00', 'TIME=*:0330:0900 REPEAT=1d', '90 a red'],
  ['2027-10-31T01:00+02:00', 'TIME=*:0330:0900 REPEAT=1d', '210 a red'],
  ['2027-03-28T01:00+01:00', 'TIME=*:0215:0245 REPEAT=45', ''],
  ['2027-10-31T01:00+02:00', 'TIME=*:0215:0245 REPEAT=45', '75 a red, 135 a red'],
])('over the change of summer time from %s, with %s', (start, words, sent) => {
  vi.stubEnv('TZ', 'Europe/Berlin');
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(play(`HOST=* MAIL a ${words}`, '0 red, 240 end', Date.parse(start) / 1000)).toBe(sent);
});

test.each([60, -60, -20])('a clock that is set by %i minutes moves no repeat, escalation or end of an ack', (step) => {
  const rules = `${ANY}MAIL a\nMAIL b DURATION>20 REPEAT=1d`;
  expect(play(rules, `0 red, 5 clock ${step}, 40 end`)).toBe('0 a red, 20 b red, 30 a red');
  expect(play(rules, `0 red, 1 ack 44, 5 clock ${step}, 6 restart, 50 end`)).toBe('0 a red, 45 a red, 45 b red');
});
