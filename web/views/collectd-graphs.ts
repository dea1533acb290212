// Which of a host's collectd graphs a page shows: there may be thousands.
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { listItems } from '../../lib/rrd/column-map.js';
import { type CollectdFiles, isOfPlugin, PREFIX, splitName } from '../graphs/collectd/files.js';
import { collectdSlices, folderOfGraph } from '../graphs/collectd/graphs.js';
import type { Slice } from '../graphs/library.js';
import type { Query } from '../http/query.js';
import { withChanged } from '../links.js';
import { paged } from './paging.js';

export interface Selection {
  readonly slices: readonly Slice[];
  /** The view of the links to the others. */
  readonly navigation: { readonly pager?: object | undefined; readonly menu?: object };
}

const GRAPHS_A_PAGE = 24;
const MOST_OF_A_PLUGIN_IN_OVERVIEW = 6;
const MOST_PLUGINS_IN_OVERVIEW = 40;
const MOST_OPEN_LINKS = 16;

const pluginOf = (folder: string): string => splitName(folder)[0];

function groupedBy(slices: readonly Slice[], keyOf: (folder: string) => string): Map<string, Slice[]> {
  const groups = new Map<string, Slice[]>();
  for (const slice of slices) {
    const key = keyOf(folderOfGraph(slice.service));
    (groups.get(key) ?? groups.set(key, []).get(key))?.push(slice);
  }
  return groups;
}

/** By the host's TRENDS tag, in which `collectd` stands for all plugins, and `collectd/irq` for one. */
function trendsFolders(files: CollectdFiles, tag: Bytes | undefined): string[] {
  const entries = listItems(decodeText(tag ?? '*'));
  return files.folders.filter((folder) => {
    const verdict = [PREFIX + folder, PREFIX + pluginOf(folder), 'collectd', '*']
      .flatMap((name) => [`!${name}`, name])
      .find((entry) => entries.includes(entry));
    return verdict !== undefined && !verdict.startsWith('!');
  });
}

/** A page of those of some plugins, or with `only` in the address of one instance. */
function pagedSelection(slices: readonly Slice[], query: Query, url: string): Selection {
  const byFolder = groupedBy(slices, (folder) => folder);
  const only = query.get('only');
  const { shown, pager } = paged(byFolder.get(only ?? '') ?? slices, GRAPHS_A_PAGE, query, url);
  const link = (label: string, folder?: string): object => ({
    label,
    url: withChanged(url, { only: folder, from: undefined }),
    isCurrent: folder === undefined ? !byFolder.has(only ?? '') : folder === only,
  });
  const isOnePlugin = groupedBy(slices, pluginOf).size === 1;
  const links = [...byFolder.keys()].map((folder) => link((isOnePlugin && splitName(folder)[1]) || folder, folder));
  const summary = links.length > MOST_OPEN_LINKS && `Choose one of ${links.length} instances`;
  const hasMenu = links.length > 1 && slices.length > GRAPHS_A_PAGE;
  return {
    slices: shown,
    navigation: { pager, ...(hasMenu && { menu: { summary, links: [link('All'), ...links] } }) },
  };
}

export function columnSelection(files: CollectdFiles, plugins: readonly Bytes[], query: Query, url: string): Selection {
  const folders = files.folders.filter((folder) => plugins.some((plugin) => isOfPlugin(folder, plugin)));
  return pagedSelection(collectdSlices(files, folders, Date.now()), query, url);
}

/** The first few of each plugin, with links to the rest. */
function overviewSelection(slices: readonly Slice[], url: string): Selection {
  const byPlugin = [...groupedBy(slices, pluginOf)];
  const limit = slices.length > GRAPHS_A_PAGE ? MOST_OF_A_PLUGIN_IN_OVERVIEW : Infinity;
  const parts = byPlugin.map(([plugin, own], index) => {
    return { plugin, own, shown: index < MOST_PLUGINS_IN_OVERVIEW ? own.slice(0, limit) : [] };
  });
  const links = parts
    .filter(({ own, shown }) => shown.length < own.length)
    .map(({ plugin, own }) => ({ label: `${plugin} (${own.length})`, url: withChanged(url, { plugin }) }));
  return {
    slices: parts.flatMap(({ shown }) => shown),
    navigation: links.length ? { menu: { lead: 'All graphs of', links } } : {},
  };
}

/** With `plugin` in the address, all of that one and none of Xymon's. */
export function trendsSelection(
  files: CollectdFiles,
  tag: Bytes | undefined,
  query: Query,
  url: string,
): Selection & { isAlone: boolean } {
  const folders = trendsFolders(files, tag);
  const chosen = folders.filter((folder) => pluginOf(folder) === query.get('plugin'));
  return chosen.length
    ? { ...pagedSelection(collectdSlices(files, chosen), query, url), isAlone: true }
    : { ...overviewSelection(collectdSlices(files, folders), url), isAlone: false };
}
