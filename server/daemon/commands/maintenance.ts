import { appendFile } from 'node:fs/promises';
import { errorText } from '../../../lib/process/errors.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import { type Bytes, detach } from '../../../lib/protocol/bytes.js';
import { parseDurationSec, UNTIL_OK } from '../../../lib/protocol/duration.js';
import { escapeField } from '../../../lib/protocol/escape.js';
import { DAY_SEC } from '../../../lib/time/clock.js';
import { type Daemon, isVisible } from '../daemon.js';
import { LONGEST_SCHEDULED_BYTES, MOST_PER_LIST, MOST_SCHEDULED } from '../limits.js';
import { validUntil } from '../rules/transition.js';
import type { CriticalAck } from '../state/marked.js';
import { FOREVER_SEC, type Status } from '../state/status.js';
import { lifetimeOf } from './reports.js';
import {
  admits,
  isListed,
  leadingWords,
  note,
  reject,
  type Reply,
  reportingHost,
  type Request,
  splitTarget,
} from './request.js';

/** The existing statuses that `HOST.COLUMN` or `HOST.*` names, newest first, if the sender may maintain them. */
function targets(daemon: Daemon, request: Request, target: Bytes): Status[] {
  const [name, column] = splitTarget(target);
  const host = daemon.visibleHost(name, request.nowSec);
  if (!admits(daemon, request, 'maint', host) || !host) return [];
  return host.statuses.filter((status) => column === '*' || status.column.key === column.toLowerCase()).reverse();
}

export function disable(daemon: Daemon, request: Request): undefined {
  const { peer, nowSec } = request;
  const [, target = '', duration = '', reason = ''] = leadingWords(request.text, 3);
  if (!/^(?:-1$|\d)/.test(duration)) {
    return reject(daemon, request, 'malformed', 'expected "disable HOST.COLUMN DURATION reason"');
  }
  const endSec = Math.min(FOREVER_SEC, Math.ceil((nowSec + parseDurationSec(duration)) / 60) * 60);
  for (const status of targets(daemon, request, target)) {
    status.disable = { untilSec: duration === '-1' ? UNTIL_OK : endSec, text: note(reason) || '(No reason given)' };
    status.sender = peer;
    daemon.announcer.disabling(status, peer);
    const lifetimeSec = lifetimeOf(status, daemon.options.policy);
    // With its time set back, the status would give way to reports that are older than the one it has.
    const atSec = request.late ? Math.max(nowSec, status.loggedAtSec) : nowSec;
    daemon.update(status, { kind: 'report', color: 'blue', lifetimeSec }, peer, atSec);
  }
}

export function enable(daemon: Daemon, request: Request): undefined {
  const [, target = '', text = ''] = leadingWords(request.text, 2);
  for (const status of targets(daemon, request, target)) {
    const wasDisabled = status.disable !== undefined;
    status.disable = status.downtimeCause = undefined;
    // It stays blue until its next report. If none comes, a long disable must not go on hiding that.
    if (wasDisabled && status.validUntilSec > request.nowSec + DAY_SEC) {
      status.validUntilSec = validUntil(status, status.loggedAtSec + lifetimeOf(status, daemon.options.policy));
    }
    daemon.touch(status);
    daemon.announcer.disabling(status, request.peer, note(text));
    daemon.announcer.look(status, request.peer);
  }
}

export function acknowledge(daemon: Daemon, request: Request): undefined {
  const { peer, nowSec } = request;
  const [, cookie = '', duration = '', text = ''] = leadingWords(request.text.replace(/^ack /, ''), 3);
  if (!/^-?\d+$/.test(cookie) || !/^\d/.test(duration)) {
    return reject(daemon, request, 'malformed', 'expected "xymondack COOKIE DURATION text"');
  }
  const found = daemon.board.cookies.get(String(Math.abs(Number(cookie))));
  if (!found || !isVisible(found.host, nowSec) || (found.cookie?.expiresSec ?? 0) < nowSec) {
    return reject(daemon, request, 'malformed', 'no alert has that cookie');
  }
  const untilSec = Math.min(FOREVER_SEC, nowSec + parseDurationSec(duration));
  for (const status of cookie.startsWith('-') ? found.host.statuses.filter((each) => each.cookie).reverse() : [found]) {
    status.ack = { untilSec, text: note(text), color: status.color };
    status.validUntilSec = validUntil(status, status.validUntilSec);
    daemon.touch(status);
    daemon.announcer.ack(status, peer);
    daemon.announcer.look(status, peer);
  }
}

