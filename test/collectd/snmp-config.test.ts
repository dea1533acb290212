import fc from 'fast-check';
import snmp from 'net-snmp';
import { describe, expect, test } from 'vitest';
import { UserError } from '../../lib/process/errors.js';
import { cellOf, nameOf, numberOf } from '../../server/collectd/snmp/cells.js';
import { parseOid } from '../../server/collectd/snmp/oids.js';
import { nextTimeMs, planTurn } from '../../server/collectd/snmp/schedule.js';
import { exchangeId } from '../../server/collectd/snmp/sockets.js';
import { diagnosticsOf } from '../support/collectd.js';
import { ROOT } from '../support/site.js';
import { block, snmpConf } from '../support/snmp.js';

describe('an OID', () => {
  test.each([
    ['.1.3.6.1.2.1.1.3.0', '1.3.6.1.2.1.1.3.0'],
    ['iso.3.6.01', '1.3.6.1'],
    ['.iso.org.dod.internet.mgmt.mib-2.system.sysUpTime.0', '1.3.6.1.2.1.1.3.0'],
    ['DISMAN-EVENT-MIB::sysUpTimeInstance', '1.3.6.1.2.1.1.3.0'],
    ['RFC1213-MIB::ifDescr.3', '1.3.6.1.2.1.2.2.1.2.3'],
    ['HOST-RESOURCES-MIB::hrSystemNumUsers.0', '1.3.6.1.2.1.25.1.5.0'],
    ['hrProcessorLoad', '1.3.6.1.2.1.25.3.3.1.2'],
    ['SNMPv2-SMI::enterprises.9.4294967295', '1.3.6.1.4.1.9.4294967295'],
    ['enterprises.8072."a.b".\'c\'', '1.3.6.1.4.1.8072.3.97.46.98.99'],
  ])('%s is %s', (written, oid) => expect(parseOid(written)).toBe(oid));

  test.each([
    ['IF-MIB::ifInOctet', 'did you mean ifInOctets?'],
    ['ifdescr', 'did you mean ifDescr?'],
    ['IFMIB::ifDescr', 'did you mean IF-MIB?'],
    ['PowerNet-MIB::upsAdvBatteryCapacity.0', 'write it in numbers'],
    ['ACME-MIB::memory.0', 'ACME-MIB is not among the built-in modules'],
    ['system.ifDescr', 'does not lie under'],
    ['1.3..6', 'expected an OID'],
    ['', 'expected an OID'],
    ['1', 'no OID has such numbers'],
    ['1.3.4294967296', 'no OID has such numbers'],
  ])('"%s" is refused', (written, message) => expect(() => parseOid(written)).toThrow(message));

  test('from any text is either numbers or an error for the operator', () => {
    const piece = fc.constantFrom('.', '.', '1', '3', 'iso', 'ifDescr', 'IF-MIB', '::', '"', "'", ' ', '-', 'é');
    const check = (text) => {
      try {
        return /^\d+(\.\d+)+$/.test(parseOid(text));
      } catch (error) {
        return error instanceof UserError;
      }
    };
    fc.assert(fc.property(fc.string({ unit: piece }), check), { seed: 1, numRuns: 1000 });
  });

  test("has the number that the net-snmp package's MIB files give, for each readable object", () => {
    const store = snmp.createModuleStore();
    for (const name of ['IANAifType-MIB', 'IF-MIB'])
      store.loadFromFile(`${ROOT}/node_modules/net-snmp/lib/mibs/${name}.mib`);
    const objects = ['IF-MIB', 'SNMPv2-MIB'].flatMap((module) =>
      Object.entries(store.getModule(module))
        .filter(([, object]) => object['MAX-ACCESS']?.startsWith('read'))
        .map(([name, { OID }]) => [`${module}::${name}`, OID]),
    );
    expect(objects.length).toBeGreaterThan(90);
    expect(objects.map(([name]) => [name, parseOid(name)])).toEqual(objects);
  });
});

