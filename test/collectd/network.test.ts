import { spawnSync } from 'node:child_process';
import dgram from 'node:dgram';
import dns from 'node:dns/promises';
import { once } from 'node:events';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { planBindings, planRoute } from '../../server/collectd/network/addresses.js';
import { readUsers } from '../../server/collectd/network/auth-file.js';
import { PacketBuilder } from '../../server/collectd/network/builder.js';
import { Inlet } from '../../server/collectd/network/inlet.js';
import { kernelDropCounter } from '../../server/collectd/network/kernel-drops.js';
import { parsePacket } from '../../server/collectd/network/parser.js';
import { unseal } from '../../server/collectd/network/security.js';
import { SentTimes } from '../../server/collectd/network/sent-times.js';
import { bindAll, connect } from '../../server/collectd/network/sockets.js';
import { Types } from '../../server/collectd/types/types.js';
import { diagnosticsOf, sample, startInProcess } from '../support/collectd.js';
import { freePort } from '../support/ports.js';
import { scratchFolder, until } from '../support/site.js';
import { packetOf, udpPeer } from '../support/udp.js';

const conf = (...lines) => `LoadPlugin network\n<Plugin network>\n${lines.join('\n')}\n</Plugin>\n`;
const block = (key, host, port, ...lines) => `<${key} "${host}" "${port}">\n${lines.join('\n')}\n</${key}>`;
const listen = (port, ...lines) => block('Listen', '127.0.0.1', port, ...lines);
const server = (port, ...lines) => block('Server', '127.0.0.1', port, ...lines);
const figuresOf = ({ instance }) => instance.running[0].figures();
const gauge = (host, more) => sample(`${host}/p/gauge`, 1, more);
const WARNING = { id: gauge('h').id, timeSec: 1_700_000_000, severity: 'WARNING', message: 'hi' };
const onLinux = test.runIf(process.platform === 'linux');

function contentOf(packets) {
  const found = [];
  const sink = { sample: ({ id }) => found.push(id.host), notification: ({ message }) => found.push(message) };
  for (const each of packets) parsePacket(each, undefined, { types: new Types(new Map()) }, sink);
  return found;
}

/** Replaces a function of one of Node's modules for this test. */
function replace(module, name, replacement) {
  const spy = vi.spyOn(module, name).mockImplementation(replacement);
  syncBuiltinESMExports();
  onTestFinished(() => (spy.mockRestore(), syncBuiltinESMExports()));
}

test.each([
  ['Listen "::1" 70000', 'Listen takes a host and a port'],
  ['Server "::1" "no-such-service"', 'Server takes a host and a port'],
  ['Server "host:25826"', 'Server takes a host and a port'],
  ['Listen "::1"\nListen "::1" "25826"', 'an earlier Listen has the same address and port'],
  [listen(1, 'SecurityLevel Sign'), 'SecurityLevel Sign needs an AuthFile, so this Listen is left out'],
  [listen(1, 'AuthFile "@DIR@/none"'), 'none: no user is known, since it cannot be read'],
  [listen(1, 'Interface "lo"'), 'Interface has no effect on a single address'],
  [server(1, 'SecurityLevel Encrypt', 'Username "u"'), 'and a Password, so this Server is left out'],
  [server(1, 'Username "u"', 'Password "p"'), 'Password has no effect without a SecurityLevel'],
  [server(1, 'BindAddress "eth0"'), 'BindAddress takes an IP address'],
  ['TimeToLive 256', 'TimeToLive takes a number from 1 up to 255'],
  ['MaxPacketSize 1023', 'MaxPacketSize takes a number from 1024 up to 65535'],
])('%j is named as a fault', async (text, want) => {
  expect(await diagnosticsOf(conf(text))).toEqual([expect.stringContaining(want)]);
});

