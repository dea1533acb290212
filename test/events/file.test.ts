import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { retentionMs } from '../../lib/config/retention.js';
import { openEvents } from '../../lib/events/schema.js';
import { isDamage, openSqlite, setAside } from '../../lib/sqlite/open.js';
import { ROOT, scratchFolder } from '../support/site.js';
import { DAY_MS, event, openRecord } from '../support/events.js';

const newPath = () => `${scratchFolder()}/history.db`;
const MIGRATIONS = ['CREATE TABLE t (a); INSERT INTO t VALUES (1)', 'ALTER TABLE t ADD b DEFAULT 2'];

function rowsAfter(path, migrations) {
  const database = openSqlite(path, migrations, 0);
  const rows = database.prepare('SELECT * FROM t').all();
  database.close();
  return rows;
}

test('each migration runs once, and one that fails changes nothing', () => {
  const path = newPath();
  expect(rowsAfter(path, MIGRATIONS.slice(0, 1))).toEqual([{ a: 1 }]);
  expect(() => rowsAfter(path, [...MIGRATIONS, 'nonsense'])).toThrow('syntax error');
  expect(rowsAfter(path, MIGRATIONS.slice(0, 1))).toEqual([{ a: 1 }]);
  expect(rowsAfter(path, MIGRATIONS)).toEqual([{ a: 1, b: 2 }]);
});

test('a file of a later version is refused, and left as it is', () => {
  const path = newPath();
  rowsAfter(path, MIGRATIONS);
  const before = fs.readFileSync(path);
  expect(() => openEvents(path)).toThrow(`${path} was written by a later version of Bigboard`);
  expect(fs.readFileSync(path).equals(before)).toBe(true);
});

test('processes that make the same files at once all store their events', async () => {
  const folder = scratchFolder();
  const script = `
    import { openEvents } from '${pathToFileURL(ROOT)}/dist/lib/events/schema.js';
    import { EventWriter } from '${pathToFileURL(ROOT)}/dist/lib/events/writer.js';
    process.on('message', ([path, event]) => {
      const database = openEvents(path);
      const writer = new EventWriter(database);
      const outcome = writer.inTransaction(() => writer.add(event, 1));
      database.close();
      process.send(outcome);
    });`;
  const stdio = ['ignore', 'ignore', 'inherit', 'ipc'];
  const children = [1, 2, 3].map(() => spawn(process.execPath, ['--input-type=module', '-e', script], { stdio }));
  onTestFinished(() => children.forEach((child) => child.kill()));
  for (const child of children) child.on('exit', () => child.emit('message', 'ended'));
  for (let round = 0; round < 20; round++) {
    const path = `${folder}/${round}.db`;
    children.forEach((child, n) => child.send([path, event(1, 'red', { host: `h${n}` })]));
    const outcomes = await Promise.all(children.map(async (child) => (await once(child, 'message'))[0]));
    expect(outcomes).toEqual(['stored', 'stored', 'stored']);
    const { count, database } = openRecord(path);
    expect([count('events'), database.pragma('auto_vacuum', { simple: true })]).toEqual([3, 2]);
  }
});

test('the file opens at once while another connection writes', () => {
  const path = newPath();
  const { writer, add } = openRecord(path);
  add([event(1, 'red')]);
  const seen = writer.inTransaction(() => {
    writer.add(event(2, 'green'), 2);
    const other = openEvents(path, 0);
    onTestFinished(() => void other.close());
    return other.prepare('SELECT count(*) FROM events').pluck().get();
  });
  expect(seen).toBe(1);
});

test('a damaged file is known as such, and kept when it is set aside', () => {
  const path = newPath();
  fs.writeFileSync(path, 'not a database, '.repeat(99));
  expect(() => openEvents(path)).toThrow(expect.toSatisfy(isDamage));
  expect(fs.readFileSync(setAside(path), 'latin1')).toBe('not a database, '.repeat(99));
  expect(openRecord(path).log()).toEqual([]);
});

test('a trim gives the space back', () => {
  const { add, writer, database } = openRecord(newPath());
  add(Array.from({ length: 2000 }, (_, n) => event(n, n % 2 ? 'red' : 'green', { text: 'x'.repeat(1000) })));
  const before = database.pragma('page_count', { simple: true });
  expect([...writer.trim(5000)]).toEqual([1999]);
  expect(database.pragma('page_count', { simple: true })).toBeLessThan(before / 4);
});

test('a file of format 1 opens whole, and takes more', () => {
  const path = newPath();
  fs.copyFileSync(`${ROOT}/test/fixtures/history-1.db`, path);
  const { reader, add, database } = openRecord(path);
  const T = 1_700_000_000_000;
  const events = reader.events({ limit: 99, host: () => true }).reverse();
  expect(events.map(({ host, column, state, timeMs }) => [host, column, state, timeMs - T].join(' '))).toEqual([
    ...['green', 'clear', 'blue', 'purple', 'yellow', 'red'].map((color, n) => `web1 cpu ${color} ${n * 30 * DAY_MS}`),
    ...['ack', 'disable', 'enable', 'notification'].map((act, n) => `db1 disk ${act} ${(6 + n) * 30 * DAY_MS}`),
  ]);
  expect(events[5]).toMatchObject({
    oldColor: 'yellow',
    oldSinceMs: T + 120 * DAY_MS,
    clientSec: 77,
    who: '192.0.2.7',
  });
  expect(events[7]).toMatchObject({ untilSec: -1, who: 'operator', note: 'caf\xe9' });
  expect([events[0], events[5]].map(({ id }) => reader.text(id))).toEqual(['green \xff\n', 'red\n'.repeat(500)]);
  expect(add([event(T, 'green'), event(T + 400 * DAY_MS, 'green')])).toEqual(['repeated', 'stored']);
  const layout = (each) => each.prepare('SELECT type, name FROM sqlite_schema ORDER BY name').all();
  expect(layout(database)).toEqual(layout(openRecord().database));
});

test.each([
  ['0', Infinity],
  ['30', 30 * DAY_MS],
  ['0.5', DAY_MS / 2],
])('BIGBOARD_HISTORY_DAYS=%s', (days, want) => {
  vi.stubEnv('BIGBOARD_HISTORY_DAYS', days);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(retentionMs()).toBe(want);
});

test.each(['-1', '1y', '.', '1e3'])('BIGBOARD_HISTORY_DAYS=%s is refused', (days) => {
  vi.stubEnv('BIGBOARD_HISTORY_DAYS', days);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(retentionMs).toThrow(`takes a number of days, or 0 for ever, but found "${days}"`);
});
