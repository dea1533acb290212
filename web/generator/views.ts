import { setting } from '../../lib/config/settings.js';
import type { Page } from '../../lib/hosts/model.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { COLORS, type Color, worstColor } from '../../lib/protocol/colors.js';
import { pageFile, pageUrl, statusUrl, titleOf, trailTo, urlPart } from '../links.js';
import type { Cell } from '../model/cells.js';
import { type Overview, type Row, type Section, type Tally, tallyOf } from '../model/overview.js';
import { propagatedColor } from '../model/propagation.js';
import { render, renderPage, safeHtml } from '../render.js';

const HOST_SLOT = '__HOST__';
const NO_CELL = '<td></td>';

const countsOf = ({ counts }: Tally): { color: Color; count: number }[] =>
  COLORS.toReversed()
    .filter((color) => counts[color])
    .map((color) => ({ color, count: counts[color] }));
const hostsText = ({ hosts }: Tally): string => `${hosts} ${hosts === 1 ? 'host' : 'hosts'}`;

function columnsOf(rows: readonly Row[]): Bytes[] {
  const columns = new Set<Bytes>();
  for (const { cells } of rows) for (const { column } of cells) columns.add(column);
  return [...columns].sort();
}

/** Turns an overview into the HTML of its pages. */
export class Views {
  /** A template run for each of 100,000 cells would take longer than all the rest, so each look is rendered once. */
  private readonly looks = new WeakMap<Cell, string[]>();

  constructor(readonly overview: Overview) {}

  page(page: Page, alarm: string | undefined): string {
    const { sections, tally } = this.overview.of(page);
    const summaries = page.parent ? [] : this.overview.summaries();
    const counted = setting('SUMMARY_SET_BKG').toUpperCase() === 'TRUE' ? summaries : [];
    return renderPage('overview', {
      title: trailTo(page).at(-1)?.label ?? '',
      color: counted.map((cell) => propagatedColor(cell, {}, {})).reduce(worstColor, tally.color),
      trail: trailTo(page.parent),
      file: pageFile(page),
      alarm,
      hosts: hostsText(tally),
      counts: countsOf(tally),
      subpages: page.subpages.map((subpage) => {
        const below = this.overview.of(subpage).tally;
        const texts = { heading: safeHtml(subpage.heading ?? ''), title: safeHtml(titleOf(subpage)) };
        return {
          ...texts,
          url: pageUrl(subpage),
          color: below.color,
          hosts: hostsText(below),
          counts: countsOf(below),
        };
      }),
      summaries: summaries.map(({ column, color }) => ({
        color,
        label: decodeText(column),
        url: statusUrl('summary', column),
      })),
      grid: page.isVertical ? this.uprightGrid(sections.flatMap(({ rows }) => rows)) : this.grid(sections),
      emptyText: sections.length + page.subpages.length ? '' : 'No hosts are listed here. Add them to hosts.cfg.',
    });
  }

  trouble(file: string, title: string, colors: readonly Color[], alarm: string | undefined): string {
    const rows = this.overview.troubled(colors);
    const tally = tallyOf(rows);
    return renderPage('overview', {
      ...{ title, file, alarm, color: tally.color, trail: trailTo(this.overview.config.top) },
      hosts: hostsText(tally),
      counts: countsOf(tally).filter(({ color }) => colors.includes(color)),
      grid: rows.length ? this.grid([{ title: '', rows }]) : undefined,
      emptyText: rows.length ? '' : 'Nothing needs attention.',
    });
  }

  /** All groups share one set of columns, so that they line up. */
  private grid(sections: readonly Section[]): object | undefined {
    if (sections.length === 0) return undefined;
    const columns = columnsOf(sections.flatMap(({ rows }) => rows));
    const places = new Map(columns.map((column, index) => [column, index]));
    const groups = sections.map(({ heading, title, rows }) => {
      const used = new Set(columnsOf(rows));
      return {
        heading: safeHtml(heading ?? ''),
        title: safeHtml(title),
        columns: columns.map((column) => (used.has(column) ? decodeText(column) : '')),
        rows: rows.map((row) => {
          const cells = columns.map(() => NO_CELL);
          const host = urlPart(row.name);
          for (const cell of row.cells) cells[places.get(cell.column) ?? 0] = this.look(cell, row).join(host);
          return {
            heading: row.heading && safeHtml(row.heading),
            anchor: decodeText(row.name),
            label: decodeText(row.items.DISPLAYNAME ?? row.name),
            comment: row.items.COMMENT && safeHtml(row.items.COMMENT),
            url: statusUrl(row.name, setting('INFOCOLUMN')),
            color: row.color,
            cells: cells.join(''),
          };
        }),
      };
    });
    return { span: columns.length + 2, groups };
  }

  private uprightGrid(hosts: readonly Row[]): object {
    const rows = columnsOf(hosts).map((column) => {
      const cells = hosts.map((row) => {
        const cell = row.cells.find((each) => each.column === column);
        return cell ? this.look(cell, row).join(urlPart(row.name)) : NO_CELL;
      });
      return { label: decodeText(column), cells: cells.join('') };
    });
    return { groups: [{ columns: hosts.map(({ name, items }) => decodeText(items.DISPLAYNAME ?? name)), rows }] };
  }

  /** The cell's HTML, split where the host's name goes. */
  private look(cell: Cell, { items }: Row): string[] {
    const isHeldBack =
      cell.color !== 'green' && propagatedColor(cell, items, this.overview.noProp) !== propagatedColor(cell, {}, {});
    let parts = isHeldBack ? undefined : this.looks.get(cell);
    if (!parts) {
      const view = { ...cell, isHeldBack, column: decodeText(cell.column), url: statusUrl(HOST_SLOT, cell.column) };
      parts = render('cell', view).split(HOST_SLOT);
      if (!isHeldBack) this.looks.set(cell, parts);
    }
    return parts;
  }
}