describe('an AuthFile', () => {
  test.each([
    ['a byte-order mark and CRLF', '\ufeffu: p\r\nv: q\r\n', 'p'],
    ['UTF-16', Buffer.from('\ufeffu: p\r\n', 'utf16le'), 'p'],
    ['comments, indents and a no-break space', '# u: x\n\n  u :\u00a0p', 'p'],
    ['a colon, a hash and a backslash in the password', 'u:a:b #c\\\nv: q', 'a:b #c\\'],
    ['blanks at the end that are meant', 'u: p \n', 'p '],
    ['blanks at the end that are not', 'u: p \n', 'p'],
    ['a user twice', 'u: p\nu: wrong\n', 'p'],
  ])('may have %s', (_, content, password) => {
    const { secrets } = readUsers(`${scratchFolder({ users: content })}/users`);
    const userWith = (tried) =>
      unseal(packetOf(gauge('h'), 'Sign', 'u', tried), 'Sign', (user) => secrets.get(user)).user;
    expect([userWith(password), userWith('wrong')]).toEqual(['u', undefined]);
  });

  test('has its bad lines named but not quoted', () => {
    const { secrets, diagnostics } = readUsers(`${scratchFolder({ users: 'u hunter2\nv:\nw: p' })}/users`);
    expect([...secrets.keys()]).toEqual(['w']);
    expect(diagnostics).toMatchObject(
      [1, 2].map((line) => ({ line, message: 'expected a line like "user: password"' })),
    );
  });
});

