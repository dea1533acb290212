import type { Group, HostsConfig, Listing, Page } from '../../lib/hosts/model.js';
import { isInService } from '../../lib/hosts/periods.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type Color, worstColor } from '../../lib/protocol/colors.js';
import type { Board, Cell } from './cells.js';
import { listOf, type NoProp, propagatedColor } from './propagation.js';

export interface Row {
  readonly name: Bytes;
  readonly items: Listing['items'];
  readonly heading: Bytes | undefined;
  readonly cells: readonly Cell[];
  readonly color: Color;
}

export interface Section {
  readonly heading?: Bytes | undefined;
  readonly title: Bytes;
  readonly rows: readonly Row[];
}

export interface Tally {
  color: Color;
  hosts: number;
  readonly counts: Record<Color, number>;
}

const byName = (a: Row, b: Row): number => (a.name < b.name ? -1 : 1);

export function tallyOf(rows: readonly Row[], others: readonly Tally[] = []): Tally {
  const tally: Tally = {
    color: 'green',
    hosts: rows.length,
    counts: { red: 0, yellow: 0, purple: 0, blue: 0, clear: 0, green: 0 },
  };
  for (const { color, cells } of rows) {
    tally.color = worstColor(tally.color, color);
    for (const cell of cells) tally.counts[cell.color]++;
  }
  for (const other of others) {
    tally.color = worstColor(tally.color, other.color);
    tally.hosts += other.hosts;
    for (const color of Object.keys(other.counts) as Color[]) tally.counts[color] += other.counts[color];
  }
  return tally;
}

/** What the pages show for one board at one moment. */
export class Overview {
  private readonly known = new Map<Page, { sections: Section[]; tally: Tally }>();

  constructor(
    readonly config: HostsConfig,
    private readonly board: Board,
    readonly noProp: NoProp,
    private readonly nowSec: number,
  ) {}

  /** Takes in new cells for some hosts, and returns the pages that this can change. */
  update(keys: readonly Bytes[], fresh: Board): Set<Page> {
    const touched = new Set<Page>();
    for (const key of keys) {
      const cells = fresh.get(key);
      if (cells) this.board.set(key, cells);
      else this.board.delete(key);
      for (const own of this.config.hosts.get(key)?.pages ?? [this.config.top]) {
        for (let page: Page | undefined = own; page; page = page.parent) touched.add(page);
      }
    }
    for (const page of touched) this.known.delete(page);
    return touched;
  }

  /** The tally covers the subpages too. */
  of(page: Page): { sections: Section[]; tally: Tally } {
    let found = this.known.get(page);
    if (!found) {
      const sections: Section[] = page.groups.map((group) => {
        const rows = group.listings.flatMap((listing) => this.rowOf(listing, group) ?? []);
        return { heading: group.heading, title: group.title, rows: group.isSorted ? rows.sort(byName) : rows };
      });
      if (!page.parent) sections.push({ title: 'Not in hosts.cfg', rows: this.strangers() });
      const below = page.subpages.map((subpage) => this.of(subpage).tally);
      const tally = tallyOf(
        sections.flatMap(({ rows }) => rows),
        below,
      );
      this.known.set(page, (found = { sections: sections.filter(({ rows }) => rows.length), tally }));
    }
    return found;
  }

  /** The hosts with trouble of these colours, by name, in the columns where any of them has it. */
  troubled(colors: readonly Color[]): Row[] {
    const hosts = [...this.config.hosts.values()].filter(({ items }) => !items.FLAG_NONONGREEN);
    const rows = [...hosts.flatMap((host) => this.rowOf(host) ?? []), ...this.strangers()].filter(({ color }) =>
      colors.includes(color),
    );
    const isTrouble = (cell: Cell, { items }: Row): boolean =>
      colors.includes(propagatedColor(cell, items, this.noProp));
    const columns = new Set(
      rows.flatMap((row) => row.cells.filter((cell) => isTrouble(cell, row)).map(({ column }) => column)),
    );
    return rows
      .sort(byName)
      .map((row) => ({ ...row, heading: undefined, cells: row.cells.filter(({ column }) => columns.has(column)) }));
  }

  /** What other servers have sent of their own pages. */
  summaries(): readonly Cell[] {
    return this.config.hosts.has('summary') ? [] : (this.board.get('summary')?.cells ?? []);
  }

  private strangers(): Row[] {
    const unlisted = [...this.board].filter(([key]) => key !== 'summary' && !this.config.hosts.has(key));
    return unlisted.map(([, { name, cells }]) => this.row(name, {}, undefined, cells));
  }

  private rowOf(listing: Listing, group?: Group): Row | undefined {
    const key = listing.name.toLowerCase();
    const host = this.config.hosts.get(key) ?? listing;
    if (listing.items.FLAG_NODISP || !isInService(host, this.nowSec)) return undefined;
    const only = group?.onlyColumns?.map((name) => name.toLowerCase());
    const hidden = [...listOf(host.items.NOCOLUMNS), ...listOf(group?.exceptColumns?.join(','))];
    const isShown = ({ column }: Cell): boolean =>
      !hidden.includes(column.toLowerCase()) && (only?.includes(column.toLowerCase()) ?? true);
    const cells = this.board.get(key)?.cells ?? [];
    return this.row(
      host.name,
      { ...listing.items, ...host.items },
      listing.heading,
      only || hidden.length ? cells.filter(isShown) : cells,
    );
  }

  private row(name: Bytes, items: Listing['items'], heading: Bytes | undefined, cells: readonly Cell[]): Row {
    let color: Color = 'green';
    for (const cell of cells)
      if (cell.color !== 'green') color = worstColor(color, propagatedColor(cell, items, this.noProp));
    return { name, items, heading, cells, color };
  }
}
