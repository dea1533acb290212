import type { Bytes } from '../../../lib/protocol/bytes.js';
import { UNTIL_OK } from '../../../lib/protocol/duration.js';
import type { Reply, Request } from '../commands/request.js';
import type { Daemon } from '../daemon.js';
import type { Status } from '../state/status.js';
import { parseQuery } from './filters.js';
import { namedStatus } from './replies.js';
import { boardPieces } from './rows.js';

const PROLOG = "<?xml version='1.0' encoding='ISO-8859-1'?>\n";
const UNSET = 'N/A';

/** Like C's ctime: `Thu Dec  3 22:37:25 2026`. */
function localTime(sec: number | undefined): string {
  if (!sec) return UNSET;
  const [weekday, month, day = '', year, time] = new Date(sec * 1000).toString().split(' ');
  return [weekday, month, day.replace(/^0/, ' '), time, year].join(' ');
}

const cdata = (text: Bytes): Bytes => `<![CDATA[${text.replaceAll(']]>', ']]]]><![CDATA[>')}]]>`;
const plain = (text: Bytes): Bytes => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

function serverStatus(status: Status, indent: string, more: Record<string, Bytes>): Bytes {
  const elements = {
    ServerName: plain(status.host.name),
    Type: plain(status.column.name),
    Status: status.color,
    TestFlags: plain(status.flags),
    LastChange: localTime(status.changedAtSec),
    LogTime: localTime(status.loggedAtSec),
    ValidTime: localTime(status.validUntilSec),
    AckTime: localTime(status.ack?.untilSec),
    DisableTime: status.disable?.untilSec === UNTIL_OK ? 'Until OK' : localTime(status.disable?.untilSec),
    Sender: status.sender,
    Cookie: status.cookie?.value ?? UNSET,
    ...more,
  };
  const lines = Object.entries(elements).map(([name, value]) => `${indent}  <${name}>${value}</${name}>\n`);
  return `${indent}<ServerStatus>\n${lines.join('')}${indent}</ServerStatus>\n`;
}

export function replyWithXmlLog(daemon: Daemon, request: Request): Reply {
  const status = namedStatus(daemon, request);
  if (!status) return undefined;
  const texts = {
    AckMsg: status.ack ? cdata(status.ack.text) : UNSET,
    DisMsg: (status.disable?.untilSec ?? 0) > 0 ? cdata(status.disableText()) : UNSET,
    Message: cdata(status.text(status.colorOffset)),
  };
  return PROLOG + serverStatus(status, '', texts);
}

export function* replyWithXmlBoard(daemon: Daemon, request: Request): Generator<Bytes | Buffer> {
  yield `${PROLOG}<StatusBoard>\n`;
  yield* boardPieces(
    daemon,
    parseQuery(daemon, request),
    { nowSec: request.nowSec, hasStandingColumns: false },
    (status, piece) =>
      piece.addText(serverStatus(status, '  ', { MessageSummary: cdata(status.text(0, status.line1End)) })),
  );
  yield '</StatusBoard>\n';
}
