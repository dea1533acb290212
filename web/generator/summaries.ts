import { setting } from '../../lib/config/settings.js';
import { allPages } from '../../lib/hosts/page-set.js';
import { errorText } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { parseAddress } from '../../lib/protocol/address.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import type { Color } from '../../lib/protocol/colors.js';
import { sendMessage } from '../../lib/protocol/send.js';
import { ctime } from '../../lib/time/ctime.js';
import { pageFile, prefixOf } from '../links.js';
import { type Overview, tallyOf } from '../model/overview.js';
import { TROUBLE_KINDS } from '../model/trouble.js';

const RENEW_SEC = 60;
const PATIENCE_MS = 5000;

/** The colour of the page that a URL ends in, whatever comes before it. */
function colorAt(url: Bytes, overview: Overview): Color | undefined {
  const path = decodeText(url)
    .replace(/^\w+:\/\/[^/]*|[?#].*/g, '')
    .replace(/\/(?:index\.html)?$/, '')
    .replace(/\/bb2\.html$/, '/nongreen.html');
  const kind = TROUBLE_KINDS.find((each) => path.endsWith(`/${each}.html`));
  if (kind) return tallyOf(overview.troubled(kind)).color;
  const { top } = overview.config;
  const [page] = allPages(top)
    .filter((each) => each.parent && [decodeText(each.path), pageFile(each)].some((end) => path.endsWith(`/${end}`)))
    .sort((a, b) => b.path.length - a.path.length);
  const isTop = /^(?:\/[^/]*)?$|\/(?:xymon|bb)\.html$/.test(path) || path.endsWith(prefixOf('XYMONWEB'));
  return (page ?? isTop) ? overview.colorOf(page ?? top) : undefined;
}

/** Tells other servers the colours that the `summary` lines of hosts.cfg ask for: when they change, and once a minute. */
export class SummarySender {
  private readonly sent = new Map<string, { color: Color; atSec: number }>();

  async send(overview: Overview, nowSec: number): Promise<void> {
    const sending = overview.config.summaries.map(async ({ name, address, url }) => {
      const key = `${name} ${address}`;
      try {
        const color = colorAt(url, overview);
        if (!color) throw new Error(`${decodeText(url)} names no page of this server`);
        const last = this.sent.get(key);
        if (last?.color === color && nowSec - last.atSec < RENEW_SEC) return;
        this.sent.set(key, { color, atSec: nowSec });
        const to = parseAddress(address, { host: '127.0.0.1', port: Number(setting('XYMONDPORT')) });
        await sendMessage(to, `summary summary.${name} ${color} ${url} ${ctime(nowSec)}`, PATIENCE_MS);
      } catch (error) {
        warnThrottled('summary', `cannot send the summary ${decodeText(name)} to ${address}: ${errorText(error)}`);
      }
    });
    await Promise.all(sending);
  }
}
