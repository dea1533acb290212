import Type, { type Static, type TInteger } from 'typebox';
import { availability, termsOf } from '../../lib/events/availability.js';
import { type Color as ColorName, COLORS } from '../../lib/protocol/colors.js';
import { endpoint } from './endpoint.js';
import { paced } from '../../lib/process/pace.js';
import { COUNTED, pageOf, PAGING } from './paging.js';
import { Color, Exact, NAMES, Time } from './schemas.js';
import { chooseCells, NAME_FILTERS, namesOf } from './selection.js';
import { periodIn, timeText } from './times.js';

const USUAL_SEC = 30 * 86_400;

const Figures = Exact(
  {
    ...NAMES,
    percent: Type.Number({ description: "Within the host's REPORTTIME, if it has one" }),
    fullPercent: Type.Number({ description: 'Round the clock' }),
    color: Color,
    seconds: Exact(Object.fromEntries(COLORS.map((color) => [color, Type.Integer()])) as Record<ColorName, TInteger>),
    stops: Type.Integer({ description: 'The red periods' }),
  },
  'Availability',
);

export const getAvailability = endpoint({
  operationId: 'getAvailability',
  summary: 'The availability of each status, by host and column',
  query: Exact({
    from: Type.Optional(Time('The default is 30 days before the end')),
    to: Type.Optional(Time('The default is the present')),
    ...NAME_FILTERS,
    ...PAGING,
  }),
  result: Exact({
    from: Time('The start of the period'),
    to: Time('Its end, which is no later than the present'),
    statuses: Type.Array(Figures),
    ...COUNTED,
  }),
  async run(visit, { query }) {
    const { services } = visit;
    const { boards, events } = services.record;
    const { hosts } = services.hosts();
    const { fromSec, toSec } = periodIn(visit, query, USUAL_SEC);
    const period = { from: timeText(fromSec), to: timeText(toSec) };
    const cells = await chooseCells(visit, await boards.at(toSec * 1000, {}), query);
    const { shown, ...paging } = pageOf(visit, cells, query, period);
    const statuses: Static<typeof Figures>[] = [];
    await paced(shown, (cell) => {
      const changes = events.changes(cell.host, cell.column, fromSec * 1000, toSec * 1000);
      const terms = termsOf(hosts.get(cell.host.toLowerCase()));
      statuses.push({ ...namesOf(cell), ...availability(changes, fromSec, toSec, terms) });
    });
    return { ...period, statuses, ...paging };
  },
});
