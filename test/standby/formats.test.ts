import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Reserve } from '../../channels/transport/nats/arrears.js';
import { readFollowedMs } from '../../server/daemon/standby/followed.js';
import { carryOutLate } from '../../server/daemon/standby/late.js';
import { decodeInbox, decodeState } from '../../server/daemon/standby/streams.js';
import { applyRecords } from '../../server/daemon/storage/restore.js';
import { NOON, testDaemon } from '../support/daemon.js';
import { ROOT } from '../support/site.js';

const FIXTURES = join(ROOT, 'test/fixtures/standby-1');
const fixture = (name) => fs.readFileSync(join(FIXTURES, name));

test('format 1 is read, and late messages count as of their own time unless they are outdated or known', () => {
  const { daemon, say, posts } = testDaemon();
  const [header, records] = decodeState(fixture('state'));
  applyRecords(daemon, records, NOON, () => undefined);
  for (const each of decodeInbox(fixture('inbox')).messages) carryOutLate(daemon, each, 'passed on', NOON * 1000);
  expect(header).toMatchObject({ hosts: 2, digests: ['u8Fq1Xr0b3kA'], inboxId: 'b.0f1e2d3c-4b5a.3' });
  const reserve = new Reserve(100);
  reserve.follow(header.arrears);
  expect(reserve.take()).toEqual(decodeInbox(fixture('inbox')).unpublished);
  expect(say('xymondboard test=cpu|disk fields=line1,logtime,acktime')).toBe(
    `yellow caf\xe9|${NOON - 30}|0\nred full|${NOON - 60}|${NOON - 20 + 3600}\n`,
  );
  expect(say('schedule')).toBe(`1|${NOON + 600}|127.0.0.1|drop web\n`);
  expect(posts('stachg').join()).toContain(`@@stachg#1/db|${NOON - 30}.000000|`);
});

test('a stored xymond.followed is read', () => {
  vi.stubEnv('XYMONTMP', FIXTURES);
  expect(readFollowedMs()).toBe(1_796_126_400_123);
});

test('a later format is refused by name', () => {
  expect(() => decodeState(Buffer.from('{"format":2}\n'))).toThrow('writes format 2, and this one reads 1');
});
