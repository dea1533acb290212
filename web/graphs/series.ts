import type { Series } from '../../lib/rrd/fetch.js';
import type { Archive } from '../../lib/rrd/layout.js';

export const endOf = ({ startSec, stepSec, values }: Series): number => startSec + stepSec * values.length;

/** The value of the step that holds `timeSec`, its end included. */
export function valueAt({ startSec, stepSec, values }: Series, timeSec: number): number {
  return values[Math.ceil((timeSec - startSec) / stepSec) - 1] ?? NaN;
}

export const known = (values: Iterable<number>): number[] => [...values].filter((value) => !Number.isNaN(value));
export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
export const mean = (values: readonly number[]): number => sum(values) / values.length;

/** With unknown values first. */
export function sorted(values: Iterable<number>): number[] {
  const all = [...values];
  return [...all.filter((value) => Number.isNaN(value)), ...Float64Array.from(known(all)).sort()];
}

/** Of known values; NaN if there are none. */
export const CONSOLIDATE: Record<Archive['consolidation'], (values: readonly number[]) => number> = {
  AVERAGE: mean,
  MIN: (values) => values.reduce((least, value) => Math.min(least, value), values[0] ?? NaN),
  MAX: (values) => values.reduce((most, value) => Math.max(most, value), values[0] ?? NaN),
  LAST: (values) => values.at(-1) ?? NaN,
};

/** Joins steps until they are at least `wantedSec` long. As in rrdtool, a step that is only partly there is unknown. */
export function reduce(series: Series, wantedSec: number, consolidation: Archive['consolidation']): Series {
  const factor = Math.ceil(wantedSec / series.stepSec);
  if (factor <= 1) return series;
  const stepSec = series.stepSec * factor;
  const startSec = Math.floor(series.startSec / stepSec) * stepSec;
  const skipped = (series.startSec - startSec) / series.stepSec;
  const values = new Float64Array(Math.ceil((endOf(series) - startSec) / stepSec)).map((_, index) => {
    const from = index * factor - skipped;
    if (from < 0 || from + factor > series.values.length) return NaN;
    return CONSOLIDATE[consolidation](known(series.values.subarray(from, from + factor)));
  });
  return { startSec, stepSec, values };
}

export function commonStep(steps: readonly number[]): number {
  const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));
  return steps.reduce(divisor, 0);
}
