import { type Bytes, detach } from '../../lib/protocol/bytes.js';
import type { Column } from './board/column.js';
import { formatIdentifier } from './identifier.js';
import type { DataSource, Identifier, Kind, Raw, Sample, Series } from './model.js';
import type { Bus } from './plugin.js';
import type { Watch } from './thresholds/checker.js';

/** How much a counter has grown. One that fell has wrapped, at 32 bits if it fitted in them. */
export function growth(kind: Kind, before: Raw, now: Raw): number {
  const hasWrapped = kind === 'COUNTER' && now < before;
  if (typeof before === 'number' && typeof now === 'number' && !hasWrapped) return now - before;
  if (!Number.isInteger(Number(before)) || !Number.isInteger(Number(now))) return NaN;
  return Number(BigInt(now) - BigInt(before) + (hasWrapped ? (before < 2 ** 32 ? 2n ** 32n : 2n ** 64n) : 0n));
}

export const isSameShape = (a: readonly DataSource[], b: readonly DataSource[]): boolean =>
  a === b || (a.length === b.length && a.every(({ kind }, index) => kind === b[index]?.kind));

/** Ahead of the cache, these are the rates of the sample before, if there was one. */
export function cachedRates(sample: Sample, series: Series | undefined, bus: Bus): readonly number[] | undefined {
  return (series ?? bus.findSeries(sample.id))?.rates;
}

/** In intervals. A value that misses one of its agent's packets comes two intervals after the last, and a moment. */
const GRACE = 0.1;

export class CachedSeries implements Series {
  readonly name: Bytes;
  sources: readonly DataSource[] = [];
  timeSec = -Infinity;
  intervalSec = 0;
  rates: number[] = [];
  /** Whether it has a counter, and only one sample. */
  lacksRates = false;
  /** By the receiver's own clock, which never jumps. */
  arrivedSec = 0;
  /** When the last sample came that no chain kept from the board. */
  shownSec = 0;
  watch: Watch | undefined = undefined;
  /** Null if it is hidden. */
  column: Column | null | undefined = undefined;
  values: Raw[] = [];

  constructor(readonly id: Identifier) {
    this.name = formatIdentifier(id);
  }

  /** Returns false for a sample that is no newer than the last. */
  update({ timeSec, intervalSec, sources, values }: Sample, nowSec: number): boolean {
    if (timeSec <= this.timeSec) return false;
    const isFirst = !isSameShape(this.sources, sources);
    // Filled in place, since arrays that outlive many collections are costly to replace.
    if (isFirst) [this.rates, this.values] = [sources.map(() => NaN), [...values]];
    this.lacksRates = isFirst && sources.some(({ kind }) => kind === 'COUNTER' || kind === 'DERIVE');
    const elapsedSec = isFirst ? intervalSec : timeSec - this.timeSec;
    let index = 0;
    for (const { kind, min, max } of sources) {
      const value = values[index] ?? NaN;
      let rate = NaN;
      if (kind === 'GAUGE') rate = Number(value);
      else if (kind === 'ABSOLUTE') rate = Number(value) / elapsedSec;
      else if (!isFirst) rate = growth(kind, this.values[index] ?? NaN, value) / elapsedSec;
      this.rates[index] = rate >= min && rate <= max ? rate : NaN;
      this.values[index++] = value;
    }
    this.sources = sources;
    this.timeSec = timeSec;
    this.intervalSec = intervalSec;
    this.arrivedSec = nowSec;
    return true;
  }
}

/** The latest of every series. */
export class SeriesCache {
  private readonly series = new Map<Bytes, CachedSeries>();

  constructor(readonly mostSeries: number) {}

  get size(): number {
    return this.series.size;
  }

  find(id: Identifier): CachedSeries | undefined {
    return this.series.get(formatIdentifier(id));
  }

  /** Nothing, at the bound. */
  add({ host, plugin, pluginInstance, type, typeInstance }: Identifier): CachedSeries | undefined {
    if (this.series.size >= this.mostSeries) return undefined;
    const series = new CachedSeries({
      host: detach(host),
      plugin: detach(plugin),
      pluginInstance: detach(pluginInstance),
      type: detach(type),
      typeInstance: detach(typeInstance),
    });
    this.series.set(series.name, series);
    return series;
  }

  all(): Iterable<CachedSeries> {
    return this.series.values();
  }

  /** Removes, and returns, those that have not come for `timeout` of their intervals. */
  expire(nowSec: number, timeout: number): CachedSeries[] {
    const expired: CachedSeries[] = [];
    for (const each of this.series.values())
      if (nowSec - each.arrivedSec >= (timeout + GRACE) * each.intervalSec) expired.push(each);
    for (const { name } of expired) this.series.delete(name);
    return expired;
  }
}
