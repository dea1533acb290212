import { HOST_ITEMS } from '../../../lib/hosts/items.js';
import { type Bytes, words } from '../../../lib/protocol/bytes.js';
import { escapeField } from '../../../lib/protocol/escape.js';
import { withDots } from '../../../lib/protocol/names.js';
import { leadingWords, type Reply, reportingHost, type Request, splitTarget } from '../commands/request.js';
import type { Daemon } from '../daemon.js';
import type { HostState } from '../state/host-state.js';
import type { Status } from '../state/status.js';
import { BOARD_FIELDS, isStatusField, lineWriter, LOG_FIELDS } from './fields.js';
import { parseQuery } from './filters.js';
import { hostItem } from './host-items.js';
import { Piece } from '../piece.js';
import { boardPieces, piecesByHost } from './rows.js';

const LONGEST_QUERY_REPLY = 499;

function option(text: Bytes, name: string): Bytes | undefined {
  return words(text)
    .findLast((word) => word.startsWith(`${name}=`))
    ?.slice(name.length + 1);
}

export function replyWithQuery(daemon: Daemon, request: Request): Reply {
  const [name, column] = splitTarget(leadingWords(request.text, 2)[1] ?? '');
  const status = reportingHost(daemon, request, name)?.status(column.toLowerCase());
  if (!status) return undefined;
  return `${status.color} ${status.line1().replace(/^[a-zA-Z]*[ \t]*/, '')}\n`.slice(0, LONGEST_QUERY_REPLY);
}

export function replyWithBoard(daemon: Daemon, request: Request): Reply {
  const { nowSec } = request;
  const query = parseQuery(daemon, request);
  const context = { policy: daemon.options.policy, ackLevel: query.ackLevel, nowSec };
  const write = lineWriter(query.fields ?? BOARD_FIELDS, context);
  return boardPieces(daemon, query, { nowSec, hasStandingColumns: true }, write);
}

/** The status that `HOST.COLUMN` or `host=HOST test=COLUMN` names. */
export function namedStatus(daemon: Daemon, { text, nowSec }: Request): Status | undefined {
  const [name, column] = splitTarget(words(text).find((word, index) => index > 0 && !word.includes('=')) ?? '');
  const host = daemon.visibleHost(withDots(option(text, 'host') ?? name), nowSec);
  return host?.status((option(text, 'test') ?? column).toLowerCase());
}

export function replyWithLog(daemon: Daemon, request: Request): Reply {
  const status = namedStatus(daemon, request);
  if (!status) return undefined;
  const level = option(request.text, 'acklevel');
  const context = {
    policy: daemon.options.policy,
    ackLevel: level ? Number(level) : undefined,
    nowSec: request.nowSec,
  };
  const piece = new Piece();
  lineWriter(option(request.text, 'fields') ?? LOG_FIELDS, context)(status, piece);
  return piece.take() + status.text(status.colorOffset);
}

function describeFully(host: HostState | undefined): Reply {
  const config = host?.config;
  if (!host || !config) return undefined;
  const items = [...HOST_ITEMS].flatMap(([name, item]) => {
    const value = item(config, host);
    return value === undefined ? [] : `XMH_${name}:${value}`;
  });
  return [...items, ...config.tags, ''].join('\n');
}

export function replyWithHostInfo(daemon: Daemon, request: Request): Reply {
  const clone = option(request.text, 'clone');
  if (clone !== undefined) return describeFully(daemon.board.find(withDots(clone)));
  const query = parseQuery(daemon, request);
  const tagsOf = (host: HostState): readonly Bytes[] => host.config?.tags ?? [];
  const matchedTags = (host: HostState): Bytes =>
    tagsOf(host)
      .filter((tag) => query.tags.some((pattern) => pattern.test(tag)))
      .map(escapeField)
      .join('|');
  const fields = (query.fields ?? 'XMH_HOSTNAME,XMH_IP,XMH_RAW').split(',').flatMap((name) => {
    const item = hostItem(name);
    if (item) return (host: HostState) => (name.endsWith('_RAW') ? item(host) : escapeField(item(host) ?? ''));
    if (name === 'matchedtag') return matchedTags;
    return isStatusField(name) ? () => '' : [];
  });
  for (const pattern of query.tags) query.hostTests.push((host) => tagsOf(host).some((tag) => pattern.test(tag)));
  return piecesByHost(daemon.board.configured, query, (host, piece) =>
    piece.addText(`${fields.map((field) => field(host)).join('|')}\n`),
  );
}
