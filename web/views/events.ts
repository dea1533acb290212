import type { EventReader, StoredEvent } from '../../lib/events/reader.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { parseColor } from '../../lib/protocol/colors.js';
import { reasonIn } from '../../lib/protocol/reason.js';
import { historyUrl, pastStatusUrl } from '../links.js';
import { plainText } from '../status-text.js';
import { localTime, span, untilWords } from '../words.js';
import { personIn } from './problem.js';

const DEEDS: Record<string, string | undefined> = { ack: 'Acknowledged', disable: 'Disabled', enable: 'Enabled' };

/** One row of `parts/events`. */
export function eventView(event: StoredEvent, reader: EventReader): Record<string, unknown> {
  const { host, column, timeMs, state, oldColor, oldSinceMs, untilSec } = event;
  const color = parseColor(state);
  const who = personIn(decodeText(event.who));
  const deed =
    state === 'notification'
      ? `Told ${who}`
      : `${DEEDS[state] ?? ''} by ${who}${untilSec ? `, ${untilWords(untilSec)}` : ''}`;
  return {
    time: localTime(timeMs / 1000),
    host: decodeText(host),
    column: decodeText(column),
    historyUrl: historyUrl(host, column),
    url: pastStatusUrl(host, column, timeMs),
    color,
    oldColor,
    deed: !color && deed,
    after: color && oldColor && oldSinceMs && span((timeMs - oldSinceMs) / 1000, 2),
    note: plainText(event.note || (color && color !== 'purple' ? reasonIn(reader.text(event.id) ?? '') : '')),
  };
}
