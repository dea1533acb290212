import { cachedRates } from '../cache.js';
import type { Sample, Series } from '../model.js';
import { fixed } from '../numbers.js';
import type { Bus } from '../plugin.js';

export interface ValueStyle {
  readonly storesRates: boolean;
  readonly formatGauge: (value: number) => string;
}

/** A gauge is written as it came, even outside its type's bounds. */
export function formatValues(sample: Sample, series: Series | undefined, bus: Bus, style: ValueStyle): string[] {
  return sample.sources.map(({ kind }, index) => {
    const raw = sample.values[index] ?? NaN;
    if (kind === 'GAUGE') return style.formatGauge(Number(raw));
    return style.storesRates ? fixed(cachedRates(sample, series, bus)?.[index] ?? NaN) : String(raw);
  });
}
