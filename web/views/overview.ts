import type { Page } from '../../lib/hosts/model.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { COLORS, type Color, worstColor } from '../../lib/protocol/colors.js';
import { SUMMARY_HOST } from '../../lib/protocol/names.js';
import type { PageView } from '../frame.js';
import { infoUrl, labelOf, pageUrl, statusUrl, titleOf, trailTo } from '../links.js';
import { type Overview, type Tally, tallyOf } from '../model/overview.js';
import { TROUBLE_PAGES, troubleColors, type TroubleKind } from '../model/trouble.js';
import { plainText, safeHtml } from '../status-text.js';
import { counted, inThousands } from '../words.js';
import { type GridLinks, Grids } from './grid.js';

export interface Links extends GridLinks {
  pageUrl(page: Page): string;
}

export const PRESENT_LINKS: Links = { pageUrl: (page) => pageUrl(page), hostUrl: infoUrl, cellUrl: statusUrl };

/** The view of `parts/counts`. */
export const countsOf = ({ hosts, counts }: Tally, colors: readonly Color[] = COLORS): object => ({
  hosts: counted(hosts, 'host'),
  counts: COLORS.toReversed()
    .filter((color) => counts[color] && colors.includes(color))
    .map((color) => ({ color, count: inThousands(counts[color]) })),
});

/** Turns an overview into the views of its pages. */
export class Views {
  private readonly grids: Grids;

  constructor(
    readonly overview: Overview,
    private readonly links: Links = PRESENT_LINKS,
  ) {
    this.grids = new Grids(overview, links);
  }

  page(page: Page): PageView {
    const { overview, grids } = this;
    const { sections, tally } = overview.of(page);
    const subpages = page.subpages.filter((each) => overview.sight.seesAll || overview.of(each).tally.hosts > 0);
    const emptyText = overview.sight.seesAll
      ? 'No hosts are listed here. Add them to hosts.cfg.'
      : 'Your groups give you no hosts here.';
    return {
      template: 'overview',
      title: labelOf(page),
      color: overview.colorOf(page),
      trail: this.trailTo(page.parent),
      notesUrl: page.parent && grids.docs.note(page.name),
      ...countsOf(tally),
      arePagesLast: overview.options['pages-last'],
      subpages: subpages.map((subpage) => {
        const below = overview.of(subpage).tally;
        return {
          heading: safeHtml(subpage.heading ?? ''),
          // A link cannot hold another.
          title: plainText(titleOf(subpage)),
          url: this.links.pageUrl(subpage),
          color: below.color,
          ...countsOf(below),
        };
      }),
      summaries: page.parent ? [] : this.summaries(),
      grid: page.isVertical ? grids.upright(sections) : grids.across(sections),
      emptyText: sections.length + subpages.length ? '' : emptyText,
    };
  }

  trouble(kind: TroubleKind): PageView {
    const { overview } = this;
    const rows = overview.troubled(kind);
    const tally = tallyOf(rows);
    return {
      template: 'overview',
      title: TROUBLE_PAGES[kind],
      color: tally.color,
      trail: this.trailTo(overview.config.top),
      ...countsOf(tally, troubleColors(kind, overview.options)),
      grid: rows.length ? this.grids.across([{ title: '', rows }], true) : undefined,
      emptyText: rows.length ? '' : 'Nothing needs attention.',
    };
  }

  private trailTo(page: Page | undefined): PageView['trail'] {
    return trailTo(page, (each) => this.links.pageUrl(each));
  }

  /** Their names are `ROW.COLUMN`. */
  private summaries(): object[] {
    const rows = new Map<Bytes, { color: Color; label: string; name: string; url: string }[]>();
    for (const { column, color } of this.overview.summaries().toSorted((a, b) => (a.column < b.column ? -1 : 1))) {
      const [, row = column, label = column] = /^(.+)\.([^.]+)$/.exec(column) ?? [];
      const part = { color, label: decodeText(label), url: this.links.cellUrl(SUMMARY_HOST, column) };
      rows.set(row, [...(rows.get(row) ?? []), { ...part, name: decodeText(column) }]);
    }
    return [...rows].map(([row, parts]) => ({
      title: decodeText(row),
      color: parts.map(({ color }) => color).reduce(worstColor),
      parts,
    }));
  }
}
