import type { ReaderState } from '../../channels/transport/transport.js';
import { configFile } from '../../lib/config/settings.js';
import { readRole, type Role } from '../../lib/nats/role.js';
import { usesNats } from '../../lib/nats/settings.js';
import { errorText } from '../../lib/process/errors.js';
import { askDaemon } from '../../server/daemon/inquiries.js';
import { lockFileOf, readProcesses } from '../../server/launcher/lock.js';
import { isAlive } from '../../server/launcher/process-groups.js';
import { readReport, type TaskReport } from '../../server/launcher/report.js';
import { alertDatabases, homeFolder, taskPaths } from '../site/places.js';
import { type OutboxStatus, readOutbox } from './outbox.js';

/** A task that failed is a problem until it has run for this long again. */
const RECOVERED_SEC = 60;
const OVERDUE_SEC = 60;
const LARGE_BACKLOG_BYTES = 8 * 1024 * 1024;

export interface Facts {
  readonly home: string;
  readonly launcher: { readonly pid: number; readonly startedSec: number | null } | null;
  /** Tasks that a killed launcher left running. */
  readonly orphans: readonly number[];
  readonly tasks: readonly TaskReport[];
  readonly daemon: 'answering' | 'silent' | 'absent';
  /** Null without NATS, or without a daemon that answers. */
  readonly role: Role | null;
  /** The home uses NATS, and has never had a daemon of its own. */
  readonly isForWorkersOnly?: true | undefined;
  readonly readers: readonly ReaderState[];
  readonly outbox: OutboxStatus | null;
}

/** What `--json` prints. */
export interface SiteStatus extends Facts {
  readonly state: 'ok' | 'trouble' | 'stopped';
  readonly problems: readonly string[];
}

function taskProblems(
  { name, state, startedSec, restarts, lastExit, nextRunSec }: TaskReport,
  nowSec: number,
): string[] {
  const hasRecovered = restarts !== null && startedSec !== null && nowSec - startedSec >= RECOVERED_SEC;
  if (state === 'disabled' || state === 'standby') return [];
  if (nextRunSec !== null && nowSec - nextRunSec > OVERDUE_SEC) return [`[${name}] is overdue: the launcher may hang`];
  if (lastExit?.hasFailed && !hasRecovered)
    return [`[${name}] ${lastExit.how}${state === 'paused' ? ', and is paused' : ''}`];
  return state === 'waiting' && restarts !== null ? [`[${name}] waits for another task`] : [];
}

function readerProblems({ name, channel, isAttached, backlogBytes, lostMessages, nats }: ReaderState): string[] {
  const reader = `"${name}" on the ${channel} channel`;
  return [
    ...(lostMessages ? [`${reader} has lost ${lostMessages} messages`] : []),
    ...(nats?.lostBatches ? [`${reader} has lost ${nats.lostBatches} batches in NATS`] : []),
    ...(nats?.fault ? [`${reader} gets nothing: ${nats.fault}`] : []),
    ...(isAttached && backlogBytes + (nats?.waitingBytes ?? 0) >= LARGE_BACKLOG_BYTES
      ? [`${reader} is far behind`]
      : []),
  ];
}

export function problemsIn(
  { launcher, orphans, tasks, daemon, role, isForWorkersOnly, readers, outbox }: Facts,
  nowSec: number,
): string[] {
  return [
    ...(orphans.length
      ? [`the launcher is gone, and processes ${orphans.join(', ')} run unwatched; start the site again`]
      : []),
    ...(launcher && daemon === 'absent' && !isForWorkersOnly ? ['the daemon is not running'] : []),
    ...(role === 'alone' ? ['the daemon has no lease from NATS, and carries on alone'] : []),
    ...(launcher ? tasks.flatMap((task) => taskProblems(task, nowSec)) : []),
    ...readers.flatMap(readerProblems),
    ...Object.entries(outbox?.failing ?? {}).map(([name, fault]) => `alerts do not reach ${name}: ${fault}`),
  ];
}

export async function gatherStatus(patienceMs: number, nowSec: number): Promise<SiteStatus> {
  const taskFile = configFile('tasks.cfg');
  const report = readReport(taskFile);
  const [owner, ...children] = readProcesses(lockFileOf(taskFile));
  const pid = owner && isAlive(owner) ? owner.pid : undefined;
  const orphans = pid ? [] : children.filter(isAlive).map((child) => child.pid);
  const faults: string[] = [];
  const noting = (subject: string) => (error: unknown) => {
    faults.push(`${subject}: ${errorText(error)}`);
    return null;
  };
  const readers = await askDaemon('readers', patienceMs).catch(noting('the daemon does not answer'));
  const facts: Facts = {
    home: homeFolder(),
    launcher: pid ? { pid, startedSec: report?.pid === pid ? report.startedSec : null } : null,
    orphans,
    tasks: (report?.tasks ?? []).map((task) =>
      report?.pid === pid || task.state === 'disabled' || orphans.includes(task.pid ?? 0)
        ? task
        : { ...task, state: 'stopped', pid: null, startedSec: null, nextRunSec: null },
    ),
    daemon: readers ? 'answering' : readers === null ? 'silent' : 'absent',
    role: readers && usesNats() ? (readRole() ?? null) : null,
    isForWorkersOnly: (usesNats() && readRole() === undefined) || undefined,
    readers: readers ?? [],
    outbox: await readOutbox(alertDatabases(taskPaths())).catch(noting('the alert outbox cannot be read')),
  };
  const problems = [...faults, ...problemsIn(facts, nowSec)];
  const isStopped = !pid && orphans.length === 0 && facts.daemon === 'absent';
  return { state: isStopped ? 'stopped' : problems.length ? 'trouble' : 'ok', problems, ...facts };
}
