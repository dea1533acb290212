import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { KINDS, toRaw } from '../../server/collectd/model.js';
import { PacketBuilder } from '../../server/collectd/network/builder.js';
import { parsePacket } from '../../server/collectd/network/parser.js';
import { overheadBytes, seal, Secret, unseal } from '../../server/collectd/network/security.js';
import { Types } from '../../server/collectd/types/types.js';

// Both were sent by collectd 5.12.
const GAUGE =
  '0000000668000008000c1954fc40000000000009000c00000002800000000002000670000004000a6761756765000006000f000101000000000000f83f';
const WARNING =
  '0008000c1954fc40800000000101000c00000000000000020000000668000002000670000004000a6761756765000005000674000100000d686920746865726500';

const SEEDED = { seed: 25826, numRuns: 200 };
const ID = { host: 'h', plugin: 'p', pluginInstance: '', type: 'gauge', typeInstance: '' };
const types = new Types(new Map());
const bytes = (hex) => Buffer.from(hex, 'hex');
const word = (number) => number.toString(16).padStart(4, '0');
const part = (type, payload) => word(type) + word(4 + payload.length / 2) + payload;
const text = (type, content) => part(type, Buffer.from(`${content}\0`).toString('hex'));
const whole = (type, number) => part(type, number.toString(16).padStart(16, '0'));
const ONE = part(6, '000101000000000000f03f');
const NAMES = text(0, 'h') + text(2, 'p') + text(4, 'gauge');

function parse(packet) {
  const [samples, notifications] = [[], []];
  const sink = { sample: (each) => samples.push(each), notification: (each) => notifications.push(each) };
  const fault = parsePacket(packet, undefined, { types, intervalSec: 77 }, sink);
  return { samples, notifications, fault };
}

function build(samples, capacity = 60_000) {
  const builder = new PacketBuilder(capacity);
  const packets = [];
  for (const each of samples) {
    if (builder.addSample(each)) continue;
    packets.push(builder.take());
    expect(builder.addSample(each)).toBe(true);
  }
  return [...packets, builder.take()];
}

