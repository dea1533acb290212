import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { urlPart } from '../links.js';
import type { Cell } from '../model/cells.js';
import { compacted } from '../model/compact.js';
import type { Overview, Row, Section } from '../model/overview.js';
import { propagatedColor } from '../model/propagation.js';
import type { Status } from '../model/statuses.js';
import { render } from '../render.js';
import { plainText, safeHtml } from '../status-text.js';
import { span } from '../words.js';
import { columnDocUrl, DocLinks } from './doc-links.js';
import { gridTable } from './grid-table.js';

/** Where a grid's links lead, and what more is known of its cells. */
export interface GridLinks {
  hostUrl(host: Bytes): string | undefined;
  cellUrl(host: Bytes, column: Bytes): string;
  detailOf?(host: Bytes, column: Bytes): Status | undefined;
}

const HOST_SLOT = '__HOST__';
/** With more, a page would be wider than a screen and mostly empty, so each group keeps to its own. */
const MOST_SHARED_COLUMNS = 24;
const NO_CELL = '<td></td>';

export function columnsOf(rows: readonly Row[]): Set<Bytes> {
  const columns = new Set<Bytes>();
  for (const cells of new Set(rows.map((row) => row.cells))) for (const { column } of cells) columns.add(column);
  return columns;
}

/** Makes one split text of several. */
function chained(texts: readonly (readonly string[])[]): string[] {
  const parts: string[] = [];
  let open = '';
  for (const text of texts) {
    open += text[0] ?? '';
    for (let at = 1; at < text.length; at++) {
      parts.push(open);
      open = text[at] ?? '';
    }
  }
  return [...parts, open];
}

const withCompactColumns = (row: Row): Row =>
  row.items.COMPACT ? { ...row, cells: compacted(row.cells, row.items.COMPACT) } : row;

/** Makes the view of the `parts/grid` template. */
export class Grids {
  readonly docs: DocLinks;
  /** A template run for each of 100,000 cells would take longer than all the rest, so each look is rendered once. */
  private readonly looks = new WeakMap<Cell, string[]>();

  constructor(
    private readonly overview: Overview,
    private readonly links: GridLinks,
  ) {
    this.docs = new DocLinks(overview.options);
  }

  /** All groups share one set of columns, so that they line up. A page of trouble shows no compact columns. */
  across(given: readonly Section[], isTroublePage = false): object | undefined {
    const { options } = this.overview;
    const sections = isTroublePage
      ? given
      : given.map((each) => ({ ...each, rows: each.rows.map(withCompactColumns) }));
    const shared = this.inOrder(sections);
    const own = sections.map((section) => (shared.length > MOST_SHARED_COLUMNS ? this.inOrder([section]) : shared));
    const width = own.reduce((most, { length }) => Math.max(most, length), 0);
    const headings = new Map(
      shared.map((column) => [column, { label: decodeText(column), url: columnDocUrl(column) }]),
    );
    const hasTooltips = options.tooltips === 'always' || (options.tooltips === 'main' && !isTroublePage);
    const anchored = new Set<Bytes>();
    const groups = sections.map(({ heading, title, rows }, at) => {
      const used = columnsOf(rows);
      const columns = Array.from({ length: width }, (_, index) => own[at]?.[index] ?? '');
      const cellsHtml = this.cellWriter(columns);
      return {
        headingHtml: safeHtml(heading ?? ''),
        titleHtml: safeHtml(title),
        columns: columns.map((column) => used.has(column) && headings.get(column)),
        rows: rows.map((row) => {
          const { name, items } = row;
          const isFirst = !anchored.has(name);
          anchored.add(name);
          return {
            headingHtml: row.heading && safeHtml(row.heading),
            anchor: isFirst && decodeText(name),
            label: decodeText(items.DISPLAYNAME ?? name),
            commentHtml: !hasTooltips && items.COMMENT && safeHtml(items.COMMENT),
            tooltip: hasTooltips && plainText(items.COMMENT ?? items.DESCRIPTION ?? ''),
            url: this.links.hostUrl(name),
            docUrl: this.docs.forHost(name, items),
            color: row.color,
            cellsHtml: cellsHtml(row),
          };
        }),
      };
    });
    return gridTable(groups, options['doc-window']);
  }

