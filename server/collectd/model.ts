import type { Bytes } from '../../lib/protocol/bytes.js';

/** The name of a series. An instance that is absent is empty. */
export interface Identifier {
  readonly host: Bytes;
  readonly plugin: Bytes;
  readonly pluginInstance: Bytes;
  readonly type: Bytes;
  readonly typeInstance: Bytes;
}

/** In the order of their codes on the wire. */
export const KINDS = ['COUNTER', 'GAUGE', 'DERIVE', 'ABSOLUTE'] as const;
export type Kind = (typeof KINDS)[number];

export interface DataSource {
  readonly name: string;
  readonly kind: Kind;
  /** Infinite where there is no bound. */
  readonly min: number;
  readonly max: number;
}

/** An unknown gauge is NaN. A whole number is a bigint only where a number could not hold it exactly. */
export type Raw = number | bigint;

export const toRaw = (whole: bigint): Raw => (Number.isSafeInteger(Number(whole)) ? Number(whole) : whole);

/** Shared between samples, so a change makes a new one. */
export type Metadata = Readonly<Record<string, Bytes | number | boolean>>;

/** One reading of a series. Filter chains change it on its way, by replacing its fields. */
export interface Sample {
  id: Identifier;
  readonly timeSec: number;
  readonly intervalSec: number;
  /** The same array for all samples of one shape. */
  sources: readonly DataSource[];
  values: readonly Raw[];
  meta: Metadata | undefined;
  /** filter_pcre's NoWrite and NoThresholdCheck. */
  skipsWriters?: boolean;
  skipsThresholds?: boolean;
  /** Set by the pipeline, once it has been sent to a writer or to the thresholds. */
  isShown?: boolean;
}

export type Severity = 'OKAY' | 'WARNING' | 'FAILURE';

export const RANKS = { OKAY: 0, WARNING: 1, FAILURE: 2 } as const;

export interface Notification {
  /** Any of its parts may be empty. */
  readonly id: Identifier;
  readonly timeSec: number;
  readonly severity: Severity;
  readonly message: Bytes;
  readonly meta?: Metadata | undefined;
}

/** The latest of a series, as the cache holds it. */
export interface Series {
  /** `id` as text. */
  readonly name: Bytes;
  readonly id: Identifier;
  readonly sources: readonly DataSource[];
  readonly timeSec: number;
  readonly intervalSec: number;
  readonly values: readonly Raw[];
  /** Gauges as they are and the others per second; NaN if unknown or out of bounds. */
  readonly rates: readonly number[];
}
