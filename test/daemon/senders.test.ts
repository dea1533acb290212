import { describe, expect, test } from 'vitest';
import { extendedCombo } from '../../lib/protocol/extcombo.js';
import { dispatch } from '../../server/daemon/commands/dispatch.js';
import { parseAddressMap } from '../../server/daemon/network/data-network.js';
import { testDaemon } from '../support/daemon.js';

describe('a certificate', () => {
  function certified(names, flags = {}) {
    const hosts = '127.0.0.2 web # CLIENT:www\n127.0.0.1 db\n0.0.0.0 roaming\n';
    const rig = testDaemon({ hosts, flags });
    const say = (text) => dispatch(rig.daemon, { text, peer: '127.0.0.1', certifiedNames: names, nowSec: rig.nowSec });
    return { rig, say };
  }
  const LOOPBACK = Object.fromEntries(
    ['status', 'maint', 'admin', 'www'].map((guard) => [`${guard}-senders`, '127.0.0.1']),
  );
  const FORBIDDEN = [
    ...['status db.cpu green', 'status roaming.cpu green', 'status ghost.cpu green', 'status db.other.cpu green'],
    ...['combo\nstatus db.cpu green', 'data db.x\n1', 'client db.linux', 'modify db.cpu green s c', 'query db.cpu'],
    ...['summary summary.a.b red x', 'usermsg db', 'notes db', 'config hosts.cfg', 'download x', 'notify db.cpu x'],
    ...['disable db.* 5', 'enable db.*', 'xymondack 1 5 x', 'ackinfo db.cpu\n1\n60\noncall\nx', 'schedule'],
    ...['schedule 1 drop db', 'xymondboard', 'xymondxboard', 'xymondlog db.cpu', 'hostinfo', 'clientlog db'],
    ...['ghostlist', 'multisrclist', 'senderstats', 'drop web', 'drop db', 'rename web x', 'reload', 'rotate'],
  ];

  test.each([{}, LOOPBACK, { ghosts: 'allow' }, { ghosts: 'match' }])(
    'gets nothing from its address, with %j',
    (flags) => {
      const { rig, say } = certified(['web'], flags);
      rig.say('status db.cpu red');
      for (const message of FORBIDDEN.flatMap((each) => [each, extendedCombo([each])])) {
        const before = rig.rejections().refused ?? 0;
        expect(say(message) ?? '', message).toBe('');
        expect(rig.rejections().refused, message).toBe(before + 1);
      }
      expect([rig.field('db.cpu', 'color'), rig.say('ghostlist')]).toEqual(['red', '']);
    },
  );

  test.each(['web', 'www'])('for %s reports for its host from any address, whatever a mark says', (name) => {
    const { rig, say } = certified([name], { 'status-senders': '192.0.2.1' });
    say('combo\nstatus db.cpu red\n\nstatus WEB.cpu red\nStatus message received from 192.0.2.1\n');
    expect(rig.say('xymondboard test=cpu fields=hostname,sender')).toBe('web|127.0.0.1\n');
  });

  test('is not matched to a host of another domain', () => {
    const { rig, say } = certified(['db.other'], { ghosts: 'match' });
    say('status db.other.cpu red');
    expect(rig.field('db.cpu', 'color')).toBe('');
    rig.say('status db.other.cpu green');
    say('status db.other.cpu red');
    expect(rig.field('db.cpu', 'color')).toBe('green');
  });
});

describe('--data-network', () => {
  test.each([
    ['10.1.0.0/16', '172.16.0.0/16', '172.16.4.7', '10.1.4.7'],
    ['10.1.0.0/16', '172.16.0.0/16', '172.17.4.7', '172.17.4.7'],
    ['10.1.0.0/16', '172.16.0.0/24,192.168.5.0/24', '192.168.5.7', '10.1.5.7'],
    ['10.1.0.128/25', '172.16.0.0/25', '172.16.0.127', '10.1.0.255'],
    ['10.1.0.0/16', '172.16.0.0/16', 'xymond', 'xymond'],
    ['127.0.0.0/24', '172.16.0.0/24', '172.16.0.1', '172.16.0.1'],
    ['2001:db8:1::/64', 'fd00::/64', 'fd00::a:7', '2001:db8:1::a:7'],
  ])('%s from %s makes %s %s', (data, control, address, mapped) => {
    expect(parseAddressMap(data, control)(address)).toBe(mapped);
  });

  test.each([
    ['10.1.0.0/16', undefined, 'need each other'],
    ['10.1.0.0', '172.16.0.0/16', 'takes a network like'],
    ['10.1.0.0/33', '172.16.0.0/16', 'takes a network like'],
    ['10.1.0.0/16', '0.0.0.0/0', 'is larger'],
    ['10.1.0.0/16', '10.1.2.0/24', 'lies within'],
    ['10.1.0.0/16', 'fd00::/120', 'must be IPv4'],
  ])('%s from %s is refused', (data, control, words) => {
    expect(() => parseAddressMap(data, control)).toThrow(words);
  });

  test('lets a host speak for itself over the control network, and keeps the rights of a listed address', () => {
    const networks = { 'data-network': '10.1.0.0/16', 'control-network': '172.16.0.0/16' };
    const lists = { 'status-senders': '127.0.0.1', 'admin-senders': '172.16.0.9' };
    const rig = testDaemon({ hosts: '10.1.4.7 web\n', flags: { ...networks, ...lists } });
    rig.say(extendedCombo(['status web.cpu red']), '172.16.4.7');
    for (const other of ['172.16.4.8', '172.17.4.7']) rig.say('status web.cpu green', other);
    rig.say('status web.disk red\nStatus message received from 172.16.4.7\n');
    rig.say('drop web', '10.1.0.9');
    expect(rig.say('xymondboard color=red fields=testname,sender')).toBe('disk|10.1.4.7\ncpu|10.1.4.7\n');
    rig.say(`schedule ${rig.nowSec + 1} drop web`, '172.16.0.9');
    rig.after(2);
    expect(rig.say('xymondboard color=red')).toBe('');
  });
});