describe('receiving', () => {
  test('keeps to the security of each Listen, and follows its AuthFile', async () => {
    const [open, secure, misspelt, peer] = [await freePort(), await freePort(), await freePort(), await udpPeer()];
    const text = conf(
      listen(open),
      listen(secure, 'SecurityLevel "sign"', 'AuthFile "@DIR@/users"'),
      listen(misspelt, 'SecurityLevel Encrypted'),
    );
    const ours = await startInProcess(text, { users: 'u: old' });
    await udpPeer('127.0.0.1', misspelt);
    let sent = 0;
    const deliver = async (port, ...packets) => {
      for (const packet of packets) await peer.send(packet, port);
      sent += packets.length;
      await until(() => figuresOf(ours)['Packets received'] === sent);
    };
    await deliver(open, Buffer.alloc(0), packetOf(gauge('a')), PacketBuilder.notification(WARNING, 1452));
    await deliver(secure, packetOf(gauge('plain')), packetOf(gauge('b'), 'Sign', 'u', 'old'));
    fs.writeFileSync(`${ours.folder}/users`, 'u: newer');
    await deliver(secure, packetOf(gauge('old'), 'Sign', 'u', 'old'), packetOf(gauge('c'), 'Encrypt', 'u', 'newer'));
    fs.rmSync(`${ours.folder}/users`);
    await deliver(secure, packetOf(gauge('gone'), 'Encrypt', 'u', 'newer'));

    const meta = { 'network:received': true, 'network:ip_address': '127.0.0.1' };
    const proved = { ...meta, 'network:username': 'u' };
    expect(ours.written.map((each) => [each.id.host, each.meta])).toEqual([
      ['a', meta],
      ['b', proved],
      ['c', proved],
    ]);
    expect(ours.notifications).toEqual([{ ...WARNING, meta }]);
    expect(ours.troubles()).toEqual([
      `1 packets were cut off: from 127.0.0.1 to port ${open}: it has only 0 bytes`,
      `1 packets were below the SecurityLevel: from 127.0.0.1 to port ${secure}: it is neither signed nor encrypted`,
      `1 packets had a wrong password or were altered: from 127.0.0.1 to port ${secure}: user "u"`,
      expect.stringMatching(/^1 faults were found in an AuthFile: .*users: no user is known/),
      `1 packets named an unknown user: from 127.0.0.1 to port ${secure}: user "u"`,
    ]);
  });

  test('says that a port is taken, and frees the others', async () => {
    const [port, holder] = [await freePort(), await udpPeer()];
    await expect(startInProcess(conf(listen(port), listen(holder.port)))).rejects.toThrow(
      `cannot listen on UDP 127.0.0.1:${holder.port}: the port is in use`,
    );
    await udpPeer('127.0.0.1', port);
  });

  test('reports on itself with ReportStats', async () => {
    const [port, peer] = [await freePort(), await udpPeer()];
    const { written } = await startInProcess(`Interval 0.05\n${conf(listen(port), 'ReportStats true')}`);
    const packet = packetOf([gauge('a'), gauge('b')]);
    await peer.send(packet, port);
    const latest = () =>
      Object.fromEntries(written.map(({ name, values }) => [name.replace('monitor/network/', ''), values]));
    await expect.poll(latest).toMatchObject({
      if_octets: [packet.length, 0],
      if_packets: [1, 0],
      'total_values-dispatch-accepted': [2],
      queue_length: [0],
    });
  });

  /** Holds up this thread while 1,000 packets of 40 kB arrive, which is more than the kernel keeps. */
  async function pauseWithRoomFor(mostBytes) {
    const [port, trouble] = [await freePort(), vi.fn()];
    let taken = 0;
    const bindings = planBindings([{ host: '127.0.0.1', port, listener: 0 }], {});
    const inlet = new Inlet(bindings, { trouble }, ({ datagrams }) => (taken += datagrams.length), mostBytes);
    await inlet.listening();
    // It sends only into an empty buffer, so that the speed of the machine does not count.
    const script = `const socket = require('dgram').createSocket('udp4');
      const isEmpty = () => /:${port.toString(16).toUpperCase()} \\S+ \\S+ 0+:0+ /.test(fs.readFileSync('/proc/net/udp'));
      const send = (left) => {
        while (left % 4 === 0 && !isEmpty());
        if (left === 0) process.exit();
        socket.send(Buffer.alloc(40000), ${port}, '127.0.0.1', () => send(left - 1));
      };
      socket.bind(0, '127.0.0.1', () => send(1000));`;
    spawnSync(process.execPath, ['-e', script], { timeout: 30_000 });
    await inlet.close();
    return { taken, trouble, drops: inlet.countDrops() };
  }

  onLinux('loses nothing to a pause of the main thread, nor at the end', async () => {
    expect(await pauseWithRoomFor(undefined)).toMatchObject({ taken: 1000, drops: { byQueue: 0, byKernel: 0 } });
  });

  onLinux('counts what finds the queue full', async () => {
    const { taken, trouble, drops } = await pauseWithRoomFor(1_000_000);
    expect([taken, drops.byQueue]).toEqual([24, 976]);
    expect(trouble).toHaveBeenCalledWith('packets found the queue full', expect.any(String), expect.any(Number));
  });

  onLinux("reads the kernel's count of drops", async () => {
    const socket = dgram.createSocket({ type: 'udp4', recvBufferSize: 1 }).bind(0, '127.0.0.1');
    onTestFinished(() => void socket.close());
    await once(socket, 'listening');
    const { port } = socket.address();
    socket.connect(port, '127.0.0.1');
    await once(socket, 'connect');
    const drops = kernelDropCounter([port]);
    expect(drops()).toBe(0);
    for (let count = 0; count < 10; count++) socket.send(Buffer.alloc(10_000));
    await expect.poll(drops).toBe(9);
  });
});

