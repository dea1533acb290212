import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { testDaemon } from '../support/daemon.js';

const BOTH = '127.0.0.2 web\n127.0.0.3 db\n';

describe('a host that leaves hosts.cfg', () => {
  test.each([
    { awayFor: 3600, want: 'red|mine' },
    { awayFor: 3601, want: '' },
  ])('is hidden, and back after $awayFor s has "$want"', ({ awayFor, want }) => {
    const { say, after, field, reload, posts } = testDaemon();
    say('status+1d web.cpu red');
    say(`xymondack ${field('web.cpu', 'cookie')} 1d mine`);
    posts();
    reload({ 'etc/hosts.cfg': '' });
    expect(posts('page').map((text) => text.replace(/#.*xymond/, ''))).toEqual([
      '@@dropstate|web\n@@\n',
      '@@reload|\n@@\n',
    ]);
    expect(say('xymondboard') + say('query web.cpu')).toBe('');
    after(awayFor);
    reload({ 'etc/hosts.cfg': BOTH });
    expect(field('web.cpu', 'color,ackmsg')).toBe(want);
  });

  test('can still be renamed, and the newer of two columns stays', () => {
    const { say, after, reload } = testDaemon();
    say('combo\nstatus web.cpu red old\n\nstatus web.disk yellow old');
    reload({ 'etc/hosts.cfg': '127.0.0.2 www' });
    after(1);
    say('status www.cpu green new');
    say('rename web www\n');
    expect(say('xymondboard test=cpu|disk fields=hostname,line1')).toBe('www|yellow old\nwww|green new\n');
  });
});

test.each(['etc/hosts.cfg', 'etc/branch.cfg'])('hosts stay in sight while %s cannot be read', (file) => {
  const { say, after, field, reload, home, daemon } = testDaemon({
    hosts: 'include branch.cfg',
    files: { 'etc/branch.cfg': BOTH },
  });
  say('status+1d web.cpu red');
  rmSync(join(home, file));
  reload();
  after(7200);
  expect(field('web.cpu', 'color')).toBe('red');
  expect(daemon.troubles.get('hosts').lines).toEqual([expect.stringContaining('it does not exist')]);
});

test('NOTBEFORE and NOTAFTER count to the minute', () => {
  const { say, after } = testDaemon({ hosts: '127.0.0.2 web # NOTBEFORE:202701061201 NOTAFTER:202701061202' });
  const answers = [59, 1, 60, 1].map((wait) => {
    after(wait);
    say('status web.cpu green');
    return say('query web.cpu');
  });
  expect(answers).toEqual(['', 'green \n', 'green \n', '']);
  expect(say('hostinfo')).toContain('NOTBEFORE:202701061201');
});

test.each([
  { ghosts: 'log', board: '', listed: true },
  { ghosts: 'drop', board: '', listed: false },
  { ghosts: 'allow', board: 'web.example.com\n', listed: false },
  { ghosts: 'match', board: 'web\n', listed: false },
])('--ghosts=$ghosts', ({ ghosts, board, listed }) => {
  const { say } = testDaemon({ flags: { ghosts } });
  say('status web,example,com.cpu red');
  expect([say('xymondboard test=cpu fields=hostname'), say('ghostlist') !== '']).toEqual([board, listed]);
});

test('the CLASS tag wins, and the client configuration is chosen afresh', () => {
  const { say } = testDaemon({
    hosts: '127.0.0.2 web\n127.0.0.3 db # CLASS:data',
    files: { 'etc/client-local.cfg': '[linux]\nl\n[aix]\na\n[data]\nd\n' },
  });
  expect(['web.linux', 'web.aix', 'db.linux'].map((who) => say(`client ${who}\n`))).toEqual(['l\n', 'a\n', 'd\n']);
});

test('data of a collector that has gone silent is forgotten', () => {
  const { say, after } = testDaemon();
  say('client/extra web.linux\n[a]\n');
  after(961);
  say('client web.linux\n[b]\n');
  after(0);
  expect(say('clientlog web')).toBe('\n[collector:]\nclient web.linux\n[b]\n');
});

test('drop and rename reach the workers under the name in hosts.cfg', () => {
  const { say, posts } = testDaemon({ hosts: '127.0.0.2 Web.test # CLIENT:alias' });
  say('combo\nstatus alias.cpu red\n\nstatus alias.disk green');
  posts();
  say('rename alias CPU disk');
  expect(say('xymondboard test=disk fields=color')).toBe('red\n');
  say('drop web,test \n');
  expect(say('xymondboard')).toBe('');
  say('rotate');
  expect(posts('user').map((text) => text.replace(/#.*?\|.*?\|.*?\|/, ' ').split('\n')[0])).toEqual([
    '@@renametest Web.test|cpu|disk',
    '@@drophost Web.test',
    '@@logrotate ',
  ]);
});

test('a colour filter follows every change', () => {
  const { say } = testDaemon();
  const steps = ['status web.cpu green', 'status web.cpu red', 'status db.x green', 'rename web db', 'drop db cpu'];
  const seen = steps.map((step) => say(step) + say('xymondboard color=red fields=hostname'));
  expect(seen).toEqual(['', 'web\n', 'web\n', 'db\n', '']);
});

test('a departed host is renamed or dropped before one that has its name as an alias', () => {
  const { say, reload, posts, field } = testDaemon();
  say('combo\nstatus web.cpu red\n\nstatus db.cpu red');
  reload({ 'etc/hosts.cfg': '127.0.0.2 www # CLIENT:web\n127.0.0.3 sql # CLIENT:db' });
  say('status db.cpu green');
  posts();
  say('rename web www');
  say('drop db');
  expect([field('www.cpu', 'color'), field('sql.cpu', 'color')]).toEqual(['red', 'green']);
  expect(posts('user').join('')).toMatch(/\|web\|www\n.*\|db\n/s);
});

test('a client can change its class after a reload', () => {
  const { say, reload } = testDaemon({ hosts: '127.0.0.2 web' });
  const classAfter = (name) => say(`client web.linux ${name}\n`) + say('hostinfo fields=XMH_CLASS');
  expect([classAfter('one'), classAfter('two')]).toEqual(['one\n', 'one\n']);
  reload({ 'etc/hosts.cfg': '127.0.0.2 web # ssh' });
  expect(classAfter('two')).toBe('two\n');
});

test('with --ghosts=allow, only what is stored counts towards the limit', () => {
  const { say } = testDaemon({ flags: { ghosts: 'allow' }, env: { BIGBOARD_MAX_GHOSTS: '1' } });
  for (const text of ['query a.cpu', 'data b.x\n', 'status c.cpu red', 'status d.cpu red']) say(text);
  expect(say('xymondboard test=cpu fields=hostname')).toBe('c\n');
});
