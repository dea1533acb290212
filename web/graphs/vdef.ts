import type { Series } from '../../lib/rrd/fetch.js';
import { CONSOLIDATE, known, mean, sorted, sum } from './series.js';

/** One figure for a whole series. */
export interface Figure {
  readonly value: number;
  /** When it occurred; for TOTAL and AVERAGE, the seconds that it covers. */
  readonly timeSec?: number;
}

function at({ startSec, stepSec, values }: Series, index: number): Figure {
  return index < 0 ? { value: NaN } : { value: values[index] ?? NaN, timeSec: startSec + (index + 1) * stepSec };
}

const finite = ({ values }: Series): number[] => [...values].filter(Number.isFinite);

function extreme(consolidation: 'MIN' | 'MAX'): (series: Series) => Figure {
  return (series) => at(series, series.values.indexOf(CONSOLIDATE[consolidation](finite(series))));
}

function percentile(values: readonly number[], percent: number): Figure {
  return { value: values[Math.round((percent * (values.length - 1)) / 100)] ?? NaN };
}

/** The straight line that fits best, over the number of the step. */
function fit({ values }: Series): { slope: number; intercept: number; correlation: number } {
  const points = [...values.entries()].filter(([, y]) => Number.isFinite(y));
  const [meanX, meanY] = [mean(points.map(([x]) => x)), mean(points.map(([, y]) => y))];
  const xx = sum(points.map(([x]) => (x - meanX) ** 2));
  const yy = sum(points.map(([, y]) => (y - meanY) ** 2));
  const xy = sum(points.map(([x, y]) => (x - meanX) * (y - meanY)));
  return { slope: xy / xx, intercept: meanY - (xy / xx) * meanX, correlation: xy / Math.sqrt(xx * yy) };
}

export const AGGREGATES: Record<string, (series: Series, percent: number) => Figure> = {
  MAXIMUM: extreme('MAX'),
  MINIMUM: extreme('MIN'),
  AVERAGE: (series) => ({ value: mean(finite(series)), timeSec: finite(series).length * series.stepSec }),
  TOTAL(series) {
    const values = finite(series);
    return { value: values.length ? sum(values) * series.stepSec : NaN, timeSec: values.length * series.stepSec };
  },
  STDEV(series) {
    const values = finite(series);
    const middle = mean(values);
    return { value: Math.sqrt(mean(values.map((value) => (value - middle) ** 2))) };
  },
  FIRST(series) {
    const { value, timeSec } = at(series, series.values.findIndex(Number.isFinite));
    return timeSec === undefined ? { value } : { value, timeSec: timeSec - series.stepSec };
  },
  LAST: (series) => at(series, series.values.findLastIndex(Number.isFinite)),
  PERCENT: ({ values }, percent) => percentile(sorted(values), percent),
  PERCENTNAN: ({ values }, percent) => percentile(sorted(known(values)), percent),
  LSLSLOPE: (series) => ({ value: fit(series).slope }),
  LSLINT: (series) => ({ value: fit(series).intercept }),
  LSLCORREL: (series) => ({ value: fit(series).correlation }),
};

/** The functions of the older `GPRINT:name:FUNCTION:format`. */
export const OLD_FUNCTIONS: Record<string, string> = {
  AVERAGE: 'AVERAGE',
  MIN: 'MINIMUM',
  MAX: 'MAXIMUM',
  LAST: 'LAST',
};
