import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { DataSource } from '../../../lib/rrd/layout.js';

export interface Report {
  readonly column: Bytes;
  /** The whole message, its first line included. */
  readonly text: Bytes;
}

/** The values for one file. The definitions count only when the file is made. */
export interface Sample {
  readonly file: Bytes;
  readonly values: readonly (readonly [DataSource, string])[];
}

export type Handler = (report: Report) => Sample[];

export const HEARTBEAT_SEC = 600;

export function gauge(name: string, min = 0, max = NaN): DataSource {
  return { name, type: 'GAUGE', heartbeatSec: HEARTBEAT_SEC, min, max };
}

/** A file with one value, or nothing if the value was not found. */
export function single(file: Bytes, source: DataSource, value: string | undefined): Sample[] {
  return value === undefined ? [] : [{ file, values: [[source, value]] }];
}
