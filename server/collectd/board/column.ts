import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { CachedSeries } from '../cache.js';
import { type Identifier, RANKS, type Severity } from '../model.js';
import type { Hold } from './hold.js';

/** A line of a column that is no value. Its times are the wall clock's, since it outlives the process. */
export interface Notice {
  /** `missing`: a series that has a threshold and stopped coming. `condition`: a plugin's own verdict. */
  readonly kind: 'notification' | 'missing' | 'condition';
  readonly id: Identifier;
  readonly severity: Severity;
  readonly text: Bytes;
  readonly atSec: number;
  /** Unset if only news of its series ends it. */
  readonly untilSec?: number | undefined;
}

/** An expired series whose absence is a failure, unless the whole agent has stopped. */
interface Awaited {
  readonly id: Identifier;
  readonly lastSec: number;
  readonly intervalSec: number;
  dueSec: number;
}

export const severityOf = (series: CachedSeries): Severity => series.watch?.finding?.severity ?? 'OKAY';

/** What one cell of the board rests on. */
export class Column {
  /** Each with the severity at which it was last seen. */
  readonly series = new Map<CachedSeries, Severity>();
  readonly notices = new Map<Bytes, Notice>();
  /** Expired series, by name. They stay until another series comes, since the whole agent may have stopped. */
  readonly lost = new Map<Bytes, CachedSeries>();
  /** By name. They outlast a silence, since an agent may come back without them. */
  readonly awaited = new Map<Bytes, Awaited>();
  /** Whether a value has come since the last series was lost. */
  isAlive = false;
  /** Whether a value has come since the board was told. */
  isStale = false;
  /** A status from between two posts that was worse than the last, and must not be missed. */
  peak: { readonly severity: Severity; readonly text: Bytes } | undefined = undefined;
  hold: Hold | undefined = undefined;
  /** How bad its series were when they stopped coming. */
  severityBeforeSilence: Severity = 'OKAY';
  /** Where its values last came from. */
  sender: string | undefined = undefined;
  /** What the board was last told. */
  posted: Severity | undefined = undefined;
  postedSec = -Infinity;
  /** Since when its values, or its condition, have stopped coming. */
  silentSinceSec: number | undefined = undefined;
  private readonly counts = { OKAY: 0, WARNING: 0, FAILURE: 0 };

  constructor(
    readonly key: Bytes,
    readonly host: Bytes,
    readonly name: Bytes,
  ) {}

  /** Or has had some, before its silence. */
  get hasValues(): boolean {
    return this.series.size > 0 || this.silentSinceSec !== undefined;
  }

  /** A notification that will run out is shown until it does. */
  get isPurple(): boolean {
    const isShown = ({ untilSec, severity }: Notice): boolean => untilSec !== undefined && severity !== 'OKAY';
    return this.silentSinceSec !== undefined && ![...this.notices.values()].some(isShown);
  }

  get severityOfSeries(): Severity {
    return this.counts.FAILURE ? 'FAILURE' : this.counts.WARNING ? 'WARNING' : 'OKAY';
  }

  get severity(): Severity {
    let worst = this.severityOfSeries;
    for (const { severity } of this.notices.values()) if (RANKS[severity] > RANKS[worst]) worst = severity;
    return worst;
  }

  /** Returns whether the series is new here, or its severity is. */
  see(series: CachedSeries): boolean {
    const [before, now] = [this.series.get(series), severityOf(series)];
    if (before === now) return false;
    if (before) this.counts[before]--;
    this.counts[now]++;
    this.series.set(series, now);
    return true;
  }

  remove(series: CachedSeries): void {
    const before = this.series.get(series);
    if (before) this.counts[before]--;
    this.series.delete(series);
  }
}
