// The availability of every status, laid out as the pages of hosts.cfg.
import { type Availability, availability, type Terms, termsOf } from '../../lib/events/availability.js';
import type { Change, EventReader } from '../../lib/events/reader.js';
import type { Timeline } from '../../lib/events/timeline.js';
import type { HostsConfig, Page } from '../../lib/hosts/model.js';
import { allPages } from '../../lib/hosts/page-set.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { SUMMARY_HOST } from '../../lib/protocol/names.js';
import { type Board, type Cell, standingColumns } from '../model/cells.js';
import type { PageOptions } from '../model/options.js';
import { Overview, type Row, type Sight } from '../model/overview.js';
import { inTurns } from '../../lib/process/pace.js';
import type { Period } from './period.js';

export interface Figures {
  /** The start of the period, or of the record if that is later. */
  readonly startSec: number;
  readonly allHours: Availability;
  /** By the host's terms. */
  readonly agreed: Availability;
}

/** Its colour is that of its availability. */
export interface FigureCell extends Cell, Figures {}

export interface ReportRequest {
  readonly config: HostsConfig;
  readonly options: PageOptions;
  readonly period: Period;
  /** Only the hosts on it and below it are worked out. */
  readonly page: Page;
  readonly sight?: Sight;
}

/** `changes` starts with the one that held at the start, if there was one. */
export function figuresOf(changes: readonly Change[], { fromSec, toSec }: Period, terms: Terms): Figures {
  const startSec = Math.max(fromSec, Math.floor((changes[0]?.timeMs ?? 0) / 1000));
  const agreed = availability(changes, startSec, toSec, terms);
  const allHours = terms.windows.length ? availability(changes, startSec, toSec, { ...terms, windows: [] }) : agreed;
  return { startSec, allHours, agreed };
}

/** Of a row of the overview that `measure` gives. */
export const cellsOf = ({ cells }: Row): readonly FigureCell[] => cells as readonly FigureCell[];

export async function measure(
  { events, timeline }: { readonly events: EventReader; readonly timeline: Timeline },
  { config, options, period, page, sight }: ReportRequest,
): Promise<Overview> {
  const [fromMs, toMs] = [period.fromSec * 1000, period.toSec * 1000];
  const pages = new Set(allPages(page));
  const standing = standingColumns();
  const board: Board = new Map();
  // Most statuses keep one colour throughout, and those with the same terms have the same figures.
  const steady = new Map<Bytes, FigureCell>();
  for await (const [id, name] of inTurns(timeline.hosts())) {
    const host = config.hosts.get(name.toLowerCase());
    if (!(host ? host.pages.some((each) => pages.has(each)) : !page.parent && name !== SUMMARY_HOST)) continue;
    const terms = termsOf(host);
    const termsKey = JSON.stringify(terms);
    const cellOf = (column: Bytes, changes: readonly Change[]): FigureCell => {
      const figures = figuresOf(changes, period, terms);
      return { column, color: figures.agreed.color, isAcked: false, isRecent: false, ...figures };
    };
    const cells = timeline.cellsAt(id, toMs).flatMap(({ column, color, sinceMs }) => {
      if (standing.includes(column) || sight?.maySee(name, column) === false) return [];
      if (sinceMs > fromMs) return cellOf(column, events.changes(name, column, fromMs, toMs));
      const key = `${column}|${color}|${termsKey}`;
      let cell = steady.get(key);
      if (!cell) steady.set(key, (cell = cellOf(column, [{ color, timeMs: sinceMs }])));
      return cell;
    });
    if (cells.length) board.set(name.toLowerCase(), { name, cells });
  }
  return new Overview(config, board, options, period.toSec, sight);
}
