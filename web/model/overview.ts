import { setting } from '../../lib/config/settings.js';
import type { Group, HostsConfig, Listing, Page } from '../../lib/hosts/model.js';
import { allPages } from '../../lib/hosts/page-set.js';
import { isInService } from '../../lib/hosts/periods.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type Color, worstColor } from '../../lib/protocol/colors.js';
import { SUMMARY_HOST } from '../../lib/protocol/names.js';
import type { Board, Cell, HostCells } from './cells.js';
import { withMembers } from './compact.js';
import type { PageOptions } from './options.js';
import { listOf, propagatedColor } from './propagation.js';
import { isCritical, troubleColors, type TroubleKind } from './trouble.js';

/** What a viewer may see: without `column`, all of that host. */
export interface Sight {
  readonly seesAll: boolean;
  maySee(host: Bytes, column?: Bytes): boolean;
}

const FULL_SIGHT: Sight = { seesAll: true, maySee: () => true };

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
  readonly onlyColumns?: readonly Bytes[] | undefined;
  readonly rows: readonly Row[];
}

export interface Tally {
  color: Color;
  hosts: number;
  readonly counts: Record<Color, number>;
}

const byName = (a: Row, b: Row): number => (a.name < b.name ? -1 : 1);

/** Those that neither the host's tags nor its group's line hide. */
function cellsShown(cells: readonly Cell[], { COMPACT, NOCOLUMNS }: Row['items'], group?: Group): readonly Cell[] {
  if (!NOCOLUMNS && !group?.onlyColumns && !group?.exceptColumns) return cells;
  const only = group?.onlyColumns?.flatMap((name) => withMembers(name, COMPACT));
  const except = group?.exceptColumns?.flatMap((name) => withMembers(name, COMPACT)) ?? [];
  const hidden = [...listOf(NOCOLUMNS), ...except];
  return cells.filter(
    ({ column }) => !hidden.includes(column.toLowerCase()) && (only?.includes(column.toLowerCase()) ?? true),
  );
}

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
  private notAllGreen: Row[] | undefined;
  private readonly ignored: readonly Bytes[];

  constructor(
    readonly config: HostsConfig,
    private readonly board: Board,
    readonly options: PageOptions,
    readonly nowSec: number,
    readonly sight: Sight = FULL_SIGHT,
  ) {
    this.ignored = listOf(options.ignorecolumns);
  }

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
    this.notAllGreen = undefined;
    return touched;
  }

  /** The tally covers the subpages too. */
  of(page: Page): { sections: Section[]; tally: Tally } {
    let found = this.known.get(page);
    if (!found) {
      const hidesEmpty = this.options['no-showemptygroups'];
      const sections: Section[] = page.groups.map((group) => {
        const rows = group.listings.flatMap((listing) => this.rowOf(listing, group) ?? []);
        const isShown = !hidesEmpty || rows.some(({ cells }) => cells.length);
        const { heading, title, onlyColumns } = group;
        return { heading, title, onlyColumns, rows: isShown ? (group.isSorted ? rows.sort(byName) : rows) : [] };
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

  colorOf(page: Page): Color {
    const isCounted = !page.parent && setting('SUMMARY_SET_BKG').toUpperCase() === 'TRUE';
    const others = (isCounted ? this.summaries() : []).map((cell) => propagatedColor(cell, {}, {}));
    return others.reduce(worstColor, this.of(page).tally.color);
  }

  rowsOn(page: Page): Row[] {
    return this.of(page).sections.flatMap(({ rows }) => rows);
  }

  /** Those of the page and of all below it. A host may come twice. */
  rowsUnder(page: Page): Row[] {
    return allPages(page).flatMap((each) => this.rowsOn(each));
  }

  /** Each host once, with the columns that its groups hide too. */
  hostRows(): Row[] {
    return [...[...this.config.hosts.values()].flatMap((host) => this.rowOf(host) ?? []), ...this.strangers()];
  }

  /** The hosts with such trouble, by name, in the columns where any of them has it. */
  troubled(kind: TroubleKind): Row[] {
    const { options } = this;
    const colors = troubleColors(kind, options);
    const ignored = kind === 'critical' ? [] : listOf(options['nongreen-ignorecolumns']);
    const isTrouble = (cell: Cell, items: Row['items']): boolean =>
      kind === 'critical'
        ? colors.includes(cell.color) && isCritical(cell, items, this.nowSec)
        : colors.includes(propagatedColor(cell, items, options)) && !ignored.includes(cell.column.toLowerCase());
    const isListed = ({ FLAG_NONONGREEN, FLAG_DIALUP }: Row['items']): boolean =>
      kind === 'critical' || !(FLAG_NONONGREEN ?? (options['nongreen-ignoredialups'] && FLAG_DIALUP));
    const columns = new Set<Bytes>();
    const rows = (this.notAllGreen ??= this.rowsNotAllGreen()).flatMap((row) => {
      const cells = isListed(row.items)
        ? row.cells.filter((cell) => cell.color !== 'green' && isTrouble(cell, row.items))
        : [];
      for (const { column } of cells) columns.add(column);
      const color = cells.map((cell) => cell.color).reduce(worstColor, 'green');
      return cells.length ? { ...row, color, heading: undefined, cells: kind === 'critical' ? cells : row.cells } : [];
    });
    const always = listOf(options.includecolumns);
    const isShown = ({ column }: Cell): boolean => columns.has(column) || always.includes(column.toLowerCase());
    return rows.sort(byName).map((row) => ({ ...row, cells: row.cells.filter(isShown) }));
  }

  /** What other servers have sent of their own pages. */
  summaries(): readonly Cell[] {
    const isShown = !this.config.hosts.has(SUMMARY_HOST) && !this.options.pageset && this.sight.seesAll;
    return isShown ? (this.board.get(SUMMARY_HOST)?.cells ?? []) : [];
  }

  /** Those of `hostRows` that could be in trouble, which are few. */
  private rowsNotAllGreen(): Row[] {
    const keys = this.keysWhere(({ cells }) => cells.some(({ color }) => color !== 'green'));
    return keys.flatMap((key) => {
      const host = this.config.hosts.get(key);
      return (host ? this.rowOf(host) : this.strangerRow(key)) ?? [];
    });
  }

  private strangers(): Row[] {
    const keys = this.keysWhere((_, key) => !this.config.hosts.has(key));
    return keys.flatMap((key) => this.strangerRow(key) ?? []).sort(byName);
  }

  private keysWhere(isWanted: (host: HostCells, key: Bytes) => boolean): Bytes[] {
    const keys: Bytes[] = [];
    this.board.forEach((host, key) => isWanted(host, key) && keys.push(key));
    return keys;
  }

  private strangerRow(key: Bytes): Row | undefined {
    const host = key === SUMMARY_HOST || this.options.pageset ? undefined : this.board.get(key);
    return host && this.row(host.name, {}, undefined, host.cells);
  }

  private rowOf(listing: Listing, group?: Group): Row | undefined {
    const key = listing.name.toLowerCase();
    const host = this.config.hosts.get(key) ?? listing;
    if (listing.items.FLAG_NODISP || !isInService(host, this.nowSec)) return undefined;
    const items = host === listing ? host.items : { ...listing.items, ...host.items };
    return this.row(host.name, items, listing.heading, cellsShown(this.board.get(key)?.cells ?? [], host.items, group));
  }

  private row(name: Bytes, items: Row['items'], heading: Bytes | undefined, all: readonly Cell[]): Row | undefined {
    const seesHost = this.sight.maySee(name);
    const isShown = ({ column }: Cell): boolean =>
      !this.ignored.includes(column.toLowerCase()) && this.sight.maySee(name, column);
    const cells = seesHost && this.ignored.length === 0 ? all : all.filter(isShown);
    if (!seesHost && cells.length === 0) return undefined;
    let color: Color = 'green';
    for (const cell of cells)
      if (cell.color !== 'green') color = worstColor(color, propagatedColor(cell, items, this.options));
    return { name, items, heading, cells, color };
  }
}
