import { setting } from '../../lib/config/settings.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import type { PageView } from '../frame.js';
import { statusUrl, trailToHost } from '../links.js';
import type { Status } from '../model/statuses.js';
import type { Visit } from '../http/route.js';
import type { Subject } from '../http/subjects.js';
import { DocLinks } from './doc-links.js';

export const byColumn = <Item extends { readonly column: Bytes }>(items: readonly Item[]): Item[] =>
  items.toSorted((a, b) => (a.column < b.column ? -1 : 1));

/** What the pages of one host share: the title, the way back, and tabs for its other columns. */
export function hostFrame(
  { services, viewer, nowSec }: Visit,
  { name, host, column }: Subject,
  statuses: readonly Status[],
): Omit<PageView, 'template'> & Pick<PageView, 'title'> {
  const standing = [
    host && !host.items.FLAG_NOINFO && setting('INFOCOLUMN'),
    host && !host.items.FLAG_NOTRENDS && setting('TRENDSCOLUMN'),
  ].flatMap((each) => (each ? { column: each, color: undefined, ackEndSec: 0 } : []));
  return {
    title: decodeText(`${name} / ${column}`),
    alias: host?.items.DISPLAYNAME && decodeText(host.items.DISPLAYNAME),
    trail: trailToHost(services.hosts(), name),
    follows: { host: decodeText(name) },
    docUrl: viewer.maySee(name) && new DocLinks().forHost(name, host?.items ?? {}),
    tabs: [...byColumn(statuses), ...standing]
      .filter((tab) => viewer.maySee(name, tab.column))
      .map((tab) => ({
        color: tab.color,
        isAcked: tab.ackEndSec > nowSec,
        label: decodeText(tab.column),
        url: statusUrl(name, tab.column),
        isCurrent: tab.column.toLowerCase() === column.toLowerCase(),
      })),
  };
}