function ackLogLine({ host, column, changedAtSec }: Status, ack: CriticalAck): Bytes {
  const time = new Date(ack.receivedSec * 1000);
  const local = new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 19);
  const times = `${changedAtSec} ${ack.receivedSec} ${ack.validUntilSec}`;
  return `${local.replace('T', ' ')} ${host.name} ${column.name} ${ack.user} ${ack.level} ${times} ${escapeField(ack.text)}\n`;
}

export function acknowledgeCritical(daemon: Daemon, request: Request): undefined {
  const { nowSec } = request;
  const [head = '', level = '', seconds = '', user = '', text = ''] = request.text.split(/\r?\n/, 5);
  if (!/^-?\d{1,9}$/.test(level) || !/^(?:-1|\d{1,9})$/.test(seconds) || !user || !text) {
    return reject(daemon, request, 'malformed', 'expected the lines "ackinfo HOST.COLUMN", LEVEL, SECONDS, USER, text');
  }
  const target = leadingWords(head, 2)[1] ?? '';
  const validUntilSec = nowSec + (seconds === '-1' ? 365 * DAY_SEC : Number(seconds));
  const times = { receivedSec: nowSec, validUntilSec, removeAtSec: validUntilSec };
  const ack = { ...times, level: Number(level), user: note(user), text: note(text) };
  const { ackLog, policy } = daemon.options;
  let logLines = '';
  for (const status of targets(daemon, request, target)) {
    if (target.endsWith('.*') && policy.okColors.has(status.color)) continue;
    const acks = status.criticalAcks;
    const index = acks.findIndex((other) => other.level === ack.level && other.user === user);
    if (index < 0 && acks.length >= MOST_PER_LIST) return reject(daemon, request, 'lists', 'too many acknowledgements');
    status.criticalAcks = index < 0 ? [ack, ...acks] : acks.with(index, ack);
    daemon.touch(status);
    logLines += ackLogLine(status, ack);
  }
  if (ackLog === undefined || logLines === '') return;
  appendFile(ackLog, logLines, 'latin1').catch((error: unknown) => {
    warnThrottled('ack-log', `cannot write ${ackLog}: ${errorText(error)}`);
  });
}

export function notify(daemon: Daemon, request: Request): undefined {
  const [, target = '', text = ''] = leadingWords(request.text, 2);
  const [name, column] = splitTarget(target);
  const host = reportingHost(daemon, request, name, request.peer, 'maint');
  const known = column === '*' ? column : daemon.board.columns.get(column.toLowerCase())?.name;
  if (host?.hasReported && known) daemon.announcer.notify(host, known, request.peer, text);
}

export function schedule(daemon: Daemon, request: Request): Reply {
  const [, time = '', command = ''] = leadingWords(request.text, 2);
  if (time === '') {
    const mayRead = isListed(daemon, request, 'www') || admits(daemon, request, 'maint');
    return (mayRead ? daemon.schedule.oldestFirst().reverse() : [])
      .map((entry) => `${entry.id}|${entry.atSec}|${entry.sender}|${escapeField(entry.command)}\n`)
      .join('');
  }
  if (!admits(daemon, request, 'maint')) return undefined;
  if (time === 'cancel') {
    const id = parseInt(command);
    if (daemon.schedule.remove(id)) daemon.changes.noteUnscheduled(id);
  } else if (!/^\d{1,12}$/.test(time) || !command) {
    reject(daemon, request, 'malformed', 'expected "schedule TIME COMMAND" or "schedule cancel ID"');
  } else if (daemon.schedule.size >= MOST_SCHEDULED || command.length > LONGEST_SCHEDULED_BYTES) {
    reject(daemon, request, 'lists', 'the schedule is full, or the command too long');
  } else {
    const sender = request.controlAddress ?? request.peer;
    const entry = { id: daemon.schedule.nextId(), atSec: Number(time), sender, command: detach(command) };
    daemon.schedule.put(entry);
    daemon.changes.noteScheduled(entry);
  }
  return undefined;
}
