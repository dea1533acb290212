import type { Diagnostic, Place } from '../config/diagnostics.js';
import type { Bytes } from '../protocol/bytes.js';
import type { TagItem } from './tags.js';

export interface Page {
  /** Empty for the top page. */
  readonly name: Bytes;
  /** Such as `branch/lab`; empty for the top page. */
  readonly path: Bytes;
  readonly title: Bytes;
  /** The `title` line before it, for the page that links here. */
  readonly heading: Bytes | undefined;
  readonly isVertical: boolean;
  readonly parent: Page | undefined;
  readonly subpages: Page[];
  /** The first holds the hosts that come before any `group` line, and may be empty. */
  readonly groups: Group[];
}

export interface Group {
  /** From 1 on each page; 0 for hosts outside a group. */
  readonly id: number;
  /** May hold HTML. */
  readonly title: Bytes;
  readonly heading: Bytes | undefined;
  readonly isSorted: boolean;
  readonly onlyColumns: readonly Bytes[] | undefined;
  readonly exceptColumns: readonly Bytes[] | undefined;
  readonly listings: Listing[];
}

/** One host line. A host may have several. */
export interface Listing extends Place {
  readonly name: Bytes;
  readonly ip: string;
  /** Its own tags, without quotes. */
  readonly tags: readonly Bytes[];
  /** The values of the tags that have an XMH_ name, those of `.default.` included. */
  readonly items: Readonly<Partial<Record<TagItem, Bytes>>>;
  readonly heading: Bytes | undefined;
  readonly page: Page;
  readonly group: Group;
  readonly indexOnPage: number;
}

/** A host is its preferred listing. */
export interface Host extends Listing {
  /** Every page that lists it, the preferred listing's first. */
  readonly pages: readonly Page[];
}

/** A `summary ROW.COLUMN ADDRESS URL` line: a page colour to send to another server. */
export interface SummaryLine {
  readonly name: Bytes;
  readonly address: string;
  readonly url: Bytes;
}

export interface HostsConfig {
  readonly top: Page;
  /** By lower-case name, in the order of the file. */
  readonly hosts: ReadonlyMap<Bytes, Host>;
  readonly summaries: readonly SummaryLine[];
  readonly diagnostics: readonly Diagnostic[];
}
