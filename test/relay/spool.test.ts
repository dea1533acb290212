import { copyFileSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { log } from '../../lib/process/log.js';
import { Lane } from '../../server/proxy/lane.js';
import { Spool } from '../../server/proxy/spool.js';
import { ROOT, scratchFolder, until } from '../support/site.js';

log.level = 'silent';
const newPath = (files?) => `${scratchFolder(files)}/spool.db`;
const textsOf = (spool) => spool.oldest(() => true).map(({ text }) => text);

function open(path = newPath(), bounds = {}) {
  const spool = new Spool(path, { bytes: 1e6, ageMs: 60_000, ...bounds });
  onTestFinished(() => spool.close());
  return spool;
}

test('at its bound the oldest go, even one that is being sent', () => {
  const spool = open(newPath(), { bytes: 300 });
  const [a, b, c] = ['a', 'b', 'c'].map((letter) => letter.repeat(100));
  spool.add([a], 0);
  const underWay = spool.oldest(() => true);
  spool.add([b, 'x'.repeat(400), c], 0);
  spool.remove(underWay);
  expect([textsOf(spool), spool.count, spool.lost]).toEqual([[b, c], 2, 2]);
});

test.each([
  [60_000, ['old', 'new']],
  [60_001, ['new']],
])('after %i ms it holds %j', (nowMs, texts) => {
  const spool = open();
  spool.add(['old'], 0);
  spool.add(['new'], 1);
  spool.expire(nowMs);
  expect(textsOf(spool)).toEqual(texts);
});

test('while the disk is full messages wait in memory, and are written in order afterwards', () => {
  const path = newPath();
  const spool = open(path);
  const large = 'x'.repeat(50_000);
  spool.add(['first'], 0);
  spool['sql'].database.pragma('max_page_count = 1');
  spool.add([large], 0);
  spool.add(['third'], 1);
  expect([spool.isInMemory, textsOf(spool)]).toEqual([true, ['first', large, 'third']]);
  spool['sql'].database.pragma('max_page_count = 1000');
  spool.add(['fourth'], 10_000);
  expect(spool.isInMemory).toBe(false);
  spool.close();
  expect(textsOf(open(path))).toEqual(['first', large, 'third', 'fourth']);
});

test('a damaged file is set aside, and a file in use is refused', () => {
  const path = newPath({ 'spool.db': 'rubbish'.repeat(100) });
  expect(open(path).count).toBe(0);
  expect(readdirSync(dirname(path)).join()).toContain('spool.db.damaged-');
  expect(() => open(path)).toThrow('another process has it');
});

test('version 1 of the file can be read', () => {
  const path = newPath();
  copyFileSync(`${ROOT}/test/fixtures/spool/spool-1.db`, path);
  expect(textsOf(open(path))).toEqual(['status a.b red caf\xe9', 'drop a']);
});

test('statuses are merged up to the next other message, but for one that would be split', async () => {
  const sent = [];
  const lane = new Lane('server', open(), (message) => Promise.resolve(String(sent.push(message))));
  lane.add(['status 1', 'status 2', 'drop a', 'status 3', 'status 4\n\nstatus quo', 'status 5']);
  expect(await lane.sent()).toBe('5');
  expect(sent).toEqual(['combo\nstatus 1\n\nstatus 2', 'drop a', 'status 3', 'status 4\n\nstatus quo', 'status 5']);
});

test('a message that a working server always cuts off does not block the rest', async () => {
  const sent = [];
  const reset = Object.assign(new Error('reset'), { code: 'ECONNRESET' });
  const lane = new Lane('server', open(), (message) =>
    message === 'data huge' ? Promise.reject(reset) : Promise.resolve(String(sent.push(message))),
  );
  lane.add(['data huge', 'data small']);
  await until(() => sent.includes('data small'));
  expect([lane.spool.lost, lane.fault]).toEqual([1, undefined]);
});
