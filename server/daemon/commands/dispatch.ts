import { errorText } from '../../../lib/process/errors.js';
import { comboParts } from '../../../lib/protocol/combo.js';
import { extendedComboParts } from '../../../lib/protocol/extcombo.js';
import { SELF } from '../announcer.js';
import type { Daemon, Effect } from '../daemon.js';
import type { Guard } from '../options.js';
import { replyWithBoard, replyWithHostInfo, replyWithLog, replyWithQuery } from '../queries/replies.js';
import { replyWithXmlBoard, replyWithXmlLog } from '../queries/xml.js';
import { drop, rename } from './admin.js';
import { replyWithClientLog, takeClientReport } from './client-data.js';
import { replyWithConfig, replyWithDownload } from './files.js';
import { acknowledge, acknowledgeCritical, disable, enable, notify, schedule } from './maintenance.js';
import { relayTo, takeData, takeModifier, takeStatus, takeSummary } from './reports.js';
import { admits, refuse, reject, type Reply, type Request } from './request.js';

/** The Xymon release whose protocol this is. Scripts look for it in the answer to `ping`. */
export const PROTOCOL_VERSION = '4.3.30';

type Handler = (daemon: Daemon, request: Request) => Reply;

interface Command {
  /** How the message starts. */
  readonly starts: readonly string[];
  /** `by host`: the handler asks `admits`, since a host may speak for itself. */
  readonly access: Guard | 'by host' | 'anyone';
  /** Its line in the server's own column; none for a batch, whose parts count. */
  readonly counter?: string;
  readonly run: Handler;
}

/** For a message that changes the state, which on a standby is the leader's to do. */
function changing(effect: Effect, run: Handler): Handler {
  return (daemon, request) => (daemon.membership?.take(request, effect) === false ? undefined : run(daemon, request));
}

export const reportStatus = changing('report', takeStatus);
const changeSchedule = changing('order', schedule);
const listOrChangeSchedule: Handler = (daemon, request) =>
  (/^\S+\s+\S/.test(request.text) ? changeSchedule : schedule)(daemon, request);

function eachPart(verb: string, run: Handler): Handler {
  return (daemon, request) => {
    for (const text of comboParts(request.text, verb)) {
      daemon.observations.count(verb);
      run(daemon, { ...request, text });
    }
    return undefined;
  };
}

function takeExtendedCombo(daemon: Daemon, request: Request): undefined {
  const { parts, isWhole } = extendedComboParts(request.text);
  for (const text of parts) carryOut(daemon, { ...request, text });
  if (!isWhole) reject(daemon, request, 'malformed', 'expected rising offsets of plain messages');
}

function broadcast(marker: string): Handler {
  return (daemon, request) => {
    if (!/^\w+\s*$/.test(request.text)) return reject(daemon, request, 'unknown', 'unknown command');
    daemon.announcer.control(marker, SELF);
    return undefined;
  };
}

const ghostList: Handler = ({ observations }) =>
  observations.ghosts
    .values()
    .map(({ name, sender, seenSec }) => `${name}|${sender}|${seenSec}\n`)
    .join('');

const multiSourceList: Handler = ({ observations }) =>
  observations.multiSources
    .values()
    .map((each) => `${each.status}|${each.senders.join('|')}|${each.seenSec}\n`)
    .join('');

const senderList: Handler = (daemon, request) =>
  request.certifiedNames
    ? refuse(daemon, request)
    : daemon.observations.senders
        .values()
        .map(({ address, count }) => `${address} ${count}\n`)
        .join('');

const ignore: Handler = () => undefined;

