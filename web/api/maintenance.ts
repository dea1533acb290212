import Type, { type Static } from 'typebox';
import { encodeText } from '../../lib/protocol/bytes.js';
import { parseDurationSec, UNTIL_OK } from '../../lib/protocol/duration.js';
import type { Outcome } from '../actions/carry-out.js';
import { minutesUntil } from '../actions/form.js';
import { acknowledge, cancel, disable, enable, fetchSchedule } from '../actions/orders.js';
import type { Target } from '../actions/targets.js';
import { invalid } from '../http/refusal.js';
import { endpoint } from './endpoint.js';
import { Exact, HostName, Name, NAMES, Nullable, Text, Time } from './schemas.js';
import { namesOf } from './selection.js';
import { SIGNED, signedView } from './status.js';
import { millisecondsIn, timeText } from './times.js';

const Targets = Type.Array(
  Exact({ host: HostName, column: Name('A column, or `*` for all that the host has') }, 'Target'),
  {
    minItems: 1,
  },
);
const Minutes = Type.Integer({ minimum: 1, description: 'How long it lasts' });
const Note = Type.Optional(Text('Why. It is kept as one line'));
const Result = Exact(
  {
    done: Type.Array(Exact(NAMES)),
    skipped: Type.Array(Exact(NAMES), { description: 'Those that did not exist, or had no need of it' }),
  },
  'Outcome',
);

const targetsIn = ({ targets }: { targets: Static<typeof Targets> }): Target[] =>
  targets.map(({ host, column }) => ({ host: encodeText(host), column: encodeText(column) }));

const resultOf = ({ done, skipped }: Outcome): Static<typeof Result> => ({
  done: done.map(namesOf),
  skipped: skipped.map(namesOf),
});

export const postAck = endpoint({
  operationId: 'acknowledge',
  summary: 'Acknowledges alerts',
  body: Exact({ targets: Targets, minutes: Minutes, note: Note }),
  result: Result,
  run: (visit, { body }) => acknowledge(visit, targetsIn(body), body.minutes, body.note ?? '').then(resultOf),
});

export const postDisable = endpoint({
  operationId: 'disable',
  summary: 'Disables statuses, now or later',
  description: 'It takes exactly one of `minutes`, `until` and `untilOk`.',
  body: Exact({
    targets: Targets,
    minutes: Type.Optional(Minutes),
    until: Type.Optional(Time('Its end, rounded up to whole minutes from its start')),
    untilOk: Type.Optional(Type.Boolean({ description: 'It ends with the first OK report' })),
    start: Type.Optional(Time('Puts it on the schedule for this time')),
    note: Note,
  }),
  result: Result,
  run(visit, { body }) {
    const [startMs, endMs] = [millisecondsIn('start', body.start), millisecondsIn('until', body.until)];
    const startSec = startMs === undefined ? undefined : startMs / 1000;
    const [minutes, ...others] = [
      body.minutes,
      endMs === undefined ? undefined : minutesUntil(endMs / 1000, startSec ?? visit.nowSec),
      body.untilOk ? UNTIL_OK : undefined,
    ].filter((length) => length !== undefined);
    if (minutes === undefined || others.length) throw invalid('A disable takes one of minutes, until and untilOk.');
    return disable(visit, targetsIn(body), minutes, body.note ?? '', startSec).then(resultOf);
  },
});

export const postEnable = endpoint({
  operationId: 'enable',
  summary: 'Ends disables',
  description: 'A status stays blue until its next report.',
  body: Exact({ targets: Targets }),
  result: Result,
  run: (visit, { body }) => enable(visit, targetsIn(body)).then(resultOf),
});

export const getSchedule = endpoint({
  operationId: 'getSchedule',
  summary: 'The disables that wait for their time, soonest first',
  result: Exact({
    disables: Type.Array(
      Exact(
        {
          id: Type.Integer(),
          ...NAMES,
          start: Time('When it starts'),
          minutes: Nullable(Type.Integer()),
          untilOk: Type.Boolean(),
          ...SIGNED,
        },
        'ScheduledDisable',
      ),
    ),
  }),
  async run({ viewer }) {
    const disables = (await fetchSchedule())
      .filter(({ host, column }) => viewer.maySee(host, column === '*' ? undefined : column))
      .map((each) => {
        const untilOk = Number(each.minutes) === UNTIL_OK;
        const minutes = untilOk ? null : Math.floor(parseDurationSec(each.minutes) / 60);
        return { id: each.id, ...namesOf(each), start: timeText(each.startSec), minutes, untilOk, ...signedView(each) };
      });
    return { disables };
  },
});

export const deleteSchedule = endpoint({
  operationId: 'cancelScheduled',
  summary: 'Takes disables off the schedule',
  query: Exact({ id: Type.Array(Type.Integer(), { description: 'As the schedule has them' }) }),
  result: Exact({ done: Type.Array(Exact(NAMES)) }),
  run: async (visit, { query }) => ({ done: (await cancel(visit, query.id)).done.map(namesOf) }),
});
