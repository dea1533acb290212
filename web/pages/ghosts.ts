import { basename } from 'node:path';
import { isInService } from '../../lib/hosts/periods.js';
import { paced } from '../../lib/process/pace.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { invalid } from '../http/refusal.js';
import { type Answer, PLAIN_TEXT, type Visit } from '../http/route.js';
import { withChanged } from '../links.js';
import { PATIENCE_MS } from '../model/cells.js';
import { type Advice, HostIndex } from '../model/ghost-advice.js';
import { paged } from '../views/paging.js';
import { localTime, span } from '../words.js';

const SORTS = { name: 'Name', sender: 'From', time: 'Last seen' };
const PAGE_SIZE = 500;
/** What scripts get from Xymon when they name no age. */
const TEXT_AGE_SEC = 300;

const CLUES = {
  name: 'The same name, but for the domain',
  address: 'It has this address',
  spelling: 'Nearly the same name',
};

function suggestion(name: string, { host, clue }: NonNullable<Advice['meant']>, nowSec: number): object {
  const about = { host: decodeText(host.name), place: `${basename(host.file)}:${host.line}` };
  if (clue !== 'listed') {
    const alias = host.items.CLIENTALIAS;
    return { ...about, reason: CLUES[clue], tag: `CLIENT:${name}`, oldTag: alias && `CLIENT:${decodeText(alias)}` };
  }
  const reason = isInService(host, nowSec)
    ? 'It is listed, but the daemon has not read that line'
    : 'It is listed, but NOTBEFORE: or NOTAFTER: hides it';
  return { ...about, reason };
}

/** Hosts that report, and are not in hosts.cfg. MAXAGE is in seconds. */
export async function ghostList({ services, query, nowSec, url }: Visit): Promise<Answer> {
  const sort = query.get('SORT') || 'name';
  if (!Object.hasOwn(SORTS, sort)) throw invalid(`SORT takes ${Object.keys(SORTS).join(', ')}.`);
  const isText = query.get('TEXT') !== undefined;
  const oldestSec = nowSec - (query.number('MAXAGE') || (isText ? TEXT_AGE_SEC : Infinity));
  const all = (await sendToDaemon('ghostlist', PATIENCE_MS))
    .split('\n')
    .filter(Boolean)
    .map((line) => decodeText(line).split('|'))
    .map(([name = '', sender = '', seen]) => ({ name, sender, seenSec: Number(seen) }));
  const ghosts = all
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
  const perSender = new Map<string, number>();
  for (const { sender } of all) perSender.set(sender, (perSender.get(sender) ?? 0) + 1);
  const index = await HostIndex.of(services.hosts());
  const rows: object[] = [];
  await paced(shown, (ghost) => {
    const { line, meant } = index.advise(ghost, perSender.get(ghost.sender) !== 1);
    const seen = { age: span(nowSec - ghost.seenSec), time: localTime(ghost.seenSec) };
    rows.push({ ...ghost, ...seen, line, meant: meant && suggestion(ghost.name, meant, nowSec) });
  });
  return {
    template: 'ghosts',
    title: 'Ghosts',
    headings: Object.entries(SORTS).map(([name, label]) => ({
      label,
      url: withChanged(url, { SORT: name }),
      isCurrent: name === sort,
    })),
    ghosts: rows,
    pager,
  };
}
