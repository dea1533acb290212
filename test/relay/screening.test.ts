import fc from 'fast-check';
import { expect, test } from 'vitest';
import { extendedCombo } from '../../lib/protocol/extcombo.js';
import { withDelay, withOrigin } from '../../lib/protocol/origin.js';
import { parseRights, screen } from '../../lib/protocol/screening.js';
import { cacheAddress, parsePulled } from '../../server/fetch/pull.js';
import { testDaemon } from '../support/daemon.js';

const SENDER = '192.0.2.7';
const only = (...given) => parseRights((right) => [right, given.includes(right) ? SENDER : '']);
const MARK = `\nStatus message received from ${SENDER}\n`;

test.each([
  ['status', ['status+5 a.b red', 'data a.b', 'client a.linux', 'client/x a.linux', 'modify a.b red s c', 'ping']],
  ['query', ['query a.b', 'config hosts.cfg', 'download x']],
  ['www', ['xymondboard', 'hobbitdxboard', 'xymondlog a.b', 'clientlog a', 'hostinfo', 'ghostlist', 'schedule\n']],
  [
    'maint',
    ['disable a.* 1', 'enable a.b', 'xymondack 1 1', 'notes a', 'schedule 1 disable a.b 1', 'schedule cancel 1'],
  ],
  [
    'admin',
    ['drop a', 'rename a b', 'reload', 'schedule 1 drop a', 'schedule 1 schedule 2 drop a', ' drop a', 'novel'],
  ],
])('the right %s, and no other, passes its verbs', (right, messages) => {
  const others = only(...['status', 'query', 'www', 'maint', 'admin'].filter((each) => each !== right));
  for (const message of messages) {
    expect(screen(message, SENDER, only(right)).passed, message).toHaveLength(1);
    expect(screen(message, SENDER, others)).toMatchObject({ passed: [], refused: [{ needs: right }] });
  }
});

test.each([
  ['a combo', 'combo\nstatus a.b red\n\nstatus a.c red', [`status a.b red\n${MARK}`, `status a.c red${MARK}`], true],
  ['an extcombo', extendedCombo(['drop a', 'combo\nstatus a.b red', 'ping']), [`status a.b red${MARK}`], true],
  ['a nested extcombo', extendedCombo(['dummy', extendedCombo(['drop a'])]), ['dummy'], false],
  ['bad offsets', 'extcombo 5 9\ndrop a', [], false],
  ['a NUL', 'status a.b red\0drop a', [`status a.b red${MARK}`], true],
])('%s is judged part by part', (_, message, texts, isWhole) => {
  const screened = screen(message, SENDER, only('status'));
  expect([screened.passed.map(({ text }) => text), screened.isWhole]).toEqual([texts, isWhole]);
});

test.each([
  ['combo', (count) => `combo\n${Array(count).fill('status').join('\n\n')}`],
  ['extcombo', (count) => extendedCombo(Array(count).fill('status'))],
])('a %s may have 20,000 parts and no more', (_, batchOf) => {
  const passed = (count) => screen(batchOf(count), SENDER, only('status')).passed.length;
  expect([passed(20_000), passed(20_001)]).toEqual([20_000, 0]);
});

test('what a reporter gets past the screen neither drops, disables nor reads', () => {
  const rig = testDaemon();
  rig.say('status db.cpu red secret');
  const piece = fc.constantFrom(
    ...'status web.a red|combo\n|\n\n|\0| |client|log db|drop db|disable db.* 9|schedule 1 |xymondboard|data|modify'.split(
      '|',
    ),
  );
  const text = fc.array(piece, { minLength: 1, maxLength: 5 }).map((pieces) => pieces.join(''));
  const property = fc.property(fc.oneof(text, fc.array(text).map(extendedCombo)), (message) => {
    for (const part of screen(message, SENDER, only('status')).passed) expect(rig.say(part.text)).toBe('');
    expect([rig.field('db.cpu', 'color'), rig.say('schedule')]).toEqual(['red', '']);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('the first mark stays, and delays add up', () => {
  const marked = withOrigin(withDelay('client a.linux\n[df]\nx', 5), SENDER);
  expect(withDelay(withOrigin(marked, '192.0.2.8'), 7)).toBe(
    `client a.linux\n[df]\nx\n[msgcache]\nCachedelay: 12\n\n[proxy]\nClientIP:${SENDER}\n`,
  );
  expect(withDelay(withOrigin(`status a.b red${MARK}`, '192.0.2.8'), 7)).toBe(`status a.b red${MARK}`);
});

test.each([
  ['PULLDATA', '192.0.2.1', '192.0.2.1', 1984],
  ['=:99', '192.0.2.1', '192.0.2.1', 99],
  ['=192.0.2.2', '192.0.2.1', '192.0.2.2', 1984],
  ['=0.0.0.0:99', '0.0.0.0', 'dmz', 99],
])('pulldata %s on %s', (PULLDATA, ip, host, port) => {
  expect(cacheAddress({ name: 'dmz', ip, items: { PULLDATA } }, 1984)).toEqual({ host, port });
});

test('a cut answer of msgcache gives its whole messages, and says that it is cut', () => {
  const cached = fc.record({ text: fc.string({ minLength: 1, unit: 'binary-ascii' }), ageSec: fc.nat() });
  const property = fc.property(fc.array(cached, { minLength: 1 }), (messages) => {
    const index = messages.map(({ text, ageSec }) => `${text.length}:${ageSec} `).join('');
    const reply = `${index}\n${messages.map(({ text }) => text).join('')}`;
    expect(parsePulled(reply)).toEqual({ messages, isWhole: true });
    expect(parsePulled(reply.slice(0, -1))).toEqual({ messages: messages.slice(0, -1), isWhole: false });
  });
  fc.assert(property, { seed: 1 });
  expect([parsePulled('').isWhole, parsePulled('SSH-2.0\n').isWhole]).toEqual([true, false]);
});
