import { cleanIdentifier } from '../identifier.js';
import type { DataSource, Identifier, Sample } from '../model.js';
import type { Bus } from '../plugin.js';
import { RunningTotal } from '../running-total.js';
import type { Aggregation } from './read.js';
import { type Calculation, Summary } from './summary.js';

/** Long enough for a threshold to see a count of 0. */
const IDLE_INTERVALS = 10;
const CREATED = { 'aggregation:created': true };

interface Result {
  readonly id: Identifier;
  readonly calculation: Calculation;
  /** For each data source that is no gauge. */
  readonly totals: readonly (RunningTotal | undefined)[];
  timeSec: number | undefined;
}

/** The series of an aggregation that agree in all of its GroupBy. */
export class Group {
  readonly sources: readonly DataSource[];
  private readonly results: readonly Result[];
  private summaries: readonly Summary[];
  private memberIntervalSec = 0;
  private idleSec = 0;

  constructor(aggregation: Aggregation, { id, sources }: Sample, bus: Bus) {
    this.sources = sources;
    this.summaries = sources.map(() => new Summary());
    this.results = aggregation.calculations.map((calculation) => {
      const name = cleanIdentifier(aggregation.nameFor(id, calculation));
      // A counter carries on from an earlier configuration, or it would seem to have wrapped.
      const last = bus.findSeries(name);
      const totals = sources.map(({ kind }, index) =>
        kind === 'GAUGE' ? undefined : new RunningTotal(kind, last?.values[index]),
      );
      return { id: name, calculation, totals, timeSec: last?.timeSec };
    });
  }

  get isIdle(): boolean {
    return this.idleSec > IDLE_INTERVALS * this.memberIntervalSec;
  }

  add(rates: readonly number[], intervalSec: number): void {
    for (const [index, summary] of this.summaries.entries()) summary.add(rates[index] ?? NaN);
    this.memberIntervalSec = Math.max(this.memberIntervalSec, intervalSec);
    this.idleSec = 0;
  }

  /** Ends an interval. The results have the members' type, so a rate is turned into a counter again. */
  *finish(timeSec: number, intervalSec: number): Generator<Sample> {
    const { sources, summaries } = this;
    this.summaries = sources.map(() => new Summary());
    this.memberIntervalSec = Math.max(this.memberIntervalSec, intervalSec);
    this.idleSec += intervalSec;
    for (const result of this.results) {
      const rates = summaries.map(result.calculation.of);
      if (rates.every(Number.isNaN)) continue;
      const elapsedSec = timeSec - (result.timeSec ?? NaN);
      result.timeSec = timeSec;
      const isFirst = Number.isNaN(elapsedSec);
      if (isFirst && result.totals.some(Boolean)) continue;
      const values = rates.map((rate, index) => result.totals[index]?.add(rate * elapsedSec) ?? rate);
      yield { id: result.id, timeSec, intervalSec, sources, values, meta: CREATED };
    }
  }
}
