import type { Bytes } from '../../../../lib/protocol/bytes.js';
import type { DataSource } from '../../../../lib/rrd/layout.js';
import { type Handler, HEARTBEAT_SEC, named, type Sample, several } from '../handler.js';
import { dotted } from './names.js';

export interface Variable {
  readonly source: DataSource;
  /** The names in the report. The first that has a number counts. */
  readonly labels: readonly Bytes[];
}

export interface Mib {
  /** A table has a `[KEY]` line before each row's variables, and a file for each row. */
  readonly isTable: boolean;
  readonly variables: readonly Variable[];
}

const USUAL_INTERVAL_SEC = 300;
const NUMBER = /^-?\d+(?:\.\d+)?(?:e[-+]?\d+)?$/i;

/** Nothing unless every variable is listed: the collector also lists those for which the device has no number. */
function valuesOf(block: Bytes, variables: readonly Variable[]): string[] {
  const listed = new Map<Bytes, Bytes>();
  for (const [, label = '', value = ''] of block.matchAll(/^[ \t]*([^ \t\r\n=]+)[ \t=]+([^ \t\r\n=]+)/gm)) {
    listed.set(label, value);
  }
  if (!variables.every(({ labels }) => labels.every((label) => listed.has(label)))) return [];
  return variables.map(
    ({ labels }) => labels.map((label) => listed.get(label) ?? '').find((value) => NUMBER.test(value)) ?? 'U',
  );
}

/** For the reports of the SNMP collector: `Interval=SECONDS`, then `name = value` lines. */
export function snmpHandler({ isTable, variables }: Mib, base?: Bytes): Handler {
  return ({ column, text }) => {
    const stepSec = Number(/^Interval=([1-9]\d{0,6})(?!\d)/m.exec(text)?.[1] ?? USUAL_INTERVAL_SEC);
    // With a heartbeat shorter than the interval, every value would be unknown.
    const heartbeatSec = Math.max(HEARTBEAT_SEC, 2 * stepSec);
    const sources = variables.map(({ source }) => ({ ...source, heartbeatSec }));
    const rowOf = (block: Bytes): Sample[] => {
      const key = /^([^\]\n]+)\]/.exec(block)?.[1];
      return key === undefined ? [] : several(dotted(base ?? column, key), sources, valuesOf(block, variables));
    };
    const samples = isTable
      ? text.split('\n[').slice(1).flatMap(rowOf)
      : several(named(base ?? column), sources, valuesOf(text, variables));
    return stepSec === USUAL_INTERVAL_SEC ? samples : samples.map((sample) => ({ ...sample, stepSec }));
  };
}
