import Type from 'typebox';
import { statusKey } from '../../lib/protocol/names.js';
import { hostFilter } from '../model/cells.js';
import { fetchStatusesOf } from '../model/statuses.js';
import { endpoint } from './endpoint.js';
import { COUNTED, pageOf, PAGING } from './paging.js';
import { Color, Exact, NAMES, Time } from './schemas.js';
import { CELL_FILTERS, type ChosenCell, chooseCells, looksWanted, namesOf } from './selection.js';
import { isDisabled, STATUS, statusView } from './status.js';
import { millisecondsIn, presentMs, timeText } from './times.js';

export const getBoard = endpoint({
  operationId: 'getBoard',
  summary: 'The statuses, by host and column',
  query: Exact({
    ...CELL_FILTERS,
    disabled: Type.Optional(Type.Boolean({ description: 'Only those that are disabled, or only the others' })),
    ...PAGING,
  }),
  result: Exact({ statuses: Type.Array(Exact(STATUS, 'Status')), ...COUNTED }),
  async run(visit, { query }) {
    const { services, nowSec } = visit;
    await services.live.ensure();
    const fitsDisabled = ({ host, column, color }: ChosenCell): boolean => {
      const detail = color === 'blue' && services.live.detailOf(host, column);
      return (!!detail && isDisabled(detail)) === query.disabled;
    };
    const cells = await chooseCells(visit, services.live.board, query);
    const { shown, ...paging } = pageOf(visit, 'disabled' in query ? cells.filter(fitsDisabled) : cells, query);
    const [hosts, columns] = [new Set(shown.map(({ host }) => host)), new Set(shown.map(({ column }) => column))];
    const fresh = await fetchStatusesOf([...hosts], hostFilter([...columns]).replace('host', 'test'));
    const byKey = new Map(fresh.map((status) => [statusKey(status), status]));
    // One may have changed since it was chosen.
    const statuses = shown
      .flatMap((cell) => byKey.get(statusKey(cell)) ?? [])
      .filter((status) => looksWanted({ color: status.color, isAcked: status.ackEndSec > nowSec }, query))
      .filter((status) => (query.disabled ?? isDisabled(status)) === isDisabled(status));
    return { statuses: statuses.map((status) => statusView(status, nowSec)), ...paging };
  },
});

export const getPastBoard = endpoint({
  operationId: 'getPastBoard',
  summary: 'The colours at a past time, by host and column',
  query: Exact({ at: Type.Optional(Time('The moment. The default is the present')), ...CELL_FILTERS, ...PAGING }),
  result: Exact({
    at: Time('The moment shown, which is no later than the present'),
    statuses: Type.Array(Exact({ ...NAMES, color: Color, acknowledged: Type.Boolean() }, 'PastStatus')),
    ...COUNTED,
  }),
  async run(visit, { query }) {
    const atMs = Math.min(millisecondsIn('at', query.at) ?? Infinity, presentMs(visit));
    const at = timeText(atMs / 1000);
    const cells = await chooseCells(visit, await visit.services.record.boards.at(atMs, {}), query);
    const { shown, ...paging } = pageOf(visit, cells, query, { at });
    const statuses = shown.map((cell) => ({ ...namesOf(cell), color: cell.color, acknowledged: cell.isAcked }));
    return { at, statuses, ...paging };
  },
});