describe('a plain packet', () => {
  test('with a value is read and written as collectd does', () => {
    const { samples, fault } = parse(bytes(GAUGE));
    expect(fault).toBeUndefined();
    expect(samples).toMatchObject([{ id: ID, timeSec: 1700000000, intervalSec: 10, values: [1.5] }]);
    expect(build(samples)).toEqual([bytes(GAUGE)]);
  });

  test('with a notification is read and written as collectd does', () => {
    const want = { id: { ...ID, typeInstance: 't' }, timeSec: 1700000002, severity: 'WARNING', message: 'hi there' };
    expect(parse(bytes(WARNING))).toEqual({ samples: [], notifications: [want] });
    expect(PacketBuilder.notification(want, 1452)).toEqual(bytes(WARNING));
    const long = PacketBuilder.notification({ ...want, message: 'x'.repeat(300) }, 1452);
    expect(parse(long).notifications[0].message).toBe('x'.repeat(255));
  });

  test.each([
    ['an old sender has whole seconds', NAMES + whole(1, 99) + whole(7, 5) + ONE, { timeSec: 99, intervalSec: 5 }],
    ["a missing interval is the receiver's", NAMES + whole(1, 99) + ONE, { intervalSec: 77 }],
    ['an unknown part is passed over', GAUGE + part(0x777, 'abcd') + ONE, { values: [1] }],
    [
      'a new type keeps the instance',
      GAUGE + text(5, 'i') + text(4, 't') + ONE,
      { id: { type: 't', typeInstance: 'i' } },
    ],
    ['an empty text clears it', GAUGE + text(5, 'i') + text(5, '') + ONE, { id: ID, values: [1] }],
    ['a name may have 127 bytes', GAUGE + text(0, 'x'.repeat(127)) + ONE, { id: { host: 'x'.repeat(127) } }],
    ['2^53 - 1 is a number', GAUGE + part(6, '000100001fffffffffffff'), { values: [2 ** 53 - 1] }],
    ['2^53 is a bigint', GAUGE + part(6, '0001000020000000000000'), { values: [2n ** 53n] }],
    ['a counter has no sign', GAUGE + part(6, '000100ffffffffffffffff'), { values: [2n ** 64n - 1n] }],
    ['a derive has one', GAUGE + part(6, '000102ffffffffffffffff'), { values: [-1], sources: [{ kind: 'DERIVE' }] }],
  ])('%s', (_, hex, want) => {
    const { samples, fault } = parse(bytes(hex));
    expect(fault).toBeUndefined();
    expect(samples.at(-1)).toMatchObject(want);
  });

  test.each([
    ['half a header', '0000', 'cut off'],
    ['a part longer than the rest', '0000ffff68', 'cut off'],
    ['a length of 0', `00000000${ONE}`, 'malformed'],
    ['a text with no end', part(0, '68') + ONE, 'malformed'],
    ['a text of no bytes', part(0, '') + ONE, 'malformed'],
    ['a name of 128 bytes', text(0, 'x'.repeat(128)) + ONE, 'malformed'],
    ['a short time', part(8, '0000') + ONE, 'malformed'],
    ['a time that could not be passed on', whole(1, 2 ** 34) + ONE, 'malformed'],
    ['no values', part(6, '0000'), 'malformed'],
    ['a wrong count of values', part(6, '000201000000000000f03f'), 'malformed'],
    ['129 values', part(6, word(129) + '00'.repeat(9 * 129)), 'malformed'],
    ['an unknown kind', part(6, '000104000000000000f03f'), 'malformed'],
    ['a signature in the middle', part(0x200, '00'.repeat(33)) + ONE, 'malformed'],
    ['values with no host', text(0, '') + ONE, 'incomplete'],
    ['values with no time', whole(8, 0) + ONE, 'incomplete'],
    ['a notification with no known severity', whole(0x101, 3) + text(0x100, 'hi'), 'incomplete'],
  ])('keeps what comes before %s', (_, hex, want) => {
    const { samples, notifications, fault } = parse(bytes(GAUGE + hex));
    expect([samples.length, notifications.length, fault.kind]).toEqual([1, 0, `packets were ${want}`]);
  });

  test('names incomplete values in readable text', () => {
    expect(parse(bytes(GAUGE + part(0, '636166c3a900') + whole(8, 0) + ONE)).fault.detail).toContain('"café/');
  });

  test('carries a scaled counter as its whole part', () => {
    const sources = types.fit('t', ['DERIVE', 'DERIVE', 'COUNTER']);
    const [packet] = build([{ id: ID, timeSec: 1, intervalSec: 1, sources, values: [-2.5, 2 ** 32 + 0.5, NaN] }]);
    expect(parse(packet).samples[0].values).toEqual([-2, 2 ** 32, 0]);
  });
});

const anyName = (minLength) =>
  fc.oneof(
    fc.constantFrom('a', 'b'),
    fc.uint8Array({ minLength, maxLength: 127, size: 'max' }).map((array) => Buffer.from(array).toString('latin1')),
  );
const anyValue = fc.constantFrom(...KINDS).chain((kind) => {
  const [min, max] = kind === 'DERIVE' ? [-(2n ** 63n), 2n ** 63n - 1n] : [0n, 2n ** 64n - 1n];
  const near = fc.bigInt({ min: min < 0 ? -(2n ** 54n) : 0n, max: 2n ** 54n });
  return fc.tuple(
    fc.constant(kind),
    kind === 'GAUGE' ? fc.double() : fc.oneof(fc.bigInt({ min, max }), near).map(toRaw),
  );
});
const anySample = fc
  .record({
    id: fc.record({
      host: anyName(1),
      plugin: anyName(1),
      pluginInstance: anyName(0),
      type: anyName(1),
      typeInstance: anyName(0),
    }),
    timeSec: fc.oneof(fc.constant(1.7e9), fc.double({ min: 1e9, max: 4e9, noNaN: true })),
    intervalSec: fc.constantFrom(0.25, 10, 300),
    pairs: fc.array(anyValue, { minLength: 1, maxLength: 5 }),
  })
  .map(({ pairs, ...rest }) => ({
    ...rest,
    sources: types.fit(
      '',
      pairs.map(([kind]) => kind),
    ),
    values: pairs.map(([, value]) => value),
  }));
