import fs from 'node:fs';
import os from 'node:os';
import { expect, test } from 'vitest';
import { OBJECTS } from '../../server/collectd/snmp/oids.js';
import { startCollectd, startReceiver } from '../support/collectd.js';
import { describeWithPeers } from '../support/peers.js';
import { ROOT, until } from '../support/site.js';
import { block, integer, mockDevice, snmpConf, startPolling, startSnmpd } from '../support/snmp.js';

const BASE = '.1.3.6.1.4.1.99999';
const column = (number, type, values) =>
  values.map((value, row) => `override ${BASE}.${number}.${row + 1} ${type} ${value}`);
const FIXED = [
  'rocommunity public 127.0.0.1',
  ...column(1, 'octet_str', ['"eth0"', '"eth1/2"', '"lo"', '"Gi 0.1"', '0x00010a', '0x61626300', '0x61c3a9']),
  ...column(2, 'counter', [10, 20, 30, 40, 50, 60, 4294967295]),
  ...column(3, 'integer', [1, 2, 1, 1, -5, 2, 3]),
  ...column(4, 'octet_str', ['"12.5 C"', '" 1e3x"', '"-4"']),
  ...column(5, 'octet_str', ['"/"', '"/var/log"', '"C:/a/"']),
  `override ${BASE}.2.9.1 counter 99`,
];
const at = (...numbers) => numbers.map((number) => `"${BASE}.${number}"`).join(' ');
const host = (name, port, ...lines) => block('Host', name, `Address "127.0.0.1:${port}"`, ...lines);
const user = (name, auth, privacy) => [
  'Version 3',
  `Username "${name}"`,
  `SecurityLevel "${privacy ? 'authPriv' : auth ? 'authNoPriv' : 'noAuthNoPriv'}"`,
  ...(auth ? [`AuthProtocol "${auth}"`, 'AuthPassphrase "authpass123"'] : []),
  ...(privacy ? [`PrivacyProtocol "${privacy}"`, 'PrivacyPassphrase "privpass123"'] : []),
];
const account = (name, auth, privacy) => [
  `createUser ${name} ${auth ? `${auth.replace(/(?<=A)\d/, '-$&')} authpass123` : ''} ${privacy ? `${privacy} privpass123` : ''}`,
  `rouser ${name} ${privacy ? 'priv' : auth ? 'auth' : 'noauth'}`,
];

