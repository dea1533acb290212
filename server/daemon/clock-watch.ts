import { log } from '../../lib/process/log.js';
import type { Trouble } from './daemon.js';

const SMALLEST_STEP_MS = 60_000;
const SHOWN_MS = 600_000;

/** Names a step of the machine's clock, which explains purple statuses and gaps in graphs. */
export class ClockWatch {
  private offsetMs: number | undefined;
  private shownUntilMs = 0;

  constructor(private readonly troubles: Map<string, Trouble>) {}

  /** `steadyMs` comes from a clock that nobody can set. */
  look(wallMs: number, steadyMs: number): void {
    const offsetMs = wallMs - steadyMs;
    const stepMs = offsetMs - (this.offsetMs ?? offsetMs);
    this.offsetMs = offsetMs;
    if (Math.abs(stepMs) >= SMALLEST_STEP_MS) {
      const minutes = Math.round(Math.abs(stepMs) / 60_000);
      const line =
        stepMs > 0
          ? `The clock jumped forward by ${minutes} min. Statuses may be purple until their next report.`
          : `The clock jumped back by ${minutes} min. An RRD file takes no sample from before its latest.`;
      log.warn(line);
      this.troubles.set('clock', { color: 'yellow', lines: [line] });
      this.shownUntilMs = steadyMs + SHOWN_MS;
    } else if (steadyMs > this.shownUntilMs) this.troubles.delete('clock');
  }
}
