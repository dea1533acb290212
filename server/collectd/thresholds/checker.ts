import type { CachedSeries } from '../cache.js';
import type { Notification } from '../model.js';
import { type Finding, judge } from './judge.js';
import type { Threshold, ThresholdTable } from './rules.js';
import { describeAbsence, describeFinding } from './wording.js';

/** What the thresholds know of one series. */
export interface Watch {
  /** The configuration that `rules` came from. */
  readonly table: ThresholdTable;
  readonly rules: readonly Threshold[];
  /** Its state. Unset until the first one is announced. */
  finding?: Finding | undefined;
  /** Bad samples in a row that Hits has held back. */
  hits: number;
}

/** Holds series against their thresholds, and announces what changes. */
export class Checker {
  private readonly unwatched: Watch;

  constructor(
    private readonly table: ThresholdTable,
    private readonly announce: (notification: Notification) => void,
  ) {
    this.unwatched = { table, rules: [], hits: 0 };
  }

  check(series: CachedSeries): void {
    const watch = series.watch?.table === this.table ? series.watch : this.startWatching(series);
    const before = watch.finding?.severity;
    const finding = judge(watch.rules, series, before);
    if (!finding) return void (watch.finding = undefined);
    const { severity, rule } = finding;
    // As in collectd, the bad sample that counts is the second after the stated number.
    if (rule.hits > 0 && severity !== 'OKAY' && watch.hits++ <= rule.hits) return;
    watch.hits = 0;
    watch.finding = finding;
    if (severity === before && !(rule.persists && (severity !== 'OKAY' || rule.persistsOkay))) return;
    this.announce({ id: series.id, timeSec: series.timeSec, severity, ...describeFinding(finding, series) });
  }

  /** Returns whether the series' absence is a failure. */
  checkMissing(series: CachedSeries, silentSec: number, timeSec: number): boolean {
    if (!series.watch || !this.table.find(series.id)[0]?.isInteresting) return false;
    this.announce({ id: series.id, timeSec, severity: 'FAILURE', message: describeAbsence(series, silentSec) });
    return true;
  }

  /** A state outlives a change of the configuration, so that a save repeats no notification. */
  private startWatching(series: CachedSeries): Watch {
    const rules = this.table.find(series.id);
    return (series.watch = rules.length ? { hits: 0, ...series.watch, table: this.table, rules } : this.unwatched);
  }
}
