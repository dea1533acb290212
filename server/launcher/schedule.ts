import type { Rest } from '../../lib/config/rest.js';
import type { Lead } from './lead.js';
import { nextCronMs, type Task } from './tasks.js';

/** How long a task that does not announce itself must have run to count as up. */
const PRESUMED_UP_MS = 5000;
/** For AFTER, and one of our servers, which do announce themselves. Testing one too early would raise an alert. */
const SLOW_START_MS = 60_000;
/** The least time from one start to the next, for a task with no schedule. */
const RESTART_MS = 5000;
const PROMPT_RESTART_MS = 500;
/** A run this long shows that the failures before it are over. */
const STABLE_MS = 60_000;
export const FAILURES_BEFORE_PAUSE = 6;
export const PAUSE_MS = 600_000;
export const STOP_GRACE_MS = 10_000;

/** All times here are on a clock that never jumps. Only CRONDATE looks at the calendar. */
export interface Now {
  readonly ms: number;
  readonly calendarMs: number;
}

export interface Run {
  readonly startedMs: number;
  readonly isBuiltIn: boolean;
  hasAnnounced: boolean;
  stopAskedMs?: number;
  isKilled?: boolean;
  hasTimedOut?: boolean;
  /** Its definition has changed since it started. */
  isOutdated?: boolean;
}

export interface History {
  readonly failures: number;
  readonly notBeforeMs: number;
  readonly lastStartMs?: number;
  readonly lastStartCalendarMs?: number;
  /** What its last run asked for. */
  readonly rest?: Rest | undefined;
}
export const NEVER_RUN: History = { failures: 0, notBeforeMs: 0 };

export interface TaskState {
  task: Task;
  /** False if it is disabled, meant for another host, or no longer listed. */
  isWanted: boolean;
  /** What it makes of the daemon's role, if it runs only on the leader. */
  lead?: Lead | undefined;
  history: History;
  run?: Run | undefined;
}

export type Action = 'start' | 'stop' | 'timeOut' | 'kill';

export function isLongRunning(task: Task): boolean {
  return !task.intervalSec && task.cronDate === undefined;
}

export function afterRun({ task, history }: TaskState, run: Run, hasFailed: boolean, nowMs: number): History {
  const earlier = isLongRunning(task) && nowMs - run.startedMs >= STABLE_MS ? 0 : history.failures;
  const failures = hasFailed ? (earlier % FAILURES_BEFORE_PAUSE) + 1 : 0;
  let waitMs = 0;
  if (failures === FAILURES_BEFORE_PAUSE) waitMs = PAUSE_MS;
  else if (isLongRunning(task) && run.stopAskedMs === undefined) {
    waitMs = run.hasAnnounced && failures > 0 && failures <= 3 ? PROMPT_RESTART_MS : RESTART_MS;
  }
  return { ...history, failures, notBeforeMs: run.startedMs + waitMs };
}

export function dueMs({ task, history }: TaskState, now: Now): number {
  let scheduledMs = 0;
  if (task.cronDate !== undefined) {
    // The present minute still counts, unless the task has started in it.
    const afterMs = Math.max(now.calendarMs - 60_000, history.lastStartCalendarMs ?? 0);
    scheduledMs = now.ms + nextCronMs(task.cronDate, afterMs) - now.calendarMs;
  } else if (task.intervalSec && history.lastStartMs !== undefined) {
    scheduledMs = history.lastStartMs + task.intervalSec * 1000;
  }
  return Math.max(scheduledMs, history.notBeforeMs);
}

function upSinceMs(run: Run | undefined, patienceMs = PRESUMED_UP_MS): number {
  if (!run || run.stopAskedMs !== undefined) return Infinity;
  return run.startedMs + (run.hasAnnounced ? 0 : patienceMs);
}

/** What to do now, and when to look again if nothing happens meanwhile. */
export function plan<State extends TaskState>(
  states: readonly State[],
  groupLimits: ReadonlyMap<string, number>,
  isShuttingDown: boolean,
  now: Now,
): { steps: [Action, State][]; wakeMs: number } {
  const steps: [Action, State][] = [];
  const active = states.filter(({ run }) => run);
  let wakeMs = Infinity;
  const hasCome = (timeMs: number): boolean => {
    if (timeMs > now.ms) wakeMs = Math.min(wakeMs, timeMs);
    return timeMs <= now.ms;
  };
  const hasRoom = (group: string): boolean =>
    active.filter(({ task }) => task.group === group).length < (groupLimits.get(group) ?? 1);

  for (const state of states) {
    const { task, run, isWanted, lead = 'ours' } = state;
    const needed = states.find((other) => other.task.name === task.needs);
    if (!run) {
      if (isShuttingDown || !isWanted || lead !== 'ours' || !hasCome(dueMs(state, now))) continue;
      if ((needed && !hasCome(upSinceMs(needed.run))) || (task.group !== undefined && !hasRoom(task.group))) continue;
      const earlier = states.find((other) => other.task.name === task.after);
      const isServer = earlier?.run?.isBuiltIn && isLongRunning(earlier.task);
      if (earlier?.run && !hasCome(upSinceMs(earlier.run, isServer ? SLOW_START_MS : PRESUMED_UP_MS))) continue;
      active.push(state);
      steps.push(['start', state]);
    } else if (run.stopAskedMs !== undefined) {
      if (!run.isKilled && hasCome(run.stopAskedMs + STOP_GRACE_MS)) steps.push(['kill', state]);
    } else if (isShuttingDown) {
      // A task that is no longer wanted has an old NEEDS, which could close a circle.
      const isNeeded = active.some((other) => other.isWanted && other.task.needs === task.name);
      if (!isNeeded) steps.push(['stop', state]);
    } else {
      // Our own programs reconnect by themselves, so they may outlive a restart of what they need.
      const hasLostNeeded = needed !== undefined && !needed.run && !(run.isBuiltIn && needed.isWanted);
      if (!isWanted || lead === 'theirs' || run.isOutdated || hasLostNeeded) steps.push(['stop', state]);
      else if (task.maxTimeSec && hasCome(run.startedMs + task.maxTimeSec * 1000)) steps.push(['timeOut', state]);
    }
  }
  return { steps, wakeMs };
}