const COMMANDS: readonly Command[] = [
  { starts: ['status'], access: 'by host', counter: 'status', run: reportStatus },
  { starts: ['combo\n', 'combo\r\n'], access: 'by host', counter: 'combo', run: eachPart('status', reportStatus) },
  { starts: ['extcombo '], access: 'anyone', counter: 'extcombo', run: takeExtendedCombo },
  { starts: ['data'], access: 'by host', counter: 'data', run: changing('report', takeData) },
  { starts: ['client ', 'client/'], access: 'by host', counter: 'client', run: changing('report', takeClientReport) },
  { starts: ['modify'], access: 'by host', run: eachPart('modify', changing('report', takeModifier)) },
  { starts: ['summary'], access: 'status', counter: 'summary', run: changing('report', takeSummary) },
  { starts: ['usermsg'], access: 'status', counter: 'usermsg', run: changing('report', relayTo('user')) },
  { starts: ['query '], access: 'by host', counter: 'query', run: replyWithQuery },
  { starts: ['config'], access: 'status', counter: 'config', run: replyWithConfig },
  { starts: ['download'], access: 'status', counter: 'download', run: replyWithDownload },

  { starts: ['disable'], access: 'by host', counter: 'disable', run: changing('order', disable) },
  { starts: ['enable'], access: 'by host', counter: 'enable', run: changing('order', enable) },
  {
    starts: ['xymondack', 'hobbitdack', 'ack ack_event'],
    access: 'maint',
    counter: 'ack',
    run: changing('order', acknowledge),
  },
  { starts: ['ackinfo '], access: 'maint', counter: 'ack', run: changing('order', acknowledgeCritical) },
  { starts: ['notify'], access: 'maint', counter: 'notify', run: changing('order', notify) },
  { starts: ['notes'], access: 'maint', counter: 'notes', run: changing('order', relayTo('notes')) },
  { starts: ['schedule'], access: 'by host', counter: 'schedule', run: listOrChangeSchedule },

  { starts: ['xymondboard', 'hobbitdboard'], access: 'www', counter: 'xymondboard', run: replyWithBoard },
  { starts: ['xymondxboard', 'hobbitdxboard'], access: 'www', counter: 'xymondboard', run: replyWithXmlBoard },
  { starts: ['xymondlog ', 'hobbitdlog '], access: 'www', counter: 'xymondlog', run: replyWithLog },
  { starts: ['xymondxlog ', 'hobbitdxlog '], access: 'www', counter: 'xymondlog', run: replyWithXmlLog },
  { starts: ['hostinfo'], access: 'www', counter: 'hostinfo', run: replyWithHostInfo },
  { starts: ['clientlog '], access: 'www', counter: 'clientlog', run: replyWithClientLog },
  { starts: ['ghostlist'], access: 'www', counter: 'other', run: ghostList },
  { starts: ['multisrclist'], access: 'www', counter: 'other', run: multiSourceList },
  { starts: ['senderstats'], access: 'anyone', counter: 'other', run: senderList },

  { starts: ['drop '], access: 'admin', counter: 'drop', run: changing('order', drop) },
  { starts: ['rename '], access: 'admin', counter: 'rename', run: changing('order', rename) },
  { starts: ['reload'], access: 'admin', counter: 'other', run: broadcast('reload') },
  { starts: ['rotate'], access: 'admin', counter: 'other', run: broadcast('logrotate') },
  // Downloads are never cached, and nothing ever returns what `meta` sends.
  { starts: ['flush filecache'], access: 'admin', counter: 'other', run: ignore },
  { starts: ['meta'], access: 'anyone', counter: 'other', run: ignore },
  { starts: ['dummy'], access: 'anyone', counter: 'dummy', run: ignore },
  { starts: ['ping'], access: 'anyone', counter: 'ping', run: () => `xymond ${PROTOCOL_VERSION}\n` },
];

/** Carries out one message. The protocol has no error replies: what goes wrong is logged and counted. */
export function dispatch(daemon: Daemon, received: Request): Reply {
  // Port checks connect and say nothing.
  if (received.text === '') return undefined;
  const end = received.text.indexOf('\0');
  const request = end < 0 ? received : { ...received, text: received.text.slice(0, end) };
  const peer = daemon.options.mapAddress?.(request.peer) ?? request.peer;
  return carryOut(daemon, peer === request.peer ? request : { ...request, peer, controlAddress: request.peer });
}

export function carryOut(daemon: Daemon, request: Request): Reply {
  const command = COMMANDS.find(({ starts }) => starts.some((start) => request.text.startsWith(start)));
  if (!command) {
    daemon.observations.count('unknown');
    return reject(daemon, request, 'unknown', 'unknown command');
  }
  const { access, counter, run } = command;
  if (counter) daemon.observations.count(counter);
  if (access !== 'anyone' && access !== 'by host' && !admits(daemon, request, access)) return undefined;
  try {
    return run(daemon, request);
  } catch (error) {
    return reject(daemon, request, 'fault', (error instanceof Error && error.stack) || errorText(error));
  }
}