describeWithPeers(['snmpd', 'collectd'], "the snmp plugin, against Debian's snmpd", () => {
  test('gives the same series and values as collectd, in each version', async () => {
    const rows = ['Table true', 'Type "gauge"', `Values ${at(2)}`];
    const named = [...rows, `TypeInstanceOID ${at(1)}`];
    const blocks = {
      single: ['Type "gauge"', `Values ${at('3.5')}`, 'Scale 0.5', 'Shift 1', 'PluginInstance "p"', 'Instance "t"'],
      pair: ['Type "if_octets"', `Values ${at('2.1', '2.7')}`, 'Scale 9', 'TypeInstance "t"'],
      indexes: [...rows, 'TypeInstancePrefix "p"'],
      joined: ['Table true', 'Type "if_octets"', `Values ${at(2, 3)}`, `TypeInstanceOID ${at(1)}`],
      old: [...rows, `Instance ${at(1)}`, 'InstancePrefix "o"', 'PluginInstance "k"'],
      plugins: [...rows, `PluginInstanceOID ${at(1)}`, 'PluginInstancePrefix "q"', 'TypeInstance "t"'],
      both: [...named, 'PluginInstanceOID ""'],
      numbers: [...rows, `TypeInstanceOID ${at(3)}`, `PluginInstanceOID ${at(2)}`],
      ignore: [...named, 'TypeInstancePrefix "p"', 'Ignore "e?h[!1]" "Gi*" "LO"'],
      slash: [...named, 'Ignore "eth1/2"'],
      invert: [...named, 'Ignore "eth*"', 'Ignore "l[[:alpha:]]"', 'InvertMatch true'],
      filter: [...named, `FilterOID ${at(3)}`, 'FilterValues "1" "3"'],
      unfilter: [...named, `FilterOID ${at(3)}`, 'FilterValues "1"', 'FilterIgnoreSelected true'],
      regex: [...rows, `FilterOID ${at(1)}`, 'FilterValues "/^ETH/" "LO" "/1_2$/" "/^G.+1/"'],
      count: [...rows, 'Count true', 'Scale 2', `FilterOID ${at(3)}`, 'FilterValues "1"', 'TypeInstance "c"'],
      none: ['Table true', 'Type "gauge"', `Values ${at(8)}`, 'Count true'],
      text: ['Table true', 'Type "gauge"', `Values ${at(4)}`, 'Scale 2'],
      wholes: ['Table true', 'Type "derive"', `Values ${at(4)}`],
      counters: ['Table true', 'Type "counter"', `Values ${at(3)}`],
      addresses: ['Table true', 'Type "gauge"', 'Values ".1.3.6.1.2.1.4.20.1.2"', 'Instance ".1.3.6.1.2.1.4.20.1.1"'],
      hosts: [...rows, `HostOID ${at(1)}`, 'HostPrefix "h-"'],
      paths: [...rows, `TypeInstanceOID ${at(5)}`, `PluginInstanceOID ${at(5)}`],
      subpaths: [...rows, `TypeInstanceOID ${at(5)}`, 'TypeInstancePrefix "p"'],
      mounts: [...rows, `FilterOID ${at(5)}`, 'FilterValues "_" "_var_log"'],
      last: ['Type "gauge"', `Values ${at('2.1')}`],
    };
    const { port } = await startSnmpd([...FIXED, ...account('u', 'SHA', 'AES')]);
    const logins = {
      v1: ['Version 1', 'Community "public"'],
      v2: ['Version 2', 'Community "public"'],
      bulk: ['Version 2', 'Community "public"', 'BulkSize 7'],
      v3: user('u', 'SHA', 'AES'),
    };
    const collect = `Collect "${Object.keys(blocks).join('" "')}"`;
    const all = [
      ...Object.entries(blocks).map(([name, lines]) => block('Data', name, `Plugin "${name}"`, ...lines)),
      ...Object.entries(logins).map(([name, lines]) => host(name, port, ...lines, collect, 'Interval 600')),
    ];
    const ours = await startPolling(all);
    const real = await startCollectd(`LoadPlugin csv\n<Plugin csv>\nDataDir "@DIR@/csv"\n</Plugin>\n${snmpConf(all)}`);
    for (const name of Object.keys(logins)) {
      expect(await ours.shown(name)).toMatch(/^OKAY/);
      await until(() => fs.existsSync(`${real.folder}/csv/${name}/last`));
    }
    await real.stop();
    const theirs = fs
      .readdirSync(`${real.folder}/csv`, { recursive: true })
      .filter((file) => file.split('/').length === 3)
      .map((file) => [
        Buffer.from(file.slice(0, -'-2000-01-01'.length)).toString('latin1'),
        fs.readFileSync(`${real.folder}/csv/${file}`, 'latin1').split('\n')[1].split(',').slice(1).map(Number),
      ]);
    expect(ours.diagnostics).toEqual([]);
    expect(theirs.length).toBeGreaterThan(350);
    expect(ours.values()).toEqual(Object.fromEntries(theirs));
  });

  test('logs in at each level of version 3, and says what is wrong with a login', async () => {
    const good = [[], ['MD5'], ['SHA'], ['MD5', 'DES'], ['SHA', 'DES'], ['SHA', 'AES']]
      .concat([224, 256, 384, 512].map((bits) => [`SHA${bits}`, 'AES']))
      .map((protocols) => [`u${protocols.join('')}`, ...protocols]);
    const strong = user('uSHAAES', 'SHA', 'AES');
    const bad = {
      auth: [[...strong, 'AuthPassphrase "wrongpass123"'], /authentication failed/],
      privacy: [[...strong, 'PrivacyPassphrase "wrongpass123"', 'Retries 0'], /PrivacyPassphrase/],
      nobody: [user('nobody', 'SHA'), /does not know the Username/],
      weak: [user('uSHAAES', 'SHA'), /denies access; check SecurityLevel/],
      strong: [user('uSHA', 'SHA', 'AES'), /does not offer this SecurityLevel/],
      context: [[...strong, 'Context "nosuch"', 'Retries 0'], /Context/],
    };
    const hasIpv6 = Object.values(os.networkInterfaces()).some((list) => list.some(({ address }) => address === '::1'));
    const behind = await mockDevice(({ oids }) => ({ values: [[oids[0], integer(77)]] }));
    const context = [
      `proxy -Cn vlan -v 2c -c c 127.0.0.1:${behind} ${BASE}`,
      'createUser inner',
      'rouser inner noauth .1 vlan',
    ];
    const { port } = await startSnmpd([...FIXED, ...context, ...good.flatMap((each) => account(...each))], { hasIpv6 });
    const { shown, values } = await startPolling(
      block('Data', 'd', 'Type "gauge"', `Values ${at('2.1')}`),
      good.map((each) => host(each[0], port, ...user(...each), 'Collect "d"')),
      Object.entries(bad).map(([name, [lines]]) => host(name, port, ...lines, 'Collect "d"')),
      host('vlan', port, ...user('inner'), 'Context "vlan"', 'Collect "d"'),
      hasIpv6 ? host('six', port, ...strong, `Address "udp6:[::1]:${port}"`, 'Collect "d"') : [],
    );
    for (const name of [...good.map(([name]) => name), ...(hasIpv6 ? ['six'] : [])]) {
      expect(await shown(name), name).toMatch(/^OKAY/);
      expect(values()[`${name}/snmp/gauge`]).toEqual([10]);
    }
    expect(await shown('vlan')).toMatch(/^OKAY/);
    expect(values()['vlan/snmp/gauge']).toEqual([77]);
    for (const [name, [, message]] of Object.entries(bad)) {
      expect(await shown(name), name).toMatch(RegExp(`^FAILURE .*${message.source}`));
      expect(await shown(name)).not.toContain('pass123');
    }
  });

  test('leaves unknown what the device lacks, and reads its own MIBs by name', async () => {
    const { port } = await startSnmpd(FIXED);
    const data = (name, ...lines) => block('Data', name, `Plugin "${name}"`, 'Type "gauge"', ...lines);
    const collect = 'Collect "half" "counter" "beyond" "twins" "float" "ram"';
    const { shown, values } = await startPolling(
      data('half', 'Type "load"', `Values ${at('7.0', '2.2', '7.1')}`),
      data('counter', 'Type "if_octets"', `Values ${at('2.1', '7.0')}`),
      data('beyond', 'Table true', 'Values ".1.9"', `TypeInstanceOID ${at(1)}`),
      data('twins', 'Table true', `Values ${at(2)}`, `TypeInstanceOID ${at(3)}`),
      data('float', 'Table true', 'Values "laLoadFloat"', 'TypeInstanceOID "UCD-SNMP-MIB::laNames"'),
      data(
        'ram',
        ...['Table true', 'Values "hrStorageSize"', 'TypeInstanceOID "HOST-RESOURCES-MIB::hrStorageDescr"'],
        ...['FilterOID "hrStorageType"', 'FilterValues "1.3.6.1.2.1.25.2.1.2"'],
      ),
      [1, 2].map((version) => host(version, port, `Version ${version}`, 'Community "public"', collect)),
    );
    for (const name of ['1', '2']) {
      const text = await shown(name);
      expect(text).toContain(`counter: the device has nothing at ${BASE}.7.0`);
      expect(text).toContain('beyond: the device has nothing under .1.9');
      expect(text).toContain('3 left out for having the name of an earlier row');
      expect(values()[`${name}/half/load`]).toEqual([NaN, 20, NaN]);
      expect(values()).not.toHaveProperty(`${name}/counter/if_octets`);
      expect(values()[`${name}/float/gauge-Load-15`][0]).toBeGreaterThanOrEqual(0);
      expect(values()[`${name}/ram/gauge-Physical memory`][0]).toBeGreaterThan(1000);
    }
  });

  test("the manual's example turns a stopped device red, leaves the other green, and follows a reboot", async () => {
    const [steady, flaky] = await Promise.all([
      startSnmpd(['rocommunity s3cret 127.0.0.1']),
      startSnmpd(['createUser monitor SHA "first secret" AES "second secret"', 'rouser monitor priv']),
    ]);
    const ports = [steady.port, flaky.port];
    const example = fs
      .readFileSync(`${ROOT}/docs/snmp.md`, 'utf8')
      .split('```')[1]
      .replace(
        /Address .*/g,
        () => `Address "127.0.0.1:${ports.shift()}"\nInterval 1\nRetries ${ports.length > 0 ? 5 : 0}`,
      );
    const site = await startReceiver(example, { hosts: '127.0.0.1 monitor\n127.0.0.1 switch1\n127.0.0.1 router1\n' });
    const turns = (name, pattern) => until(async () => pattern.test(await site.column(name, 'snmp')));
    for (const name of ['switch1', 'router1']) await turns(name, /^green[^]*traffic: \d+ row[^]*if_octets-lo/);
    await flaky.stop();
    await turns('router1', RegExp(`^red[^]*127.0.0.1:${flaky.port} failed`));
    expect(await site.column('switch1', 'snmp')).toMatch(/^green/);
    await flaky.start();
    await turns('router1', /^green/);
  }, 60_000);
});

const MIBS = '/usr/share/snmp/mibs';

describeWithPeers([`${MIBS}/UCD-SNMP-MIB.txt`], 'the built-in names', () => {
  test("have the numbers of Debian's UCD MIB files", () => {
    const text = ['UCD-SNMP-MIB', 'UCD-DISKIO-MIB'].map((name) => fs.readFileSync(`${MIBS}/${name}.txt`, 'latin1'));
    const definition =
      /^\s*([a-z]\w+)\s+(?:OBJECT-TYPE|MODULE-IDENTITY|OBJECT IDENTIFIER(?=\s*::=))[^]*?::=\s*\{\s*(\w+)\s+(\d+)/gm;
    const theirs = new Map(
      [...text.join('').matchAll(definition)].map(([, name, parent, number]) => [
        name,
        `${OBJECTS.get(parent)}.${number}`,
      ]),
    );
    const ours = [...OBJECTS].filter(([, oid]) => oid.startsWith('1.3.6.1.4.1.2021.'));
    expect(ours.length).toBeGreaterThan(120);
    expect(ours.map(([name]) => [name, theirs.get(name)])).toEqual(ours);
  });
});
