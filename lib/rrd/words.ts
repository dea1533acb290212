// The DS and RRA words of `rrdtool create`.
import type { Bytes } from '../protocol/bytes.js';
import { parseDurationSec } from '../protocol/duration.js';
import { type Archive, CONSOLIDATIONS, type DataSource, SOURCE_TYPES } from './layout.js';

/** Of all the archives of a new file. */
export const MOST_ROWS = 10_000_000;

/** Reads rrdtool's `DS:name:TYPE:heartbeat:min:max`. */
export function parseSource(text: Bytes): DataSource | undefined {
  const [, name, word, heartbeat, unit = '', ...limits] =
    /^DS:([\w-]{1,19}):(\w+):([1-9]\d{0,9})([smhdw]?):([^:]+):([^:]+)$/.exec(text) ?? [];
  const type = SOURCE_TYPES.find((each) => each === word);
  const [min = NaN, max = NaN] = limits.map(Number);
  if (!name || !type || limits.some((limit) => limit !== 'U' && Number.isNaN(Number(limit)))) return undefined;
  return {
    name,
    type,
    heartbeatSec: /[mhdw]/.test(unit) ? parseDurationSec(`${heartbeat ?? ''}${unit}`) : Number(heartbeat),
    min,
    max,
  };
}

export function parseArchive(text: string): Archive | undefined {
  const [, word, xff, steps, rows] = /^RRA:(\w+):(0?\.\d+|0):([1-9]\d{0,6}):([1-9]\d{0,6})$/i.exec(text) ?? [];
  const consolidation = CONSOLIDATIONS.find((each) => each === word?.toUpperCase());
  return consolidation && { consolidation, xff: Number(xff), stepsPerRow: Number(steps), rows: Number(rows) };
}

export function sourceWord({ name, type, heartbeatSec, min, max }: DataSource): string {
  return ['DS', name, type, heartbeatSec, ...[min, max].map((limit) => (Number.isNaN(limit) ? 'U' : limit))].join(':');
}

export const archiveWord = ({ consolidation, xff, stepsPerRow, rows }: Archive): string =>
  `RRA:${consolidation}:${xff}:${stepsPerRow}:${rows}`;
