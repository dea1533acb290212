import { readRole } from '../../lib/nats/role.js';
import { usesNats } from '../../lib/nats/settings.js';
import type { Task } from './tasks.js';

const LOOK_MS = 250;
/** A daemon that has not learnt its role by now is stuck. */
const LONGEST_JOINING_MS = 10_000;

/** While it is `unsure`, a task goes on if it runs, and does not start if it does not. */
export type Lead = 'ours' | 'unsure' | 'theirs';

/** A task cannot run without the one that it needs. */
export function needsLead(task: Task | undefined, tasks: readonly Task[]): boolean {
  return (
    task !== undefined &&
    (task.isLeaderOnly ??
      needsLead(
        tasks.find(({ name }) => name === task.needs),
        tasks,
      ))
  );
}

/** Follows the role of the home's daemon, for LEADER tasks. */
export class LeadWatch {
  private lead: Lead = 'ours';
  private sureMs = performance.now();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly onChange: () => void) {}

  /** Without NATS it never looks. */
  start(): void {
    if (this.timer || !usesNats()) return;
    this.timer = setInterval(() => this.lead === this.look() || this.onChange(), LOOK_MS).unref();
  }

  current(): Lead {
    return (this.lead = this.look());
  }

  private look(): Lead {
    const role = usesNats() ? readRole() : undefined;
    if (role === 'joining')
      return this.lead === 'theirs' || performance.now() - this.sureMs > LONGEST_JOINING_MS ? 'theirs' : 'unsure';
    this.sureMs = performance.now();
    return role === 'standby' ? 'theirs' : 'ours';
  }
}
