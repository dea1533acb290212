import { onTestFinished } from 'vitest';
import { EventReader } from '../../lib/events/reader.js';
import { openEvents } from '../../lib/events/schema.js';
import { EventWriter } from '../../lib/events/writer.js';

export const DAY_MS = 86_400_000;
export const LONG_AFTER_MS = 4e12;

/** An event of web1's cpu, unless `more` says otherwise. */
export const event = (timeMs, state, more = {}) => ({
  host: 'web1',
  column: 'cpu',
  timeMs,
  sequence: 0,
  state,
  who: '',
  note: '',
  ...more,
});

export function openRecord(path = ':memory:') {
  const database = openEvents(path);
  onTestFinished(() => void database.close());
  const [writer, reader] = [new EventWriter(database), new EventReader(database)];
  return {
    database,
    writer,
    reader,
    add: (events, nowMs = LONG_AFTER_MS) => writer.inTransaction(() => events.map((each) => writer.add(each, nowMs))),
    /** Oldest first. */
    log: () =>
      reader
        .events({ limit: 1000 })
        .reverse()
        .map(({ host, column, state, timeMs }) => `${host}.${column} ${state} ${timeMs}`),
    count: (table) => database.prepare(`SELECT count(*) FROM ${table}`).pluck().get(),
  };
}

export function allPages(ask, limit) {
  const found = [];
  for (let page; (page = ask({ limit, before: found.at(-1) })).length;) {
    found.push(...page);
    if (page.length !== limit) break;
  }
  return found;
}
