// The board as XML, for phone apps.
import type { Bytes } from '../../lib/protocol/bytes.js';
import { parseColor } from '../../lib/protocol/colors.js';
import { unescapeField } from '../../lib/protocol/escape.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { criticalConfig } from '../critical/config.js';
import { dutyOf } from '../critical/duty.js';
import type { Answer, Visit } from '../http/route.js';
import { statusUrl } from '../links.js';
import { PATIENCE_MS, standingColumns } from '../model/cells.js';
import { readBoardFilter } from './board-filter.js';
import { download } from './download.js';
import { cdataElement, element, XML_HEAD } from './xml.js';

/** line1 is last, since the daemon does not escape it. */
const FIELDS = 'hostname,testname,color,lastchange,logtime,cookie,acktime,ackmsg,disabletime,dismsg,line1';
const ACK = { time: 'AckTime', text: 'AckText', by: 'AckedBy', signature: /(?:^|\n)Acked by: (.*)\n?/ };
const DISABLE = {
  time: 'DisableTime',
  text: 'DisableText',
  by: 'DisabledBy',
  signature: /(?:^|\n)Disabled by: (.*)\n?/,
};

/** Unlike `splitSignature`, it keeps the note's line ends, as Xymon's feed does. */
function handling(kind: typeof ACK, endSec: string, escaped: Bytes): Bytes {
  if (Number(endSec) === 0) return '';
  const text = unescapeField(escaped);
  const found = kind.signature.exec(text);
  const note = found ? text.slice(0, found.index) || text.slice(found[0].length) : text;
  return (
    element(2, kind.time, endSec) +
    cdataElement(2, kind.text, note.replace(/^Reason: /, '')) +
    (found ? cdataElement(2, kind.by, found[1] ?? '') : '')
  );
}

function serverStatus(fields: readonly Bytes[]): Bytes {
  const [host = '', column = '', color = '', changed = '', logged = '', cookie = '', ...rest] = fields;
  const [ackEnd = '', ackText = '', disableEnd = '', disableText = '', ...firstLine] = rest;
  const plain = { Servername: host, Type: column, Status: color, LastChange: changed, LogTime: logged, Cookie: cookie };
  return [
    '<ServerStatus>\n',
    ...Object.entries(plain).map(([name, text]) => element(2, name, text)),
    handling(ACK, ackEnd, ackText),
    handling(DISABLE, disableEnd, disableText),
    cdataElement(2, 'MessageSummary', firstLine.join('|')),
    cdataElement(2, 'DetailURL', statusUrl(host, column)),
    '</ServerStatus>\n',
  ].join('');
}

async function feed(visit: Visit, isWanted: (host: Bytes, column: Bytes, color: string) => boolean): Promise<Answer> {
  const filter = readBoardFilter(visit);
  // A daemon that refuses us answers with nothing, which must not pass for a board with no trouble.
  await visit.services.live.ensure();
  const reply = await sendToDaemon(`xymondboard ${filter.forDaemon} fields=${FIELDS}`, PATIENCE_MS);
  const standing = standingColumns();
  function* parts(): Generator<Bytes> {
    yield `${XML_HEAD}<StatusBoard>\n`;
    for (const [line] of reply.matchAll(/[^\n]+/g)) {
      const fields = line.split('|');
      const [host = '', column = '', color = ''] = fields;
      const isKept = !standing.includes(column) && filter.keeps(host, column) && isWanted(host, column, color);
      yield isKept ? serverStatus(fields) : '';
    }
    yield '</StatusBoard>\n';
  }
  return { type: 'text/xml', body: download(parts(), 'latin1') };
}

export const appFeed = (visit: Visit): Promise<Answer> => feed(visit, () => true);

export function criticalAppFeed(visit: Visit): Promise<Answer> {
  const [config, hosts] = [criticalConfig(), visit.services.hosts()];
  return feed(
    visit,
    (host, column, color) =>
      !!dutyOf(config, hosts, { host, column, color: parseColor(color) ?? 'clear' }, visit.nowSec),
  );
}