describe('passing on', () => {
  test('sends full packets at once and the rest soon, from its BindAddress', async () => {
    const peer = await udpPeer();
    const ours = await startInProcess(conf(server(peer.port, 'BindAddress "127.0.0.2"'), 'MaxPacketSize 1024'));
    const hosts = Array.from({ length: 100 }, (_, index) => `host${index}`);
    for (const host of hosts) ours.bus.dispatch(gauge(host));
    await expect.poll(() => contentOf(peer.packets)).toEqual(hosts);
    expect(peer.packets.map(({ from, length }) => [from, length <= 1024])).toEqual(Array(3).fill(['127.0.0.2', true]));
    const sources = Array(128).fill(gauge('h').sources[0]);
    ours.bus.dispatch(gauge('caf\xc3\xa9', { sources, values: sources.map(() => 1) }));
    expect(ours.troubles()).toEqual(['1 values or notifications were larger than MaxPacketSize: café/p/gauge']);
  });

  test.each([
    [false, ['own word', 'own']],
    [true, ['own word', 'far', 'own']],
  ])('with Forward %s sends %j, the last of it at the end', async (forwards, want) => {
    const [port, peer] = [await freePort(), await udpPeer()];
    const ours = await startInProcess(conf(listen(port), server(peer.port), `Forward ${forwards}`));
    ours.bus.notify({ ...WARNING, message: 'own word' });
    await peer.send(PacketBuilder.notification(WARNING, 1452), port);
    await peer.send(packetOf(gauge('far')), port);
    await until(() => ours.written.length === 1);
    ours.bus.dispatch(gauge('own'));
    await ours.close();
    await expect.poll(() => contentOf(peer.packets)).toEqual(want);
  });

  test('makes no loop of two servers that forward to each other', async () => {
    const [first, second, peer] = [await freePort(), await freePort(), await udpPeer()];
    const a = await startInProcess(conf(listen(first), server(second), 'Forward true'));
    const b = await startInProcess(conf(listen(second), server(first), 'Forward true'));
    await peer.send(packetOf([gauge('h', { timeSec: 1000 }), gauge('h', { timeSec: 1010 })]), first);
    await until(() => figuresOf(a)['Values in those packets'] === 4);
    expect([a, b].map((each) => figuresOf(each)['Values passed on'])).toEqual([2, 2]);
    expect([a, b].map(({ written }) => written.filter(({ timeSec }) => timeSec === 1010).length)).toEqual([1, 1]);
  });

  test('forgets a time from the far future', () => {
    const times = new SentTimes();
    expect(times.advance('s', 9e9, 0)).toBe(true);
    expect([119, 120, 239, 240].map((nowSec) => times.advance('s', 1, nowSec))).toEqual([false, false, false, true]);
  });

  test('says that nothing listens, and goes on once something does', async () => {
    const port = await freePort();
    const ours = await startInProcess(conf(server(port)));
    ours.bus.notify(WARNING);
    await expect
      .poll(ours.troubles)
      .toEqual([`1 packets were not passed on: to 127.0.0.1:${port}: nothing listens there`]);
    const peer = await udpPeer('127.0.0.1', port);
    ours.bus.notify(WARNING);
    await expect.poll(() => contentOf(peer.packets)).toEqual(['hi']);
  });

  test('keeps packets until a name is found, and follows it with ResolveInterval', async () => {
    const first = await udpPeer();
    const second = await udpPeer('127.0.0.2', first.port);
    const name = { address: undefined, lookups: 0 };
    replace(dns, 'lookup', async () => {
      name.lookups++;
      if (!name.address) throw new Error('not found');
      return [{ address: name.address }];
    });
    const ours = await startInProcess(conf(block('Server', 'central.invalid', first.port, 'ResolveInterval 0.02')));
    ours.bus.notify({ ...WARNING, message: 'early' });
    await expect.poll(ours.troubles).toEqual([expect.stringContaining('tries to reach a Server failed')]);
    for (const address of ['127.0.0.1', undefined, '127.0.0.2']) {
      Object.assign(name, { address, lookups: 0 });
      await until(() => name.lookups > 1);
      ours.bus.notify({ ...WARNING, message: address ?? 'unknown' });
    }
    await expect
      .poll(() => [contentOf(first.packets), contentOf(second.packets)])
      .toEqual([['early', '127.0.0.1', 'unknown'], ['127.0.0.2']]);
  });

  test('counts the packets that cannot wait for a name', async () => {
    replace(dns, 'lookup', () => Promise.reject(new Error('not found')));
    const ours = await startInProcess(conf(block('Server', 'central.invalid', 1), 'MaxPacketSize 65535'));
    const sources = Array(7000).fill(gauge('h').sources[0]);
    for (let count = 0; count < 270; count++)
      ours.bus.write(gauge('h', { sources, values: [] }), undefined, ['network']);
    expect(ours.troubles()).toContain('3 packets were not passed on: to central.invalid:1: too many are waiting');
    await ours.close();
    expect(ours.troubles()).toContainEqual(expect.stringMatching(/^270 packets were not passed on/));
  });
});

