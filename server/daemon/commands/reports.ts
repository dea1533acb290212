import { type Bytes, detach, firstLine, indexOfMark } from '../../../lib/protocol/bytes.js';
import { type Color, isTrouble, parseColor } from '../../../lib/protocol/colors.js';
import { parseDurationSec } from '../../../lib/protocol/duration.js';
import { isSafeName, SUMMARY_HOST, withDots } from '../../../lib/protocol/names.js';
import { ORIGIN_MARK } from '../../../lib/protocol/origin.js';
import { SELF } from '../announcer.js';
import type { Daemon } from '../daemon.js';
import { MOST_PER_LIST } from '../limits.js';
import type { Policy } from '../rules/policy.js';
import { modifiedColor, plannedDowntime } from '../rules/transition.js';
import type { HostState } from '../state/host-state.js';
import type { Status } from '../state/status.js';
import { storeClientReport } from './client-data.js';
import {
  isColumnName,
  leadingWords,
  note,
  recordedSender,
  reject,
  reportingHost,
  type Request,
  splitTarget,
} from './request.js';

const HEADER = /^([^ \t\n]*)[ \t]+([^ \t\n]+)[ \t]+([a-zA-Z]+)(?: <!-- \[flags:([^\]|\n]{0,64})\])?/;

interface Report {
  readonly text: Bytes;
  readonly sender: string;
  readonly verb: Bytes;
  readonly color: Color;
  readonly flags: Bytes | undefined;
}

/** Proxies name the true sender in a last line, which is no part of the message. */
function withoutOriginMark(daemon: Daemon, request: Request): { text: Bytes; sender: string } {
  const { text, peer } = request;
  const at = indexOfMark(text, ORIGIN_MARK);
  if (at < 0) return { text, sender: peer };
  const claimed = /^[\w.:-]{1,45}/.exec(text.slice(at + ORIGIN_MARK.length))?.[0];
  return { text: text.slice(0, at), sender: recordedSender(daemon, request, claimed) };
}

function lifetimeIn(verb: Bytes, policy: Policy): number {
  return verb.startsWith('status+') ? parseDurationSec(verb.slice('status+'.length)) : policy.lifetimeSec;
}

export function lifetimeOf(status: Status, policy: Policy): number {
  return lifetimeIn(status.text(0, status.colorOffset), policy);
}

function noteOtherSource(
  daemon: Daemon,
  { host, column, sender: previous }: Status,
  sender: string,
  nowSec: number,
): void {
  if (previous === SELF || sender === SELF) return;
  if (host.config?.items.FLAG_MULTIHOMED ?? host.config?.items.PULLDATA) return;
  const status = `${host.name}:${column.name}`;
  daemon.observations.multiSources.set(status, { status, senders: [previous, sender], seenSec: nowSec });
}

const isOvertaken = ({ late, nowSec }: Request, status: Status): boolean => !!late && status.loggedAtSec > nowSec;

const SHORTENED_BYTES = 400;

function store(daemon: Daemon, request: Request, host: HostState, column: Bytes, report: Report): undefined {
  const { board, options } = daemon;
  const { sender, verb, color, flags } = report;
  let { text } = report;
  const key = column.toLowerCase();
  let status = host.status(key);
  if (status && isOvertaken(request, status)) return;
  // Purple is the daemon's own verdict, and no client's to give.
  if (color === 'purple' && !plannedDowntime({ host, column: { key } }, request.nowSec)) return;
  if (!daemon.hasRoomFor(text.length - (status?.textLength ?? 0)) && request.peer !== SELF) {
    // One host that fills the store must not keep another's red off the board.
    reject(daemon, request, 'stored', 'the stored texts have reached their limit, so only its first line is kept');
    text = firstLine(text.slice(0, SHORTENED_BYTES));
  }
  if (!status) {
    const isNamedWell = host.isSummary ? isSafeName(column) : isColumnName(column);
    if (!isNamedWell) return reject(daemon, request, 'bad-name', 'bad column name');
    if (host.statuses.length >= options.limits.columnsPerHost) {
      return reject(daemon, request, 'columns', `${host.name} has ${host.statuses.length} columns already`);
    }
    status = board.addStatus(host, column);
  } else if (status.sender !== sender) noteOtherSource(daemon, status, sender, request.nowSec);

  board.texts.write(status, text);
  status.indexText();
  if (status.sender !== sender) status.sender = sender;
  if (flags !== undefined) status.flags = detach(flags);
  status.groups = verb === 'status' ? '' : note(/\/group:([^/|]*)/.exec(verb)?.[1] ?? '');
  const lifetimeSec = lifetimeIn(verb, options.policy);
  daemon.update(status, { kind: 'report', color, lifetimeSec }, sender, request.nowSec, text);
}