const anySamples = fc.array(anySample, { minLength: 1, maxLength: 8 });

describe('any samples', () => {
  test('come back as they went in, over packets that keep to their size', () => {
    const property = fc.property(anySamples, (samples) => {
      const packets = build(samples, 1024);
      expect(Math.max(...packets.map(({ length }) => length))).toBeLessThanOrEqual(1024);
      expect(packets.flatMap((each) => parse(each).samples)).toEqual(samples);
    });
    fc.assert(property, SEEDED);
  });

  test('stand up to where the packet is cut', () => {
    const property = fc.property(anySamples, fc.nat(), (samples, at) => {
      const [packet] = build(samples);
      const length = at % packet.length;
      const complete = samples.filter((_, index) => build(samples.slice(0, index + 1))[0].length <= length);
      const result = parse(packet.subarray(0, length));
      expect(result.samples).toEqual(complete);
      expect([undefined, 'packets were cut off']).toContain(result.fault?.kind);
    });
    fc.assert(property, SEEDED);
  });
});

describe('a sealed packet', () => {
  const secretsOf = (user) => (user === 'u' ? [new Secret('right')] : undefined);
  const login = (level, password = 'right', user = 'u') => ({ level, user, secret: new Secret(password) });
  const [WEAK, WRONG] = ['packets were below the SecurityLevel', 'packets had a wrong password or were altered'];
  const [proved, unproved] = [{ parts: bytes(GAUGE), user: 'u' }, { parts: bytes(GAUGE) }];

  test.each([
    ['plain', 'None', undefined, secretsOf, unproved],
    ['plain', 'Sign', undefined, secretsOf, WEAK],
    ['plain', 'Encrypt', undefined, secretsOf, WEAK],
    ['signed', 'None', login('Sign'), secretsOf, proved],
    ['signed', 'Sign', login('Sign'), secretsOf, proved],
    ['signed', 'Encrypt', login('Sign'), secretsOf, WEAK],
    ['encrypted', 'None', login('Encrypt'), secretsOf, proved],
    ['encrypted', 'Sign', login('Encrypt'), secretsOf, proved],
    ['encrypted', 'Encrypt', login('Encrypt'), secretsOf, proved],
    ['wrongly signed', 'None', login('Sign', 'wrong'), secretsOf, WRONG],
    ['wrongly encrypted', 'Encrypt', login('Encrypt', 'wrong'), secretsOf, WRONG],
    ["a stranger's", 'Sign', login('Sign', 'right', 'x'), secretsOf, 'packets named an unknown user'],
    ['signed, with no AuthFile,', 'None', login('Sign', 'wrong'), undefined, unproved],
    ['encrypted, with no AuthFile,', 'None', login('Encrypt'), undefined, 'packets could not be decrypted'],
  ])('that is %s meets level %s', (_, level, sender, users, want) => {
    const packet = seal(bytes(GAUGE), sender);
    expect(packet.length).toBe(GAUGE.length / 2 + overheadBytes(sender));
    const result = unseal(packet, level, users);
    expect(result.kind ?? result).toEqual(want);
  });

  test.each(['Sign', 'Encrypt'])('of level %s is refused if it is cut or lengthened', (level) => {
    const packet = seal(bytes(GAUGE), login(level));
    const isRefused = (each) => 'kind' in unseal(each, 'Sign', secretsOf);
    for (let length = 0; length < packet.length; length++) {
      const cut = Buffer.from(packet.subarray(0, length));
      expect(isRefused(cut)).toBe(true);
      if (length >= 4) cut.writeUInt16BE(length, 2);
      expect(isRefused(cut)).toBe(true);
    }
    expect(isRefused(Buffer.concat([packet, bytes(ONE)]))).toBe(true);
  });
});
