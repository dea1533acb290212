import type { Bytes } from '../../../lib/protocol/bytes.js';
import { systemName } from '../../../lib/protocol/systems.js';
import type { DataSource } from '../../../lib/rrd/layout.js';

export interface Report {
  readonly host: Bytes;
  readonly column: Bytes;
  /** The whole message, its first line included. */
  readonly text: Bytes;
}

export interface FileName {
  readonly file: Bytes;
  /** The pieces of the name, as a `--processor` is told them. */
  readonly parts: readonly Bytes[];
}

/** The values for one file. The definitions count only when the file is made. */
export interface Sample extends FileName {
  readonly values: readonly (readonly [DataSource, string])[];
  /** For data that comes at a pace of its own. */
  readonly stepSec?: number;
}

export type Handler = (report: Report) => Sample[];

export const HEARTBEAT_SEC = 600;

export function gauge(name: string, min = 0, max = NaN): DataSource {
  return { name, type: 'GAUGE', heartbeatSec: HEARTBEAT_SEC, min, max };
}

export function derive(name: string): DataSource {
  return { ...gauge(name), type: 'DERIVE' };
}

/** `named('memory', 'real')` is memory.real.rrd. The store turns `/` into `,` and a blank into `_`. */
export function named(...parts: Bytes[]): FileName {
  return { file: `${parts.join('.')}.rrd`, parts };
}

/** A file with one value, or nothing if the value was not found. */
export function single({ file, parts }: FileName, source: DataSource, value: string | undefined): Sample[] {
  return value === undefined ? [] : [{ file, parts, values: [[source, value]] }];
}

/** A file with a value for each source, in order. What is missing is unknown; if all are, there is no sample. */
export function several(
  { file, parts }: FileName,
  sources: readonly DataSource[],
  values: readonly (string | undefined)[],
): Sample[] {
  if (values.every((value) => value === undefined)) return [];
  return [{ file, parts, values: sources.map((source, index) => [source, values[index] ?? 'U']) }];
}

/** The statistics of a client have its operating system on their second line. */
export function systemAndRest(text: Bytes): [system: Bytes, rest: Bytes] {
  const [head = '', written = ''] = /^.*\r?\n[ \t]*([\w-]*).*\r?\n/.exec(text) ?? [];
  return [systemName(written), text.slice(head.length)];
}
