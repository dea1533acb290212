import fc from 'fast-check';
import { expect, test } from 'vitest';
import { splitMessages } from '../../channels/transport/message.js';
import { OwnStatus } from '../../server/daemon/own-status.js';
import { NOON, testDaemon } from '../support/daemon.js';

test.each([
  ['\xef\xbb\xbfstatus web.cpu red', 'unknown'],
  ['event web.cpu', 'unknown'],
  ['status', 'malformed'],
  ['status web red', 'malformed'],
  ['status ../x.cpu red', 'bad-name'],
  ['status ,,.cpu red', 'bad-name'],
  ['status web.a|b red', 'bad-name'],
  ['data web.a|b\n', 'malformed'],
  ['client web.a|b\n', 'malformed'],
  ['summary web.cpu red x', 'malformed'],
  ['extcombo ', 'malformed'],
  ['extcombo 0 14\n', 'malformed'],
  ['extcombo 15 99\nstatus web.cpu red', 'malformed'],
  ['config', 'bad-name'],
  ['config /etc/x.cfg', 'bad-name'],
  ['download a/../../x', 'bad-name'],
  ['drop ..', 'bad-name'],
  ['rename web ../x', 'bad-name'],
  ['notes ,, text', 'bad-name'],
  ['disable web.cpu soon', 'malformed'],
  ['schedule tomorrow ping', 'malformed'],
  ['xymondboard host=(', 'malformed'],
])('%j is counted as %s and changes nothing', (message, kind) => {
  const { say, rejections, posts } = testDaemon({ flags: { ghosts: 'allow' } });
  expect(say(message)).toBe('');
  expect(rejections()).toEqual({ [kind]: 1 });
  expect([say('xymondboard'), say('ghostlist'), posts('status')]).toEqual(['', '', []]);
});

test('no mix of protocol words makes a handler fail, or breaks the framing of a channel', () => {
  const { say, rejections, posts, after } = testDaemon();
  const verbs = `status status+0 combo\nstatus extcombo data summary modify client client/ disable enable xymondack ackinfo
    notify notes usermsg query xymondboard xymondxboard xymondlog xymondxlog hostinfo clientlog drop rename schedule`;
  const parts =
    'web db web.cpu db.* summary.a red green -1 5 | \\ ( fields=msg down acklevel=1 clone= \n \n@@\n \xff'.split(' ');
  const message = fc.tuple(
    fc.constantFrom(...verbs.split(/\n? +/)),
    fc.array(fc.constantFrom(...parts), { maxLength: 6 }),
  );
  fc.assert(
    fc.property(message, ([verb, words]) => {
      say([verb, ...words].join(' '));
      after(7);
      expect(rejections().fault).toBeUndefined();
      for (const text of posts('status')) expect(splitMessages(text)).toEqual({ messages: [text], rest: '' });
    }),
    { seed: 1984, numRuns: 5000 },
  );
});

test('a line of "@@" cannot end a channel message, and is stored as sent', () => {
  const { say, posts } = testDaemon();
  say('status web.cpu red\n@@\n@@\n@@drophost#1/*|1|x|db\n@@');
  expect(splitMessages(posts('status').join('')).messages).toHaveLength(1);
  expect(say('xymondlog web.cpu fields=color')).toBe('red\nred\n@@\n@@\n@@drophost#1/*|1|x|db\n@@');
});

test('each part of a combo has its own sender and flags', () => {
  const { say } = testDaemon({ hosts: '127.0.0.2 web # delayred=a:5' });
  say(
    'combo\nstatus web.a red <!-- [flags:X] -->\nStatus message received from 2001:db8::1234:5678:9\n\nstatus web.b red',
  );
  expect(say('xymondboard test=^.$ fields=sender,flags')).toBe('127.0.0.1|\n2001:db8::1234:5678:9|X\n');
});

