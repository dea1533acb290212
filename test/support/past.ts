import { openEvents } from '../../lib/events/schema.js';
import { EventWriter } from '../../lib/events/writer.js';

/** 2020-01-06 12:00:00 UTC, a Monday. */
export const NOON = 1_578_312_000;

/** Writes events such as `60 web.cpu red too hot`, whose times are seconds after NOON. An ack lasts ten minutes. */
export function recordPast(path, lines) {
  const database = openEvents(path);
  const writer = new EventWriter(database);
  writer.inTransaction(() =>
    lines.forEach((line, sequence) => {
      const [, after, host, column, state, words] = /^(\S+) (\S+)\.(\S+) (\S+) ?(.*)$/s.exec(line);
      const timeSec = NOON + Number(after);
      const rest = ['ack', 'notification'].includes(state)
        ? { who: words, untilSec: state === 'ack' ? timeSec + 600 : undefined }
        : { who: '192.0.2.1', text: `${state} ${words}`, clientSec: NOON };
      writer.add({ host, column, state, sequence, timeMs: timeSec * 1000, note: '', ...rest }, Date.now());
    }),
  );
  database.close();
}
