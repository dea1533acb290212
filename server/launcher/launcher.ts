import { EventEmitter } from 'node:events';
import { hostname } from 'node:os';
import { isResting, onRestRequest } from '../../lib/config/rest.js';
import { errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { signalGroup } from '../../lib/process/signal-group.js';
import { compilePattern } from '../../lib/regex/pattern.js';
import { clockSec } from '../../lib/time/clock.js';
import { LeadWatch, needsLead } from './lead.js';
import { endGroup, identify, type Identity } from './process-groups.js';
import type { TaskReport } from './report.js';
import {
  type Action,
  afterRun,
  dueMs,
  FAILURES_BEFORE_PAUSE,
  isLongRunning,
  NEVER_RUN,
  PAUSE_MS,
  plan,
  type Run,
  type TaskState,
} from './schedule.js';
import type { Spawned } from './spawn.js';
import type { Task, TaskList } from './tasks.js';

/** Bounds how long a step of the calendar goes unnoticed. */
const LONGEST_SLEEP_MS = 15_000;
const LEFTOVER_GRACE_MS = 2000;

interface Supervised extends TaskState {
  spawned?: Spawned | undefined;
  needsLead?: boolean;
  starts?: number;
  lastExit?: TaskReport['lastExit'];
}

interface Events {
  started: [task: Task, spawned: Spawned];
  announced: [task: Task, address: string];
  /** A task has started or ended. */
  changed: [running: Identity[]];
  /** All that can be done for now has been done. */
  settled: [];
  stopped: [];
}

const definition = ({ command, envFile, envArea, logFile }: Task): string =>
  JSON.stringify([command, envFile, envArea, logFile]);

function stateOf(
  { task, run, isWanted, lead = 'ours', history }: TaskState,
  isEarly: boolean,
  isOver: boolean,
): TaskReport['state'] {
  if (run) return run.stopAskedMs === undefined ? 'running' : 'stopping';
  if (!isWanted) return 'disabled';
  if (isOver) return 'stopped';
  if (lead !== 'ours') return 'standby';
  if (!isEarly) return 'waiting';
  if (history.failures === FAILURES_BEFORE_PAUSE) return 'paused';
  return isLongRunning(task) ? 'restarting' : 'scheduled';
}

/** Carries out what `plan` decides, whenever a task ends, announces itself or falls due. */
export class Launcher extends EventEmitter<Events> {
  private states: Supervised[] = [];
  private groupLimits: TaskList['groupLimits'] = new Map();
  private readonly running = new Set<Identity>();
  /** Groups whose leader has ended. A script may leave a job running on purpose, until we stop. */
  private readonly leftovers = new Set<number>();
  private readonly endings = new Set<Promise<void>>();
  private readonly leadWatch = new LeadWatch(() => this.step());
  private isShuttingDown = false;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly spawn: (task: Task) => Spawned,
    private readonly isVerbose: boolean,
  ) {
    super();
  }

  apply({ tasks, groupLimits }: TaskList): void {
    const earlier = new Map(this.states.map((state) => [state.task.name, state]));
    const listed = tasks.map((task) => {
      const isWanted = !task.isDisabled && (task.onHost === undefined || compilePattern(task.onHost).test(hostname()));
      const state = earlier.get(task.name) ?? { task, isWanted, history: NEVER_RUN };
      earlier.delete(task.name);
      if (definition(state.task) !== definition(task)) {
        state.history = NEVER_RUN;
        if (state.run) state.run.isOutdated = true;
      }
      return Object.assign(state, { task, isWanted, needsLead: needsLead(task, tasks) });
    });
    const removed = [...earlier.values()].filter(({ run }) => run);
    for (const state of removed) state.isWanted = false;
    this.states = [...listed, ...removed];
    this.groupLimits = groupLimits;
    if (tasks.some(({ isLeaderOnly }) => isLeaderOnly)) this.leadWatch.start();
    this.step();
  }

  report(): TaskReport[] {
    const now = { ms: performance.now(), calendarMs: Date.now() };
    const toSec = (ms: number): number => Math.floor((now.calendarMs + ms - now.ms) / 1000);
    return this.states.map((each) => {
      const { task, run, starts = 0 } = each;
      const due =
        run || !each.isWanted || (each.lead ?? 'ours') !== 'ours' || this.isShuttingDown ? Infinity : dueMs(each, now);
      return {
        name: task.name,
        state: stateOf(each, due > now.ms, this.isShuttingDown),
        pid: each.spawned?.child.pid ?? null,
        startedSec: run ? toSec(run.startedMs) : null,
        starts,
        restarts: isLongRunning(task) ? Math.max(0, starts - 1) : null,
        lastExit: each.lastExit ?? null,
        nextRunSec: due > now.ms && due < Infinity ? toSec(due) : null,
      };
    });
  }

  beginShutdown(): void {
    this.isShuttingDown = true;
  }

  async shutDown(): Promise<void> {
    this.beginShutdown();
    await new Promise<void>((resolve) => this.once('stopped', resolve).step());
    await Promise.all([...this.endings, ...[...this.leftovers].map((pid) => endGroup(pid, LEFTOVER_GRACE_MS))]);
  }

  private step(): void {
    clearTimeout(this.timer);
    for (const leader of this.leftovers) if (!signalGroup(leader, 0)) this.leftovers.delete(leader);
    this.noteLead();
    const now = { ms: performance.now(), calendarMs: Date.now() };
    const { steps, wakeMs } = plan(this.states, this.groupLimits, this.isShuttingDown, now);
    for (const [action, state] of steps) this.carryOut(action, state);
    if (this.isShuttingDown && !this.states.some(({ run }) => run)) return void this.emit('stopped');
    this.timer = setTimeout(() => this.step(), steps.length ? 0 : Math.min(wakeMs - now.ms, LONGEST_SLEEP_MS));
    if (!steps.length && !this.isShuttingDown) this.emit('settled');
  }

  private noteLead(): void {
    const lead = this.leadWatch.current();
    for (const state of this.states) {
      // After a takeover nobody knows when the task last ran, so its INTERVAL begins anew.
      if (state.lead === 'theirs' && lead === 'ours')
        state.history = { ...NEVER_RUN, lastStartCalendarMs: state.history.lastStartCalendarMs ?? 0 };
      state.lead = state.needsLead ? lead : undefined;
    }
  }

  private carryOut(action: Action, state: Supervised): void {
    const { task, run, spawned } = state;
    if (!run) return this.start(state);
    const pid = spawned?.child.pid;
    if (action === 'timeOut') log.warn(`[${task.name}] has run for longer than its MAXTIME, and is stopped`);
    if (action === 'kill') log.warn(`[${task.name}] does not stop, and is killed`);
    run.stopAskedMs ??= performance.now();
    run.hasTimedOut ||= action === 'timeOut';
    run.isKilled = action === 'kill';
    // Our own programs stop their children themselves, after feeding them what is left.
    if (run.isBuiltIn && !run.isKilled) spawned?.child.kill('SIGTERM');
    else signalGroup(pid, run.isKilled ? 'SIGKILL' : 'SIGTERM');
  }

  private start(state: Supervised): void {
    const { task } = state;
    const startedMs = performance.now();
    state.history = { ...state.history, lastStartMs: startedMs, lastStartCalendarMs: Date.now() };
    if (task.intervalSec && isResting(state.history.rest, startedMs)) return;
    state.history = { ...state.history, rest: undefined };
    state.starts = (state.starts ?? 0) + 1;
    let spawned: Spawned;
    try {
      spawned = this.spawn(task);
    } catch (error) {
      this.finish(state, { startedMs, isBuiltIn: false, hasAnnounced: false }, `cannot start: ${errorText(error)}`);
      return;
    }
    const { child } = spawned;
    const run: Run = { startedMs, isBuiltIn: spawned.builtIn !== undefined, hasAnnounced: false };
    Object.assign(state, { run, spawned });
    if (child.pid === undefined) {
      child.once('error', (error) => {
        this.finish(state, run, `cannot start: ${error.message}`);
        this.step();
      });
      return;
    }
    const identity = identify(child.pid);
    this.emit('changed', [...this.running.add(identity)]);
    this.emit('started', task, spawned);
    log[this.isVerbose ? 'info' : 'debug'](`[${task.name}] started as process ${child.pid}`);
    child.on('error', (error) => log.warn(`[${task.name}]: ${error.message}`));
    child.stdio[3]?.on('error', () => undefined);
    onRestRequest(child, (rest) => {
      if (state.history.lastStartMs === startedMs) state.history = { ...state.history, rest };
    });
    child.stdio[3]?.once('data', (line: Buffer) => {
      run.hasAnnounced = true;
      this.emit('announced', task, line.toString().trim());
      this.step();
    });
    child.once('exit', (code, signal) => {
      this.running.delete(identity);
      this.emit('changed', [...this.running]);
      const wasStopped = run.stopAskedMs !== undefined;
      this.clearUp(identity.pid, wasStopped || (code !== 0 && isLongRunning(task)));
      const failure = signal ? `was ended by ${signal}` : `ended with exit code ${code ?? ''}`;
      this.finish(state, run, wasStopped || code === 0 ? undefined : failure);
      this.step();
    });
  }

  private clearUp(leader: number, endsChildren: boolean): void {
    if (!endsChildren) return void this.leftovers.add(leader);
    const ending = endGroup(leader, LEFTOVER_GRACE_MS).then(() => void this.endings.delete(ending));
    this.endings.add(ending);
  }

  private finish(state: Supervised, run: Run, failure: string | undefined): void {
    state.history = afterRun(state, run, failure !== undefined, performance.now());
    state.run = state.spawned = undefined;
    const overrun = run.hasTimedOut ? 'ran for longer than its MAXTIME' : undefined;
    state.lastExit = {
      atSec: clockSec(),
      hasFailed: (failure ?? overrun) !== undefined,
      how: failure ?? overrun ?? (run.stopAskedMs === undefined ? 'ended well' : 'was stopped'),
    };
    if (failure === undefined || this.isShuttingDown) return;
    log.warn(`[${state.task.name}] ${failure}`);
    if (state.history.failures < FAILURES_BEFORE_PAUSE) return;
    log.error(`[${state.task.name}] keeps failing, and is paused for ${PAUSE_MS / 60_000} minutes`);
  }
}
