import { warnThrottled } from '../../lib/process/throttled-log.js';

const RECENT_SEC = 600;
const LONGEST_CASE = 300;

export interface Tally {
  count: number;
  latest: string;
  atSec: number;
}

/** What was dropped or went wrong since the start, by kind. */
export class Troubles {
  private readonly tallies = new Map<string, Tally>();

  constructor(private readonly clockSec: () => number) {}

  note(kind: string, latest: string, count = 1): void {
    warnThrottled(kind, `${kind}: ${latest.slice(0, LONGEST_CASE)}`);
    const total = count + (this.tallies.get(kind)?.count ?? 0);
    this.tallies.set(kind, { count: total, latest: latest.slice(0, LONGEST_CASE), atSec: this.clockSec() });
  }

  list(): (Tally & { kind: string; isRecent: boolean })[] {
    return [...this.tallies].map(([kind, tally]) => ({
      ...tally,
      kind,
      isRecent: this.clockSec() - tally.atSec < RECENT_SEC,
    }));
  }
}
