import { describe, expect, test } from 'vitest';
import { NOON, testDaemon } from '../support/daemon.js';

describe('a status that runs out', () => {
  test.each([
    { name: 'keeps its colour through its last valid second', wait: 1800, want: 'green' },
    { name: 'is purple one second later', want: 'purple' },
    { name: 'is clear when the ping is red', ping: 'red', want: 'clear' },
    { name: 'is clear when the ping is blue', ping: 'blue', want: 'clear' },
    { name: 'is purple when the ping is green', ping: 'green', want: 'purple' },
    { name: 'is purple with noclear', ping: 'red', tags: 'noclear', want: 'purple' },
    { name: 'is clear on a dialup host', tags: 'dialup', want: 'clear' },
    { name: 'is blue in planned downtime', tags: 'dialup DOWNTIME=W:1200:1230', want: 'blue' },
    { name: 'is purple after the last minute of downtime', tags: 'DOWNTIME=W:1200:1229', want: 'purple' },
    { name: 'is purple when the downtime is for another day', tags: 'DOWNTIME=06:1200:1300', want: 'purple' },
    { name: 'is blue in downtime across midnight', tags: 'DOWNTIME=*:2300:1300', want: 'blue' },
    { name: 'stays with --no-purple', flags: { 'no-purple': true }, want: 'green' },
    { name: 'follows STATUSLIFETIME', env: { STATUSLIFETIME: '5' }, wait: 301, want: 'purple' },
  ])('$name', ({ tags = '', ping, flags, env, wait = 1801, want }) => {
    const { say, after, field } = testDaemon({ hosts: `127.0.0.2 web # ${tags}`, flags, env });
    say('status web.cpu green');
    if (ping) say(`status+1d web.conn ${ping}`);
    after(wait);
    expect(field('web.cpu', 'color')).toBe(want);
  });

  test('is posted by xymond with its old text, once in each lifetime', () => {
    const { say, after, posts } = testDaemon();
    say('status+5 web.cpu green old text');
    posts();
    after(301);
    expect(posts('page')).toEqual([expect.stringMatching(/\|xymond\|web\|cpu\|.*\|purple\|green\|.*\n.*old text/)]);
    after(300);
    expect(posts('page')).toEqual([]);
    after(1);
    expect(posts('page')).toHaveLength(1);
  });

  test('shows the cause of downtime, and turns purple within a minute of its end', () => {
    const { say, after, field } = testDaemon({ hosts: '127.0.0.2 web # DOWNTIME=cpu:*:1200:1240:backup' });
    say('status web.cpu green');
    after(1801);
    expect(field('web.cpu', 'color,dismsg')).toBe('blue|backup');
    after(700);
    expect(field('web.cpu', 'color,dismsg')).toBe('purple|');
  });

  test('is removed if it is a summary', () => {
    const { say, after } = testDaemon();
    say('summary summary.a.b green http://127.0.0.1/');
    expect(say('xymondboard fields=testname')).toBe('a.b\n');
    after(1801);
    expect(say('xymondboard')).toBe('');
  });

  test.each([
    { purpleFor: 1200, since: NOON },
    { purpleFor: 1201, since: NOON + 301 + 1201 },
  ])('and is red again after $purpleFor s dates from $since', ({ purpleFor, since }) => {
    const { say, after, field } = testDaemon();
    say('status+5 web.cpu red');
    after(301);
    after(purpleFor);
    say('status+5 web.cpu red');
    expect(field('web.cpu', 'color,lastchange')).toBe(`red|${since}`);
  });
});

describe('a delay', () => {
  test.each([
    { tags: 'delayred=cpu:10', sent: 'red', wait: 599, want: 'yellow' },
    { tags: 'delayred=cpu:10', sent: 'red', wait: 600, want: 'red' },
    { tags: 'delayyellow=cpu:10', sent: 'yellow', wait: 599, want: 'green' },
    { tags: 'delayyellow=cpu:10', sent: 'yellow', wait: 600, want: 'yellow' },
    { flags: { 'delay-red': 10, 'delay-yellow': 5 }, sent: 'red', wait: 299, want: 'green' },
    { flags: { 'delay-red': 10, 'delay-yellow': 5 }, sent: 'red', wait: 300, want: 'yellow' },
    { flags: { 'delay-red': 10 }, tags: 'delayred=cpu:1', sent: 'red', wait: 60, want: 'red' },
  ])('of $tags $flags shows $sent as $want after $wait s', ({ tags = '', flags, sent, wait, want }) => {
    const { say, after, field } = testDaemon({ hosts: `127.0.0.2 web # ${tags}`, flags });
    say(`status web.cpu ${sent}`);
    after(wait);
    say(`status web.cpu ${sent}`);
    expect(field('web.cpu', 'color')).toBe(want);
  });
});

