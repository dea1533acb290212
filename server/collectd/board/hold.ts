import type { CachedSeries } from '../cache.js';
import { RANKS, type Severity } from '../model.js';
import { type Column, severityOf } from './column.js';

/** Less than a status has to spare, so that waiting never turns it purple. */
const LONGEST_GATHERING_SEC = 240;

const gatheringSec = (intervalSec: number): number => Math.min(2.5 * intervalSec, LONGEST_GATHERING_SEC);

/** After how many of its intervals a series that starts afresh has shown whether it is bad. */
export const intervalsToJudge = ({ watch }: CachedSeries): number =>
  3 + Math.max(0, ...(watch?.rules ?? []).map(({ hits }) => hits));

function isUndecided(series: CachedSeries): boolean {
  const { watch, lacksRates } = series;
  return !!watch?.rules.length && severityOf(series) === 'OKAY' && (lacksRates || watch.hits > 0);
}

/**
 * Series that start afresh look fine at first: some have yet to come, a counter needs two samples, and Hits more. So
 * after a restart on either side, good news waits until they have had time to show whether the trouble has ended.
 */
export class Hold {
  private readonly gatheredSec: number;
  private judgedSec = -Infinity;

  constructor(
    readonly severity: Severity,
    nowSec: number,
    intervalSec = Infinity,
  ) {
    this.gatheredSec = nowSec + gatheringSec(intervalSec);
  }

  /** Only the first series count, or a column whose series come and go would wait for ever. */
  include(series: CachedSeries, nowSec: number): void {
    if (nowSec < this.gatheredSec)
      this.judgedSec = Math.max(this.judgedSec, nowSec + intervalsToJudge(series) * series.intervalSec);
  }

  keepsBack(column: Column, nowSec: number): boolean {
    const isGathering = nowSec < this.gatheredSec;
    if (column.isPurple) return isGathering && column.series.size === 0;
    if (isGathering && column.awaited.size > 0 && column.severity === 'OKAY') return true;
    if (RANKS[column.severity] >= RANKS[this.severity]) return false;
    return isGathering || (nowSec < this.judgedSec && [...column.series.keys()].some(isUndecided));
  }
}