describe('a value', () => {
  const { Counter64, Opaque, OctetString, Integer, OID, NoSuchObject } = snmp.ObjectType;
  const hex = (digits) => Buffer.from(digits, 'hex');
  test.each([
    ['a Counter64 stays exact', Counter64, hex('00fffffffffffffffe'), 'COUNTER', 2n ** 64n - 2n],
    ['a Counter64 without its leading zero is positive', Counter64, hex('ff'), 'DERIVE', 255],
    ['a Counter64 in a DERIVE is signed', Counter64, hex('00fffffffffffffffe'), 'DERIVE', -2],
    ['a Counter64 in a gauge is scaled', Counter64, hex('0100'), 'GAUGE', 513],
    ['a negative counter has gone halfway round', Integer, -5, 'COUNTER', 2 ** 32 - 5],
    ['an Opaque float is scaled', Opaque, hex('9f78043dcccccd'), 'GAUGE', 1.2],
    ['an Opaque double', Opaque, hex('9f79083ff8000000000000'), 'GAUGE', 4],
    ['an Opaque signed integer', Opaque, hex('9f7a01fe'), 'DERIVE', -2],
    ['an Opaque NaN is unknown', Opaque, hex('9f78047fc00000'), 'DERIVE', undefined],
    ['a cut Opaque is unknown', Opaque, hex('9f78043d'), 'GAUGE', undefined],
    ['text is not scaled', OctetString, Buffer.from(' -12.5 C'), 'GAUGE', -12.5],
    ['text stays exact', OctetString, Buffer.from('9007199254740993'), 'DERIVE', 2n ** 53n + 1n],
    ['text with zeros is decimal', OctetString, Buffer.from('010'), 'DERIVE', 10],
    ['text may be hex', OctetString, Buffer.from('0x1F'), 'GAUGE', 31],
    ['empty text is unknown', OctetString, Buffer.from(''), 'DERIVE', undefined],
    ['an OID is no number', OID, '1.3.6', 'GAUGE', undefined],
    ['a missing object is unknown', NoSuchObject, null, 'DERIVE', undefined],
  ])('%s', (_, type, value, kind, want) => expect(numberOf(cellOf({ type, value }), kind, 2, 1)).toBe(want));

  test('of any bytes can be read, and gives a name without control characters', () => {
    const kinds = fc.constantFrom('GAUGE', 'DERIVE', 'COUNTER');
    const bytes = fc.tuple(fc.constantFrom('', '9f7804', '9f7a04', '9f7908'), fc.uint8Array({ maxLength: 10 }));
    const check = (type, [head, rest], kind) => {
      const cell = cellOf({ type, value: Buffer.concat([hex(head), rest]) });
      expect(Number(numberOf(cell, kind, 1, 0) ?? 0)).not.toBeNaN();
      expect(nameOf(cell ?? '')).toMatch(/^[ -\xff]*$/);
      exchangeId(Buffer.from(rest));
    };
    const types = fc.constantFrom(Counter64, Opaque, OctetString);
    fc.assert(fc.property(types, bytes, kinds, check), { seed: 1, numRuns: 1000 });
  });
});