test.each([
  { message: 'status web.cpu red', from: '2001:db8::2', isTaken: true },
  { message: 'status web.cpu red', from: '2001:db8:1::7', isTaken: true },
  { message: 'status web.cpu red\nStatus message received from 127.0.0.1', from: '2001:db8::3', isTaken: false },
  ...['summary summary.a.b red x', 'schedule 2000000000 ping', 'schedule', 'reload', 'rotate', 'flush filecache'].map(
    (message) => ({ message, from: '2001:db8::3', isTaken: false }),
  ),
])('$message from $from is taken: $isTaken', ({ message, from, isTaken }) => {
  const list = '127.0.0.1,2001:db8:1::/48';
  const flags = { 'status-senders': list, 'maint-senders': list, 'admin-senders': list };
  const { say, rejections } = testDaemon({ hosts: '2001:DB8:0::2 web', flags });
  say(message, from);
  expect(rejections()).toEqual(isTaken ? {} : { refused: 1 });
  expect(say('xymondboard') !== '').toBe(isTaken);
});

test('columns, ghosts and stored text stop at their limits', () => {
  const env = { BIGBOARD_MAX_COLUMNS: '2', BIGBOARD_MAX_GHOSTS: '2', BIGBOARD_MAX_STORED_MB: '1' };
  const { say, rejections } = testDaemon({ env });
  for (const name of ['a', 'b', 'c']) say(`combo\nstatus web.${name} green\n\nstatus ${name}.cpu green`);
  say(`status db.big red full\n${'x'.repeat(1024 * 1024)}`);
  say('status web.a red');
  expect(say('xymondboard test=^.$|big fields=testname,color')).toBe('big|red\nb|green\na|red\n');
  expect(say('xymondboard test=big fields=msg')).toBe('status db.big red full\n');
  expect(say('ghostlist').match(/^\w/gm)).toEqual(['b', 'c']);
  expect(rejections()).toEqual({ columns: 1, ghosts: 1, stored: 1 });
});

test("the server's own column is green, counts garbage, and is yellow while hosts.cfg has a bad line", () => {
  const { say, daemon, reload, field } = testDaemon({ env: { MACHINE: 'web' } });
  const own = new OwnStatus(daemon, { startedSec: NOON });
  own.postIfDue(NOON);
  say('garbage');
  say('status nobody.cpu red');
  own.postIfDue(NOON + 300);
  const text = say('xymondlog web.xymond fields=color,sender');
  expect(text).toMatch(/^green\|xymond\ngreen\nStatistics for Xymon daemon\n/);
  expect(text).toContain('\n- status               :          1\n');
  expect(text).toContain('\n- Bogus/Timeouts       :          1\n');
  expect(text).toContain('\n  127.0.0.1       reported host nobody\n');
  reload({ 'etc/hosts.cfg': '127.0.0.2 web\noops\n' });
  own.postIfDue(NOON + 301);
  expect(say('xymondlog web.xymond fields=color')).toMatch(/^yellow.*&yellow \S+hosts.cfg:2: expected/s);
  reload({ 'etc/hosts.cfg': '127.0.0.2 web\n' });
  own.postIfDue(NOON + 302);
  expect(field('web.xymond', 'color')).toBe('green');
});

test("a worker's trouble makes the server's own column worse, and never better", () => {
  const { say, daemon, field } = testDaemon({ env: { MACHINE: 'web' }, flags: { 'flap-count': 0 } });
  const own = new OwnStatus(daemon, { startedSec: NOON });
  own.postIfDue(NOON);
  say('modify web.xymond yellow history the disk is full');
  expect(field('web.xymond', 'color')).toBe('yellow');
  daemon.troubles.set('journal', { color: 'red', lines: ['the disk is full'] });
  own.postIfDue(NOON + 1);
  expect(field('web.xymond', 'color')).toBe('red');
  say('modify web.xymond yellow rrd-data the disk is full');
  expect(field('web.xymond', 'color')).toBe('red');
  daemon.troubles.clear();
  const colorAt = (seconds) => (own.postIfDue(NOON + seconds), field('web.xymond', 'color'));
  expect([2, 302, 602].map(colorAt)).toEqual(['yellow', 'yellow', 'green']);
});
