import { RANKS, type Series, type Severity } from '../model.js';
import type { Range, Threshold } from './rules.js';

/** The worst that the rules find in a sample. */
export interface Finding {
  readonly severity: Severity;
  readonly rule: Threshold;
  /** Of the data source. */
  readonly index: number;
  /** What was compared: the rate, or its share in percent. */
  readonly figure: number;
}

/** `margin` makes the bad side larger. */
function breaks({ min, max }: Range, figure: number, inverts: boolean, margin: number): boolean {
  const isOutside = figure < min + margin || figure > max - margin;
  return inverts ? !isOutside && !(Number.isNaN(min) && Number.isNaN(max)) : isOutside;
}

function severityOf(rule: Threshold, figure: number, before: Severity | undefined): Severity {
  const { failure, warning, inverts, hysteresis } = rule;
  if (Number.isNaN(figure)) return 'OKAY';
  if (breaks(failure, figure, inverts, before === 'FAILURE' ? hysteresis : 0)) return 'FAILURE';
  return breaks(warning, figure, inverts, before === 'WARNING' ? hysteresis : 0) ? 'WARNING' : 'OKAY';
}

function shares(rates: readonly number[]): number[] {
  const total = rates.reduce((sum, rate) => sum + (rate || 0), 0);
  return rates.map((rate) => (total === 0 ? NaN : (100 * rate) / total));
}

/** Of equally bad findings, the first counts. */
export function judge(
  rules: readonly Threshold[],
  { sources, rates }: Pick<Series, 'sources' | 'rates'>,
  before: Severity | undefined,
): Finding | undefined {
  let worst: Finding | undefined;
  for (const rule of rules) {
    const figures = rule.isPercentage ? shares(rates) : rates;
    for (let index = 0; index < figures.length; index++) {
      if (rule.dataSource !== '' && rule.dataSource !== sources[index]?.name) continue;
      const figure = figures[index] ?? NaN;
      const severity = severityOf(rule, figure, before);
      if (!worst || RANKS[severity] > RANKS[worst.severity]) worst = { severity, rule, index, figure };
    }
  }
  return worst;
}
