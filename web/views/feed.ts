import { setting } from '../../lib/config/settings.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { parseColor, severity } from '../../lib/protocol/colors.js';
import { absoluteUrl, statusUrl } from '../links.js';
import type { PageOptions } from '../model/options.js';
import type { Row } from '../model/overview.js';
import type { Status } from '../model/statuses.js';
import { render } from '../render.js';
import { plainText } from '../status-text.js';

export const RSS_VERSIONS = ['0.91', '0.92', '1.0', '2.0'];

/** XML cannot hold these at all. */
export const withoutControls = (text: string): string => text.replace(/(?![\t\n\r])\p{Cc}|[\ufffe\uffff]/gu, '');

/** The trouble in these rows, as RSS. */
export function feedOf(
  page: { readonly title: string; readonly url: string; readonly rows: readonly Row[] },
  { rssversion = '0.91', rsslimit = 'red' }: PageOptions,
  detailOf: (host: Bytes, column: Bytes) => Status | undefined,
): string {
  const least = severity(parseColor(rsslimit) ?? 'red');
  const items = [...new Map(page.rows.map((row) => [row.name, row])).values()].flatMap(({ name, cells }) =>
    cells
      .filter(({ color }) => severity(color) >= least)
      .map(({ column, color }) => {
        const { reason = '', changedSec = 0 } = detailOf(name, column) ?? {};
        return {
          title: decodeText(`${name} (${column})`),
          link: absoluteUrl(statusUrl(name, column)),
          // Readers take this for HTML.
          description: `${color} ${plainText(reason)}`
            .trim()
            .replace(/[&<]/g, (sign) => (sign === '<' ? '&lt;' : '&amp;')),
          // A reader shows each episode once.
          id: decodeText(`${name}/${column}/${color}/${changedSec}`),
          date: changedSec && new Date(changedSec * 1000).toUTCString(),
        };
      }),
  );
  const channel = { title: `${setting('XYMONRSSTITLE')}: ${page.title}`, link: absoluteUrl(page.url) };
  const view = { ...channel, items, version: rssversion, hasIds: rssversion === '2.0' };
  return withoutControls(render(rssversion === '1.0' ? 'feed-rdf' : 'feed', view));
}