describe('collectd.conf', () => {
  const GAUGE = ['Type "gauge"', 'Values "sysUpTime.0"'];
  const TABLE = [...GAUGE, 'Table true'];
  const HOST = ['Address "127.0.0.1:9"', 'Collect "d"'];
  const V2 = [...HOST, 'Community "c"'];
  const V3 = [...HOST, 'Version 3', 'Username "u"'];

  test.each([
    [['Type "gauge"', 'Values "IF-MIB::ifInOctet"'], /:5: .*ifInOctet is not among .*did you mean ifInOctets/],
    [['Type "gauge"'], /:3: .*needs Type and Values/],
    [['Type "nosuch"', GAUGE[1]], /:4: .*"nosuch" is unknown/],
    [['Type "if_octets"', GAUGE[1]], /Values gives 1, but the type if_octets takes 2 \(rx, tx\)/],
    [[...TABLE, 'Type "if_octets"', 'Count true'], /Count gives one value/],
    [[...GAUGE, 'FilterOID "ifType"'], /:6: .*FilterOID has no effect without Table true/],
    [[...TABLE, 'FilterValues "1"'], /no effect without an OID in FilterOID/],
    [[...TABLE, 'Ignore "1"'], /no effect without an OID in TypeInstanceOID/],
    [[...TABLE, 'HostPrefix "h"'], /no effect without HostOID/],
    [[...TABLE, 'TypeInstance "t"'], /TypeInstance has no effect/],
    [[...TABLE, 'FilterOID "ifType"', 'FilterValues "/(/"'], /:8: .*not a valid pattern/],
    [[...GAUGE, 'Scael 2'], /did you mean Scale/],
  ])('a Data block with %j is faulted', async (lines, message) => {
    expect(await diagnosticsOf(snmpConf(block('Data', 'd', ...lines)))).toEqual([expect.stringMatching(message)]);
  });

  test.each([
    [[...V2, 'Address "tcp:127.0.0.1:9"'], /SNMP over tcp is not supported/],
    [[...V2, 'Address ""'], /Address takes a name or address/],
    [[...V2, 'Address "127.0.0.1:0"'], /Address takes a name or address/],
    [[...V2, 'Address "127.0.0.300"'], /Address takes a name or address/],
    [[...V2, 'Collect "e"'], /there is no Data block "e"/],
    [[...V2, 'Version 4'], /Version takes one of 1, 2, 2c, 3/],
    [[...V2, 'Version 1', 'BulkSize 5'], /BulkSize has no effect/],
    [[...HOST, 'Community ""'], /needs a Community/],
    [V3, /needs Username and SecurityLevel/],
    [[...V3, 'SecurityLevel "authNoPriv"'], /needs AuthProtocol and AuthPassphrase/],
    [[...V3, 'SecurityLevel "authPriv"', 'AuthProtocol "MD5"', 'AuthPassphrase "p"'], /needs PrivacyProtocol/],
  ])('a Host block with %j is faulted', async (lines, message) => {
    const text = snmpConf(block('Host', 'h', ...lines), block('Data', 'D', ...GAUGE));
    expect(await diagnosticsOf(text)).toEqual([expect.stringMatching(message)]);
  });

  test('takes each form of address', async () => {
    const forms = ['localhost', 'UDP:localhost:9', '::1', '[::1]:9', 'udp6:[::1]', 'udpv6:[::1]:9', 'udp6:localhost'];
    const hosts = forms.map((form) => block('Host', form, ...V2, `Address "${form}"`));
    expect(await diagnosticsOf(snmpConf(block('Data', 'd', ...GAUGE), hosts))).toEqual([]);
  });
});

describe('the schedule', () => {
  test('starts a thousand hosts within 5 s, then spreads them evenly, and leaves no gap that loses a series', () => {
    const turns = Array.from({ length: 1000 }, (_, position) => planTurn(position, 1000, 100_000));
    expect(Math.max(...turns.map(({ firstMs }) => firstMs))).toBeLessThan(5000);
    expect(Math.max(...turns.map(({ firstMs, secondMs }) => secondMs - firstMs))).toBeLessThan(150_000);
    const perSecond = Array(100).fill(0);
    for (const turn of turns) perSecond[Math.floor(nextTimeMs(turn, 1e6) / 1000) % 100]++;
    expect(new Set(perSecond)).toEqual(new Set([10]));
  });

  test.each([
    [5, 1000],
    [999, 1000],
    [1000, 2000],
    [3500, 4000],
  ])('after a poll that ends at %i ms, the next is at %i', (nowMs, want) => {
    expect(nextTimeMs(planTurn(0, 1, 1000), nowMs)).toBe(want);
  });
});
