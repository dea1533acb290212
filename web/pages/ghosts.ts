import { decodeText } from '../../lib/protocol/bytes.js';
import { daemonAddress, sendMessage } from '../../lib/protocol/send.js';
import { PATIENCE_MS } from '../model/cells.js';
import { invalid } from '../http/refusal.js';
import { type Answer, PLAIN_TEXT, type Visit } from '../http/route.js';
import { paged, withChanged } from '../views/paging.js';
import { localTime, span } from '../words.js';

const SORTS = { name: 'Name', sender: 'From', time: 'Last seen' };
const PAGE_SIZE = 500;
/** What scripts get from Xymon when they name no age. */
const TEXT_AGE_SEC = 300;

/** Hosts that report, and are not in hosts.cfg. MAXAGE is in seconds. */
export async function ghostList({ query, nowSec, url }: Visit): Promise<Answer> {
  const sort = query.get('SORT') || 'name';
  if (!Object.hasOwn(SORTS, sort)) throw invalid(`SORT takes ${Object.keys(SORTS).join(', ')}.`);
  const isText = query.get('TEXT') !== undefined;
  const oldestSec = nowSec - (query.number('MAXAGE') || (isText ? TEXT_AGE_SEC : Infinity));
  const ghosts = (await sendMessage(daemonAddress(), 'ghostlist', PATIENCE_MS))
    .split('\n')
    .filter(Boolean)
    .map((line) => decodeText(line).split('|'))
    .map(([name = '', sender = '', seen]) => ({ name, sender, seenSec: Number(seen) }))
    .filter(({ seenSec }) => seenSec >= oldestSec)
    .sort(
      (a, b) =>
        (sort === 'time'
          ? b.seenSec - a.seenSec
          : sort === 'sender'
            ? a.sender.localeCompare(b.sender, 'en', { numeric: true })
            : 0) || (a.name.toLowerCase() < b.name.toLowerCase() ? -1 : 1),
    );
  if (isText) return { type: PLAIN_TEXT, body: ghosts.map(({ name, sender }) => `${sender}\t\t${name}\n`).join('') };
  const { shown, pager } = paged(ghosts, PAGE_SIZE, query, url);
  return {
    template: 'ghosts',
    title: 'Ghosts',
    headings: Object.entries(SORTS).map(([name, label]) => ({
      label,
      url: withChanged(url, { SORT: name }),
      isCurrent: name === sort,
    })),
    ghosts: shown.map((ghost) => ({ ...ghost, age: span(nowSec - ghost.seenSec), time: localTime(ghost.seenSec) })),
    pager,
  };
}