describe('flapping', () => {
  const flip = (say, column) => {
    for (let round = 0; round <= 12; round++) say(`status web.${column} ${round % 2 ? 'red' : 'green'}`);
  };

  test('spares each entry of a noflap list, and no other name', () => {
    const { say, field } = testDaemon({ hosts: '127.0.0.2 web # noflap=queue,imaps,jobs' });
    const columns = ['queue', 'imaps', 'jobs', 'imap'];
    for (const column of columns) flip(say, column);
    expect(columns.map((column) => field(`web.${column}`, 'color'))).toEqual(['green', 'green', 'green', 'red']);
    expect(say('hostinfo')).toContain('noflap=queue,imaps,jobs');
  });

  test.each([
    { wait: 599, want: 'red' },
    { wait: 600, want: 'green' },
  ])('is $want after $wait calm seconds of 600', ({ wait, want }) => {
    const { say, after, field } = testDaemon({ flags: { 'flap-seconds': 600 } });
    flip(say, 'cpu');
    after(wait);
    say('status web.cpu green');
    expect(field('web.cpu', 'color')).toBe(want);
  });
});

describe('maintenance', () => {
  test('a disable ends with the first report after its time, and says so', () => {
    const { say, after, field, posts } = testDaemon();
    say('status web.cpu red');
    say('disable web.cpu 10 fan');
    after(599);
    say('status web.cpu red');
    expect(field('web.cpu', 'color')).toBe('blue');
    posts();
    after(1);
    say('status web.cpu red');
    expect(field('web.cpu', 'color,dismsg')).toBe('red|');
    expect(posts('enadis')).toEqual([expect.stringContaining('|web|cpu|0|\n@@\n')]);
  });

  test.each(['-1', '52w'])('a silent column goes purple once a disable for %s is lifted', (duration) => {
    const { say, after, field } = testDaemon();
    say('status web.cpu red');
    say(`disable web.cpu ${duration} fan`);
    after(7200);
    expect(field('web.cpu', 'color')).toBe('blue');
    say('enable web.cpu');
    after(1);
    expect(field('web.cpu', 'color')).toBe('purple');
  });

  test('an ack runs out, and a cookie is replaced after a day', () => {
    const { say, after, field } = testDaemon();
    say('status+1w web.cpu red');
    const cookie = field('web.cpu', 'cookie');
    say(`xymondack ${cookie} 10 mine`);
    after(600);
    say('status+1w web.cpu red');
    expect(field('web.cpu', 'acktime,ackmsg,cookie')).toBe(`0||${cookie}`);
    after(86_400);
    say('status web.cpu red');
    expect(field('web.cpu', 'cookie')).not.toBe(cookie);
  });

  test.each([
    { greenFor: 720, isKept: true },
    { greenFor: 721, isKept: false },
  ])('a critical ack after $greenFor green seconds is kept: $isKept', ({ greenFor, isKept }) => {
    const { say, after, field } = testDaemon();
    say('combo\nstatus web.cpu red\n\nstatus web.disk green');
    say('ackinfo web.*\n1\n9000\nops\nlooking');
    expect(field('web.disk', 'acklist')).toBe('');
    say('status web.cpu green');
    after(greenFor);
    say('status web.cpu red');
    after(1000);
    expect(field('web.cpu', 'acklist')).toBe(isKept ? `${NOON}:${NOON + 9000}:1:ops:looking\\n` : '');
  });

  test('a scheduled command runs on time, under the guard of its own kind', () => {
    const { say, after, field } = testDaemon({ flags: { 'admin-senders': '127.0.0.9' } });
    say('status web.cpu red');
    say(`schedule ${NOON + 60} disable web.cpu 5 later`);
    say(`schedule ${NOON + 60} drop web`);
    after(59);
    expect(field('web.cpu', 'color')).toBe('red');
    after(1);
    expect([field('web.cpu', 'color'), say('schedule')]).toEqual(['blue', '']);
  });
});