// No socket is opened here.
describe('addresses and interfaces', () => {
  const interfaces = { lan: [{ address: '192.0.2.7' }, { address: 'fe80::7' }, { address: '2001:db8::7' }] };
  const plan = (hosts, interfaceName) =>
    planBindings(
      hosts.map((host, listener) => ({ host, port: 1, listener, interfaceName })),
      interfaces,
    );

  test.each([
    [['::'], undefined, [{ host: '::', isIPv6Only: false, sharesPort: false }]],
    [
      ['0.0.0.0', '::'],
      undefined,
      [
        { isIPv6Only: false, sharesPort: false },
        { isIPv6Only: true, sharesPort: false },
      ],
    ],
    [['0.0.0.0', '192.0.2.7'], undefined, [{ sharesPort: true }, { sharesPort: true }]],
    [['192.0.2.8', '192.0.2.7'], undefined, [{ sharesPort: false }, { sharesPort: false }]],
    [['0.0.0.0'], 'lan', [{ host: '192.0.2.7' }]],
    [['::'], 'lan', [{ host: 'fe80::7%lan' }, { host: '2001:db8::7' }]],
    [['0.0.0.0'], 'absent', [{ host: '0.0.0.0' }]],
    [['233.252.0.1'], undefined, [{ membership: { group: '233.252.0.1', through: undefined }, sharesPort: true }]],
    [
      ['ff02::db8:0:1'],
      'lan',
      [{ host: 'ff02::db8:0:1%lan', membership: { group: 'ff02::db8:0:1', through: '::%lan' } }],
    ],
  ])('Listen %j on interface %s', (hosts, interfaceName, want) => {
    expect(plan(hosts, interfaceName)).toMatchObject(want);
  });

  test.each([
    ['192.0.2.1', undefined, { from: '192.0.2.7' }],
    ['192.0.2.1', '192.0.2.9', { from: '192.0.2.9' }],
    ['2001:db8::1', undefined, { from: '2001:db8::7' }],
    ['fe80::1', undefined, { to: 'fe80::1%lan', from: 'fe80::7%lan' }],
    ['233.252.0.1', undefined, { from: undefined, multicastThrough: '192.0.2.7' }],
  ])('Server %s with an Interface and BindAddress %s', (host, bindAddress, want) => {
    expect(planRoute({ host, port: 1, interfaceName: 'lan' }, bindAddress, interfaces)).toMatchObject(want);
  });

  test('a group is joined, and sent to with its TimeToLive', async () => {
    const calls = [];
    const socket = new EventTarget();
    const events = { bind: 'listening', connect: 'connect' };
    for (const name of ['bind', 'connect', 'addMembership', 'setMulticastInterface', 'setTTL', 'setMulticastTTL']) {
      socket[name] = (...args) => {
        calls.push([name, ...args].join(' ').trim());
        if (events[name]) queueMicrotask(() => socket.dispatchEvent(new Event(events[name])));
        return socket;
      };
    }
    socket.getRecvBufferSize = () => Infinity;
    replace(dgram, 'createSocket', () => socket);
    await bindAll(plan(['233.252.0.1'], 'lan'), () => undefined);
    await connect(planRoute({ host: '233.252.0.1', port: 1, interfaceName: 'lan' }, undefined, interfaces), 1, 9);
    expect(calls).toEqual([
      'bind 1 233.252.0.1',
      'addMembership 233.252.0.1 192.0.2.7',
      'bind 0',
      'setMulticastInterface 192.0.2.7',
      'setTTL 9',
      'setMulticastTTL 9',
      'connect 1 233.252.0.1',
    ]);
  });
});
