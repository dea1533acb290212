// The pages of an availability report, for the web server and for files alike.
import type { Page } from '../../lib/hosts/model.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { severity } from '../../lib/protocol/colors.js';
import type { PageView } from '../frame.js';
import { cgiUrl, labelOf, type Link, type Parameters, trailTo } from '../links.js';
import type { Overview, Row, Section } from '../model/overview.js';
import { render } from '../render.js';
import { safeHtml } from '../status-text.js';
import { columnsOf } from '../views/grid.js';
import { type GridGroup, gridTable } from '../views/grid-table.js';
import { countsOf } from '../views/overview.js';
import { counted, inThousands, localTime, span } from '../words.js';
import { cellsOf, type FigureCell } from './figures.js';
import { type Period, periodLabel } from './period.js';

export interface ReportLinks {
  pageUrl(page: Page): string;
  logUrl(host: Bytes, cell: FigureCell): string | undefined;
}

export interface Offender {
  readonly host: Bytes;
  readonly cell: FigureCell;
}

const WORST_SHOWN = 8;
const COUNTED_COLORS = ['red', 'yellow', 'green'] as const;

export const logUrl = (host: Bytes, column: Bytes, { fromSec, toSec }: Period, more: Parameters): string =>
  cgiUrl('reportlog.sh', { HOST: decodeText(host), SERVICE: decodeText(column), ST: fromSec, END: toSec, ...more });

export const percentText = (percent: number): string => (percent === 100 ? '100' : percent.toFixed(2));

/** The way from the top of the report down to this page. */
export const reportTrail = (page: Page | undefined, urlOf: (page: Page) => string): Link[] =>
  trailTo(page, urlOf).map((link, depth) => (depth ? link : { ...link, label: 'Availability' }));

/** Says so, where the figures cover less than was asked for. */
export const lateStartNote = (startSec: number, { fromSec }: Period): string | false =>
  startSec > fromSec && `The record starts at ${localTime(startSec)}. The time before that is not counted.`;

/** Every status on the page and below it that was down at all: the worse colour first, then the lower figure. */
export function offendersUnder(overview: Overview, page: Page): Offender[] {
  const found = new Map<Bytes, Offender>();
  for (const row of overview.rowsUnder(page)) {
    for (const cell of cellsOf(row))
      if (cell.agreed.percent < 100) found.set(`${row.name}|${cell.column}`, { host: row.name, cell });
  }
  return [...found.values()].sort(
    ({ cell: a }, { cell: b }) => severity(b.color) - severity(a.color) || a.agreed.percent - b.agreed.percent,
  );
}

export function offenderViews(offenders: readonly Offender[], links: ReportLinks): object[] {
  return offenders.map(({ host, cell }) => {
    const { column, color, agreed, allHours } = cell;
    const hasServiceHours = agreed !== allHours;
    return {
      color,
      name: decodeText(`${host} / ${column}`),
      url: links.logUrl(host, cell),
      percent: percentText(agreed.percent),
      down: span(agreed.seconds.red + (hasServiceHours ? agreed.seconds.clear : 0), 2),
      outages: counted(agreed.stops, 'outage'),
      allHours: hasServiceHours && percentText(allHours.percent),
    };
  });
}

/** The view of `parts/grid`, with only the rows that are `shown`. */
function gridOf(all: readonly Section[], shown: ReadonlySet<Row>, links: ReportLinks): object | undefined {
  const sections = all
    .map((section) => ({ ...section, rows: section.rows.filter((row) => shown.has(row)) }))
    .filter(({ rows }) => rows.length);
  const columns = [...columnsOf([...shown])].sort();
  const cellsHtml = (row: Row): string => {
    const byColumn = new Map(cellsOf(row).map((cell) => [cell.column, cell]));
    const cells = columns.map((column) => {
      const cell = byColumn.get(column);
      if (!cell) return false;
      const percent = cell.color === 'clear' ? '–' : percentText(cell.agreed.percent);
      return { column: decodeText(column), color: cell.color, percent, url: links.logUrl(row.name, cell) };
    });
    return render('report-cells', { cells });
  };
  const groups = sections.map(({ heading, title, rows }): GridGroup => {
    const used = columnsOf(rows);
    return {
      headingHtml: safeHtml(heading ?? ''),
      titleHtml: safeHtml(title),
      columns: columns.map((column) => used.has(column) && { label: decodeText(column) }),
      rows: rows.map((row) => ({
        headingHtml: row.heading && safeHtml(row.heading),
        label: decodeText(row.items.DISPLAYNAME ?? row.name),
        // Over a month most hosts have some yellow, and a tint on each would hide the red.
        color: row.color === 'red' ? 'red' : 'green',
        cellsHtml: cellsHtml(row),
      })),
    };
  });
  return gridTable(groups);
}

/** What every page of a report starts with. */
export function reportHeading(overview: Overview, page: Page, period: Period, links: ReportLinks): PageView {
  return {
    template: 'report',
    title: page.parent ? `Availability: ${labelOf(page)}` : 'Availability',
    period: periodLabel(period),
    trail: reportTrail(page.parent, (each) => links.pageUrl(each)),
    ...countsOf(overview.of(page).tally, COUNTED_COLORS),
  };
}

export function reportView(
  overview: Overview,
  page: Page,
  period: Period,
  links: ReportLinks,
  shown: readonly Row[] = overview.rowsOn(page),
): PageView {
  const { sections, tally } = overview.of(page);
  const heading = reportHeading(overview, page, period, links);
  if (!Object.values(tally.counts).some(Boolean))
    return { ...heading, emptyText: 'Nothing is recorded here for this period.' };
  const offenders = offendersUnder(overview, page);
  let startSec = period.toSec;
  for (const row of overview.rowsUnder(page))
    for (const cell of cellsOf(row)) startSec = Math.min(startSec, cell.startSec);
  return {
    ...heading,
    note: lateStartNote(startSec, period),
    offenders: offenderViews(offenders.slice(0, WORST_SHOWN), links),
    offenderCount: offenders.length > WORST_SHOWN && inThousands(offenders.length),
    subpages: page.subpages
      .filter((subpage) => overview.of(subpage).tally.hosts > 0)
      .map((subpage) => ({
        heading: safeHtml(subpage.heading ?? ''),
        title: labelOf(subpage),
        url: links.pageUrl(subpage),
        color: overview.of(subpage).tally.color,
        ...countsOf(overview.of(subpage).tally, COUNTED_COLORS),
      })),
    grid: gridOf(sections, new Set(shown), links),
  };
}
