import { type Bytes, detach, isBlank } from '../../../lib/protocol/bytes.js';
import { isSafeName, SUMMARY_HOST, withDots } from '../../../lib/protocol/names.js';
import { canonicalAddress } from '../../../lib/protocol/sender-list.js';
import { SELF } from '../announcer.js';
import type { Daemon } from '../daemon.js';
import { LONGEST_NOTE_BYTES } from '../limits.js';
import { excerpt, type Rejection } from '../observations.js';
import type { Guard } from '../options.js';
import { HostState } from '../state/host-state.js';

export interface Request {
  readonly text: Bytes;
  /** The TCP peer. Guards judge this, never an address that the message claims. */
  readonly peer: string;
  /** The peer's address before --data-network changed it. */
  readonly controlAddress?: string;
  /** The names in the peer's certificate, in lower case. With these, its address gives it no rights. */
  readonly certifiedNames?: readonly string[] | undefined;
  readonly nowSec: number;
  /** A standby took it, at `nowSec`, so a newer report may have come first. */
  readonly late?: 'held' | 'passed on' | undefined;
}

/** Whole, or in pieces that are made as the client takes them. A buffer is valid until the next is asked for. */
export type Reply = Bytes | Iterable<Bytes | Buffer> | AsyncIterable<Bytes> | undefined;

export function reject(daemon: Daemon, { text, peer }: Request, kind: Rejection, why: string): undefined {
  daemon.observations.reject(kind, `ignored ${excerpt(text)} from ${peer}: ${why}`);
}

export function refuse(daemon: Daemon, request: Request): undefined {
  const { text, peer, certifiedNames } = request;
  daemon.membership?.noteRefusal(request);
  const certificate = certifiedNames ? ` with a certificate for ${excerpt(certifiedNames.join())}` : '';
  daemon.observations.reject('refused', `Refused message from ${peer}${certificate}: ${excerpt(text)}`);
}

/** Whether the guard has a list, and the peer is on it. */
export function isListed(daemon: Daemon, { peer, controlAddress, certifiedNames }: Request, guard: Guard): boolean {
  const list = daemon.options.senders[guard];
  return !certifiedNames && !!list && (list.has(peer) || (controlAddress !== undefined && list.has(controlAddress)));
}

/** By its name or its `CLIENT:` tag, never by what --ghosts=match has guessed. */
function isCertified({ board }: Daemon, names: readonly string[], host: HostState): boolean {
  const alias = host.config?.items.CLIENTALIAS?.toLowerCase();
  return !host.isSummary && names.some((name) => name === host.key || (name === alias && board.find(name) === host));
}

function maySend(daemon: Daemon, request: Request, guard: Guard, host: HostState | undefined): boolean {
  if (request.certifiedNames) return host !== undefined && isCertified(daemon, request.certifiedNames, host);
  if (!daemon.options.senders[guard] || request.peer === SELF || isListed(daemon, request, guard)) return true;
  const own = host?.config?.ip;
  if (own === '0.0.0.0') return guard === 'status';
  return own !== undefined && [request.peer, request.controlAddress].includes(canonicalAddress(own));
}

/** Whether the peer is on the guard's list, or is the host that the message is about. A refusal is logged. */
export function admits(daemon: Daemon, request: Request, guard: Guard, host?: HostState): boolean {
  const isAdmitted = maySend(daemon, request, guard, host);
  if (!isAdmitted) refuse(daemon, request);
  return isAdmitted;
}

/** The sender to record, given the one that a proxy's mark names. A certificate's holder speaks only for itself. */
export function recordedSender(daemon: Daemon, request: Request, claimed: Bytes | undefined): string {
  if (claimed === undefined || request.certifiedNames) return request.peer;
  return detach(daemon.options.mapAddress?.(claimed) ?? claimed);
}

/** The first `count` words, then the rest from its first character that is no blank. */
export function leadingWords(text: Bytes, count: number): Bytes[] {
  const parts: Bytes[] = [];
  let at = 0;
  while (parts.length < count) {
    const start = at;
    while (at < text.length && !isBlank(text.charCodeAt(at))) at++;
    parts.push(text.slice(start, at));
    while (at < text.length && isBlank(text.charCodeAt(at))) at++;
  }
  parts.push(text.slice(at));
  return parts;
}

/** Splits `HOST.COLUMN` at its last dot. Commas in the host stand for dots. */
export function splitTarget(target: Bytes): [host: Bytes, column: Bytes] {
  const dot = target.lastIndexOf('.');
  return dot < 0 ? [withDots(target), ''] : [withDots(target.slice(0, dot)), target.slice(dot + 1)];
}

export function isColumnName(name: Bytes): boolean {
  return /^[\w:\\/-]{1,255}$/.test(name);
}

/** A text to keep beside a status. */
export function note(text: Bytes): Bytes {
  return detach(text.slice(0, LONGEST_NOTE_BYTES));
}

function matchWithoutDomain(daemon: Daemon, name: Bytes): HostState | undefined {
  const short = name.toLowerCase().replace(/\..*/s, '');
  const host = daemon.board.configured.find(({ key }) => key === short || key.startsWith(`${short}.`));
  // One alias for each host bounds the table; further spellings are matched anew each time.
  if (host && host.matchedAlias === undefined) {
    host.matchedAlias = detach(name);
    daemon.board.addAlias(name, host);
  }
  return host;
}

function admitStranger(daemon: Daemon, request: Request, name: Bytes): HostState | undefined {
  const { board, options } = daemon;
  if (!board.find(name) && board.hosts.size - board.configured.length >= options.limits.ghosts) {
    return reject(daemon, request, 'ghosts', 'too many hosts are not in hosts.cfg');
  }
  // It joins the board only when something is stored for it.
  const host = board.find(name) ?? new HostState(detach(name));
  host.departedAtSec = undefined;
  return host;
}

/** The host that a message is about, by the ghost rules, if its sender may speak for it. */
export function reportingHost(
  daemon: Daemon,
  request: Request,
  name: Bytes,
  sender: string = request.peer,
  guard: Guard = 'status',
): HostState | undefined {
  const { ghosts } = daemon.options;
  const { certifiedNames } = request;
  let host = daemon.visibleHost(name, request.nowSec);
  if (!host || host.isSummary) {
    if (!/^[\w:.-]+$/.test(name) || !isSafeName(name)) return reject(daemon, request, 'bad-name', 'bad host name');
    if (certifiedNames?.includes(name.toLowerCase()) === false) return refuse(daemon, request);
    const match = ghosts === 'match' && !certifiedNames ? matchWithoutDomain(daemon, name) : undefined;
    host = match && daemon.visibleHost(match.name, request.nowSec);
  }
  if (host) return admits(daemon, request, guard, host) ? host : undefined;
  if (ghosts === 'allow' && name.toLowerCase() !== SUMMARY_HOST && !daemon.board.find(name)?.config) {
    return certifiedNames || admits(daemon, request, guard) ? admitStranger(daemon, request, name) : undefined;
  }
  if (ghosts !== 'drop') daemon.observations.noteGhost(name, sender, request.nowSec);
  return undefined;
}
