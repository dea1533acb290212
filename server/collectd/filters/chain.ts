import type { Sample, Series } from '../model.js';
import type { Bus } from '../plugin.js';

/** `series` is the sample's entry in the cache, once it has been through there. */
type Step<Result> = (sample: Sample, series: Series | undefined, bus: Bus) => Result;

export type Match = Step<boolean>;
type Flow = 'continue' | 'return' | 'stop';
export type Target = Step<Flow>;

export interface Rule {
  readonly matches: readonly Match[];
  readonly targets: readonly Target[];
}

/** Its default targets are rules without matches, at the end. */
export type Chain = readonly Rule[];

/** A `return` ends only this chain. */
export function runChain(chain: Chain, sample: Sample, series: Series | undefined, bus: Bus): 'continue' | 'stop' {
  rules: for (const { matches, targets } of chain) {
    for (const match of matches) if (!match(sample, series, bus)) continue rules;
    for (const target of targets) {
      const flow = target(sample, series, bus);
      if (flow !== 'continue') return flow === 'stop' ? 'stop' : 'continue';
    }
  }
  return 'continue';
}
