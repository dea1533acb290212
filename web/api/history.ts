import Type, { type Static } from 'typebox';
import type { StoredEvent } from '../../lib/events/reader.js';
import { STATES } from '../../lib/events/schema.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { UNTIL_OK } from '../../lib/protocol/duration.js';
import { positionText } from '../http/event-filter.js';
import { invalid } from '../http/refusal.js';
import { visibleEvents } from '../http/visible-events.js';
import { endpoint } from './endpoint.js';
import { NEXT, nextUrl, PAGING, positionOf, USUAL_LIMIT } from './paging.js';
import { Color, Exact, NAMES, Nullable, Text, Time } from './schemas.js';
import { columnTest, hostTest, NAME_FILTERS, namesOf } from './selection.js';
import { withoutColor } from './status.js';
import { millisecondsIn, timeOrNull, timeText } from './times.js';

/** A page with texts ends once it has this much. */
const ENOUGH_TEXT_BYTES = 1024 * 1024;

const State = Type.Enum(STATES, { type: 'string', description: 'The new colour, or what else happened' });
const EventView = Exact(
  {
    id: Type.Integer(),
    time: Time('When it happened'),
    ...NAMES,
    state: State,
    previousColor: Nullable(
      Type.With(Color, { description: 'Before a change, or the one that a notification was about' }),
    ),
    previousSince: Nullable(Time('When the previous colour began')),
    until: Nullable(Time('The end of an ack or a disable')),
    untilOk: Type.Boolean(),
    by: Text('The sender, the person, or the recipient of a notification'),
    note: Type.String(),
    text: Type.Optional(Nullable(Text('With `text=true`: the status text of a change, if it was kept'))),
  },
  'Event',
);

const eventView = (event: StoredEvent): Static<typeof EventView> => ({
  id: event.id,
  time: timeText(event.timeMs / 1000),
  ...namesOf(event),
  state: event.state,
  previousColor: event.oldColor ?? null,
  previousSince: timeOrNull((event.oldSinceMs ?? 0) / 1000),
  until: timeOrNull(event.untilSec),
  untilOk: event.untilSec === UNTIL_OK,
  by: decodeText(event.who),
  note: decodeText(event.note),
});

export const getHistory = endpoint({
  operationId: 'getHistory',
  summary: 'Changes of colour, acks, disables and notifications, newest first',
  query: Exact({
    ...NAME_FILTERS,
    state: Type.Optional(Type.Array(State, { description: 'Only these colours or other events' })),
    from: Type.Optional(Time('The earliest time, itself included')),
    to: Type.Optional(Time('The latest time, itself included')),
    text: Type.Optional(Type.Boolean({ default: false, description: 'Adds the status texts' })),
    ...PAGING,
  }),
  result: Exact({ events: Type.Array(EventView), ...NEXT }),
  run(visit, { query }) {
    const { record } = visit.services;
    const [fromMs, toMs] = [millisecondsIn('from', query.from), millisecondsIn('to', query.to)];
    if ((fromMs ?? 0) > (toMs ?? Infinity)) throw invalid('from must not be after to.');
    const [timeMs, id = 0] =
      positionOf(query.cursor, /^\d{1,15}-\d{1,16}$/)
        ?.split('-')
        .map(Number) ?? [];
    let recorded: Set<Bytes> | undefined;
    const isRecorded = (key: Bytes): boolean =>
      (recorded ??= new Set(record.timeline.hosts().map(([, name]) => name.toLowerCase()))).has(key);
    const found = visibleEvents(visit, {
      ...{ fromMs, toMs, states: query.state, limit: query.limit ?? USUAL_LIMIT },
      host: hostTest(visit, query, isRecorded),
      column: columnTest(visit, query),
      before: timeMs === undefined ? undefined : { timeMs, id },
    });
    const events: Static<typeof EventView>[] = [];
    let textBytes = 0;
    for (const event of found.events) {
      if (textBytes >= ENOUGH_TEXT_BYTES) break;
      const text = query.text ? record.events.text(event.id) : undefined;
      textBytes += text?.length ?? 0;
      events.push({ ...eventView(event), ...(query.text && { text: text === undefined ? null : withoutColor(text) }) });
    }
    const last = events.length < found.events.length ? found.events[events.length - 1] : found.next;
    return { events, next: last ? nextUrl(visit, positionText(last)) : null };
  },
});