/** `status/aside:NAME` gives way: it takes the column NAME where its own is another sender's, and then stays there. */
function asideColumn(host: HostState, column: Bytes, verb: Bytes): Bytes | undefined {
  const aside = verb === 'status' ? undefined : /\/aside:([\w-]+)/.exec(verb)?.[1];
  if (aside === undefined) return undefined;
  const held = host.status(column.toLowerCase());
  const isTaken = held && !held.text(0, held.colorOffset).includes('/aside:');
  return isTaken || host.status(aside.toLowerCase()) ? aside : undefined;
}

export function takeStatus(daemon: Daemon, request: Request): undefined {
  const { text, sender } = withoutOriginMark(daemon, request);
  const [, verb = '', target = '', word = '', flags] = HEADER.exec(text) ?? [];
  const [name, column] = splitTarget(target);
  const color = parseColor(word);
  if (!column || (!color && word.toLowerCase() !== 'client')) {
    return reject(daemon, request, 'malformed', 'expected "status HOST.COLUMN COLOR text"');
  }
  const host = reportingHost(daemon, request, name, sender);
  if (!host) return;
  const aside = asideColumn(host, column, verb);
  const stored = aside
    ? `${verb} ${name}.${aside}${text.slice(text.indexOf(target, verb.length) + target.length)}`
    : text;
  if (color) store(daemon, request, host, aside ?? column, { text: stored, sender, verb, color, flags });
  else storeClientReport(daemon, { ...request, text }, host, { os: '', className: '', collector: column }, sender);
}

export function takeSummary(daemon: Daemon, request: Request): undefined {
  const { text, sender } = withoutOriginMark(daemon, request);
  const [, verb = '', target = '', word = '', flags] = HEADER.exec(text) ?? [];
  const color = parseColor(word);
  if (!color || !target.startsWith(`${SUMMARY_HOST}.`)) {
    return reject(daemon, request, 'malformed', 'expected "summary summary.ROW.COLUMN COLOR URL"');
  }
  const column = target.slice(SUMMARY_HOST.length + 1);
  store(daemon, request, daemon.board.hostNamed(SUMMARY_HOST), column, { text, sender, verb, color, flags });
}

export function takeData(daemon: Daemon, request: Request): undefined {
  const { text, sender } = withoutOriginMark(daemon, request);
  const [name, dataName] = splitTarget(leadingWords(text, 2)[1] ?? '');
  if (!/^[^|]{1,255}$/.test(dataName)) return reject(daemon, request, 'malformed', 'expected "data HOST.NAME"');
  const host = reportingHost(daemon, request, name, sender);
  if (host) daemon.announcer.data(host, dataName, sender, text);
}

export function takeModifier(daemon: Daemon, request: Request): undefined {
  const [, target = '', word = '', source = '', cause] = leadingWords(firstLine(request.text), 4);
  const [name, column] = splitTarget(target);
  const color = parseColor(word);
  if (!color || !cause) return reject(daemon, request, 'malformed', 'expected "modify HOST.COLUMN COLOR SOURCE cause"');
  const status = reportingHost(daemon, request, name)?.status(column.toLowerCase());
  if (!status || isOvertaken(request, status)) return;
  const isExcused = isTrouble(color) && plannedDowntime(status, request.nowSec) !== undefined;
  const modifier = {
    source: note(source),
    color: isExcused ? ('blue' as const) : color,
    cause: note(cause),
    reportsLeft: 1,
  };
  const index = status.modifiers.findIndex((other) => other.source === source);
  if (index < 0 && status.modifiers.length >= MOST_PER_LIST) {
    return reject(daemon, request, 'lists', 'the status has too many modifiers');
  }
  status.modifiers = index < 0 ? [modifier, ...status.modifiers] : status.modifiers.with(index, modifier);
  const worst = modifiedColor(status, parseColor(leadingWords(status.line1(), 1)[0] ?? '') ?? color);
  if (worst === status.color) return;
  const lifetimeSec = lifetimeOf(status, daemon.options.policy);
  daemon.update(status, { kind: 'modify', color: worst, lifetimeSec }, request.peer, request.nowSec);
}

export function relayTo(channel: 'notes' | 'user'): (daemon: Daemon, request: Request) => undefined {
  return (daemon, request) => {
    // Workers make a file name of a note's id, so there a path is cut to its last part.
    const written = leadingWords(request.text, 2)[1] ?? '';
    const id = withDots(channel === 'notes' ? written.slice(written.lastIndexOf('/') + 1) : written);
    if (!id.split('/').every(isSafeName) || id === '*')
      return reject(daemon, request, 'bad-name', 'expected a name after the command');
    daemon.announcer.relay(channel, id, request.peer, request.text);
  };
}