  /** The hosts are the columns. */
  upright(sections: readonly Section[]): object | undefined {
    const groups = sections.map(({ heading, title, rows: given }) => {
      const hosts = given.map(withCompactColumns);
      const labelOf = ({ name, items }: Row): string => decodeText(items.DISPLAYNAME ?? name);
      const rows = [...columnsOf(hosts)].sort().map((column) => {
        const cells = hosts.map((row) => {
          const cell = row.cells.find((each) => each.column === column);
          return cell ? this.cellHtml(cell, row, row.name, labelOf(row)) : NO_CELL;
        });
        return { label: decodeText(column), url: columnDocUrl(column), cellsHtml: cells.join('') };
      });
      const columns = hosts.map((row) => ({
        label: labelOf(row),
        url: this.links.hostUrl(row.name),
        anchor: decodeText(row.name),
      }));
      return { headingHtml: safeHtml(heading ?? ''), titleHtml: safeHtml(title), columns, rows };
    });
    const most = Math.max(...groups.map(({ columns }) => columns.length));
    const padded = groups.map((group) => {
      const missing = most - group.columns.length;
      const rows = group.rows.map((row) => ({ ...row, cellsHtml: row.cellsHtml + NO_CELL.repeat(missing) }));
      return { ...group, rows, columns: [...group.columns, ...Array<false>(missing).fill(false)] };
    });
    return gridTable(padded);
  }

  /** Those of `group-only` lines as they are written, where the page has no other groups. Else by name. */
  private inOrder(sections: readonly Section[]): Bytes[] {
    const sorted = [...columnsOf(sections.flatMap(({ rows }) => rows))].sort();
    if (this.overview.options['sort-group-only-items'] || !sections.every(({ onlyColumns }) => onlyColumns))
      return sorted;
    const written = sections.flatMap(({ onlyColumns = [] }) => onlyColumns.map((name) => name.toLowerCase()));
    return sorted.sort((a, b) => written.indexOf(a.toLowerCase()) - written.indexOf(b.toLowerCase()));
  }

  /** Gives the HTML of a row's cells in these columns. That of a row all green also serves those with the same cells. */
  private cellWriter(columns: readonly Bytes[]): (row: Row) => string {
    const places = new Map(columns.map((column, index) => [column, index]));
    const greenRows = new Map<Row['cells'], string[]>();
    return (row) => {
      let parts = greenRows.get(row.cells);
      if (!parts) {
        const looks = columns.map(() => [NO_CELL]);
        for (const cell of row.cells) looks[places.get(cell.column) ?? 0] = this.look(cell, row);
        parts = chained(looks);
        if (row.cells.every(({ color }) => color === 'green')) greenRows.set(row.cells, parts);
      }
      return parts.join(urlPart(row.name));
    };
  }

  /** The cell's HTML, split where the host's name goes. */
  private look(cell: Cell, row: Row): string[] {
    if (cell.color !== 'green') return [this.cellHtml(cell, row, row.name)];
    let parts = this.looks.get(cell);
    if (!parts) this.looks.set(cell, (parts = this.cellHtml(cell, row, HOST_SLOT).split(HOST_SLOT)));
    return parts;
  }

  private cellHtml(cell: Cell, { items }: Row, host: Bytes, label = decodeText(cell.column)): string {
    const { options, nowSec } = this.overview;
    const detail = cell.color === 'green' ? undefined : this.links.detailOf?.(host, cell.column);
    return render('cell', {
      ...{ ...cell, label, column: decodeText(cell.column), url: this.links.cellUrl(host, cell.column) },
      isHeldBack: propagatedColor(cell, items, options) !== propagatedColor(cell, {}, {}),
      age: detail && span(nowSec - detail.changedSec).replace(' ', ''),
      reason: detail && plainText(detail.reason),
    });
  }
}
