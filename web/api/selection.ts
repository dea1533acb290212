// Which hosts and statuses a list is about, as far as its viewer may see them.
import Type, { type Static, type TObject } from 'typebox';
import type { Page } from '../../lib/hosts/model.js';
import { allPages } from '../../lib/hosts/page-set.js';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { SUMMARY_HOST } from '../../lib/protocol/names.js';
import { Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import type { Board, Cell } from '../model/cells.js';
import { paced } from '../../lib/process/pace.js';
import { Color, ColumnName, HostName, Text } from './schemas.js';

export const HOST_FILTERS = {
  host: Type.Optional(Type.Array(HostName, { description: 'Only these hosts' })),
  hostPattern: Type.Optional(Text('Only hosts that match this regular expression, in any case')),
  page: Type.Optional(Text('Only hosts on this page or below it, such as `branch/lab`')),
};
export const NAME_FILTERS = {
  ...HOST_FILTERS,
  column: Type.Optional(Type.Array(ColumnName, { description: 'Only these columns' })),
  columnPattern: Type.Optional(Text('Only columns that match this regular expression, in any case')),
};
export const CELL_FILTERS = {
  ...NAME_FILTERS,
  color: Type.Optional(Type.Array(Color, { description: 'Only these colours' })),
  acknowledged: Type.Optional(Type.Boolean({ description: 'Only those with an ack, or only those without' })),
};

type Filters = Static<TObject<typeof CELL_FILTERS>>;
type NameTest = ((name: Bytes) => boolean) | undefined;

export interface ChosenCell extends Cell {
  readonly host: Bytes;
}

const keyOf = (name: string): Bytes => encodeText(name).toLowerCase();

function pagesUnder({ services, viewer }: Visit, path: string): Set<Page> {
  const key = keyOf(path).replace(/^\/|\/$/g, '');
  const page = allPages(services.hosts().top).find((each) => each.path.toLowerCase() === key);
  // A viewer with groups is not told which other pages exist.
  if (!page && viewer.seesAll) throw new Refusal(404, 'No such page', `hosts.cfg has no page "${path}".`);
  return new Set(page && allPages(page));
}

/** Nothing, if all are wanted. `isKnown` vouches for hosts that hosts.cfg lacks. */
export function hostTest(visit: Visit, { host, page }: Filters, isKnown?: (key: Bytes) => boolean): NameTest {
  const { hosts } = visit.services.hosts();
  const unknown = host?.find((name) => !hosts.has(keyOf(name)) && !isKnown?.(keyOf(name)));
  if (unknown && visit.viewer.seesAll) throw noSuchHost(encodeText(unknown));
  const keys = host && new Set(host.map(keyOf));
  const pattern = visit.query.pattern('hostPattern');
  const pages = page === undefined ? undefined : pagesUnder(visit, page);
  const isOnPage = (name: Bytes): boolean => !!hosts.get(name.toLowerCase())?.pages.some((each) => pages?.has(each));
  return (
    (keys ?? pattern ?? pages) &&
    ((name) => (keys?.has(name.toLowerCase()) ?? true) && (pattern?.test(name) ?? true) && (!pages || isOnPage(name)))
  );
}

/** Nothing, if all are wanted. */
export function columnTest({ query }: Visit, { column }: Filters): NameTest {
  const keys = column && new Set(column.map(keyOf));
  const pattern = query.pattern('columnPattern');
  const verdicts = new Map<Bytes, boolean>();
  const isWanted = (name: Bytes): boolean => {
    if (!verdicts.has(name))
      verdicts.set(name, (keys?.has(name.toLowerCase()) ?? true) && (pattern?.test(name) ?? true));
    return verdicts.get(name) === true;
  };
  return (keys ?? pattern) && isWanted;
}

export const looksWanted = ({ color, isAcked }: Omit<Cell, 'column' | 'isRecent'>, filters: Filters): boolean =>
  (filters.color?.includes(color) ?? true) && (filters.acknowledged ?? isAcked) === isAcked;

/** By host and then column, in lower case. */
export async function chooseCells(visit: Visit, board: Board, filters: Filters): Promise<ChosenCell[]> {
  const { viewer } = visit;
  const [isHost, isColumn] = [hostTest(visit, filters, (key) => board.has(key)), columnTest(visit, filters)];
  const chosen: ChosenCell[] = [];
  await paced([...board.keys()].sort(), (key) => {
    const { name: host = '', cells = [] } = board.get(key) ?? {};
    if (key === SUMMARY_HOST || isHost?.(host) === false) return;
    const seesWhole = viewer.maySee(host);
    const own = cells
      .filter((cell) => looksWanted(cell, filters) && isColumn?.(cell.column) !== false)
      .filter(({ column }) => seesWhole || viewer.maySee(host, column))
      .sort((a, b) => (a.column.toLowerCase() < b.column.toLowerCase() ? -1 : 1));
    for (const { column, color, isAcked, isRecent } of own) chosen.push({ host, column, color, isAcked, isRecent });
  });
  return chosen;
}

export const noSuchHost = (name: Bytes): Refusal =>
  new Refusal(404, 'No such host', `${decodeText(name)} is not in hosts.cfg.`);

export const namesOf = ({ host, column }: { host: Bytes; column: Bytes }): { host: string; column: string } => ({
  host: decodeText(host),
  column: decodeText(column),
});
