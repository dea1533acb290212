import { diagnostic } from '../config/diagnostics.js';
import type { SourceLine } from '../config/source.js';
import { type Bytes, decodeText } from '../protocol/bytes.js';
import type { Host, HostsConfig, Page } from './model.js';
import { parseHosts } from './parse.js';

export const allPages = (page: Page): Page[] => [page, ...page.subpages.flatMap(allPages)];

/** The layout of lines such as `ospage`, with the hosts whose tags, such as `OS:unix,2`, put them there. */
export function parsePageSet(lines: readonly SourceLine[], config: HostsConfig, name: string): HostsConfig {
  const keyword = new RegExp(`^(v?)${name}(?=(?:v?(?:page|subpage|subparent)|title|group[-a-z]*)(?:[ \t]|$))`);
  const own = lines.filter(({ text }) => keyword.test(text));
  const layout = parseHosts({
    lines: own.map((line) => ({ ...line, text: line.text.replace(keyword, '$1') })),
    diagnostics: [],
  });
  const pages = new Map(allPages(layout.top).map((page) => [page.name.toLowerCase() || '*', page]));
  const diagnostics = [...layout.diagnostics];
  const hosts = new Map<Bytes, Host>();
  const prefix = `${name.toUpperCase()}:`;
  for (const [key, host] of config.hosts) {
    for (const tag of host.tags.filter((each) => each.toUpperCase().startsWith(prefix))) {
      const [pageName = '', number = '0'] = tag.slice(prefix.length).split(',');
      const page = pages.get(pageName.toLowerCase());
      const group = page?.groups[Number(number)];
      if (!page || !group) {
        diagnostics.push(
          diagnostic(host, `expected a page and group of the set ${name}, but found "${decodeText(tag)}"`),
        );
        continue;
      }
      const listing = { ...host, page, group, heading: undefined, pages: [page] };
      group.listings.push(listing);
      const earlier = hosts.get(key);
      hosts.set(key, earlier ? { ...earlier, pages: [...earlier.pages, page] } : listing);
    }
  }
  return { top: layout.top, hosts, summaries: [], diagnostics };
}
