import type { Page } from '../../lib/hosts/model.js';
import { allPages } from '../../lib/hosts/page-set.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type PageView, renderPage } from '../frame.js';
import { pageFile, webRoot } from '../links.js';
import { OPTIONS_FILE, type PageOptions, TROUBLE_OPTIONS_FILE } from '../model/options.js';
import type { Overview, Row } from '../model/overview.js';
import { fetchStatuses, type Status } from '../model/statuses.js';
import { TROUBLE_COLORS, TROUBLE_KINDS } from '../model/trouble.js';
import { feedOf } from '../views/feed.js';
import { type Links, Views } from '../views/overview.js';
import { wmlCards } from '../views/wml.js';
import type { Publisher } from './publisher.js';

export interface GeneratorOptions extends PageOptions {
  readonly rss?: boolean;
  readonly rssextension?: string;
  /** Empty for all columns. */
  readonly wml?: string;
  readonly 'no-pages'?: boolean;
  /** The generator's own column; empty for its usual name. */
  readonly report?: string;
}

/** Only feeds and cards say why something is in trouble. */
export async function fetchReasons({ rss, wml }: GeneratorOptions): Promise<Status[]> {
  return (rss ?? wml !== undefined) ? fetchStatuses(`color=${TROUBLE_COLORS.join()}`) : [];
}

/** The files that one board and one reading of hosts.cfg give. */
export class Edition {
  private readonly views: Views;

  /** A `snapshot` is of the past: its pages follow nothing, and the web server serves them as they are. */
  constructor(
    readonly overview: Overview,
    private readonly options: GeneratorOptions,
    private readonly publisher: Publisher,
    private readonly snapshot?: { readonly links: Links; readonly notice: string },
  ) {
    this.views = new Views(overview, snapshot?.links);
  }

  /** Without `only`, every page. */
  publish(reasons: readonly Status[], only?: Iterable<Page>, alarm?: string): void {
    const { overview, options, publisher, views, snapshot } = this;
    const details = new Map(reasons.map((status) => [`${status.host}|${status.column}`, status]));
    const detailOf = (host: Bytes, column: Bytes): Status | undefined => details.get(`${host}|${column}`);
    const written = new Set<string>();
    const write = (file: string, content: string): void => {
      written.add(file);
      publisher.write(file, content);
    };
    const writePage = (file: string, view: PageView, rows: () => Row[]): void => {
      write(file, renderPage({ ...view, alarm, snapshot: snapshot?.notice }, snapshot ? {} : { file }));
      if (!options.rss) return;
      const feed = feedOf(
        { title: view.title, url: `${webRoot()}/${encodeURI(file)}`, rows: rows() },
        options,
        detailOf,
      );
      write(file.replace(/\.html$/, options.rssextension ?? '.rss'), feed);
    };
    for (const page of options['no-pages'] ? [] : (only ?? allPages(overview.config.top))) {
      writePage(pageFile(page), views.page(page), () => overview.rowsUnder(page));
    }
    for (const kind of TROUBLE_KINDS.filter((each) => each === 'critical' || !options['no-nongreen'])) {
      writePage(`${kind}.html`, views.trouble(kind), () => overview.troubled(kind));
    }
    if (options.wml !== undefined) for (const card of wmlCards(overview, options.wml, detailOf)) write(...card);
    if (!snapshot) write(options['no-pages'] ? TROUBLE_OPTIONS_FILE : OPTIONS_FILE, JSON.stringify(options));
    // Another run may be making what this one leaves out.
    const isOthers = (file: string): boolean =>
      TROUBLE_KINDS.some((kind) => file.startsWith(`${kind}.`)) ? !!options['no-nongreen'] : !!options['no-pages'];
    const isUntouched = (file: string): boolean => only !== undefined && !file.startsWith('wml/');
    if (!only || options.wml !== undefined)
      publisher.removeUnless((file) => written.has(file) || isOthers(file) || isUntouched(file));
  }
}
