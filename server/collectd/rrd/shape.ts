import { parseShape, type Shape } from '../../../lib/rrd/cache/entry.js';
import type { Archive } from '../../../lib/rrd/layout.js';
import { archiveWord, MOST_ROWS, sourceWord } from '../../../lib/rrd/words.js';
import type { DataSource } from '../model.js';

/** What collectd.conf says about new files. */
export interface Retention {
  readonly stepSec: number | undefined;
  readonly heartbeatSec: number | undefined;
  readonly rows: number;
  /** The shortest first. */
  readonly spansSec: readonly number[];
  readonly xff: number;
}

const LONGEST_SOURCE_NAME = 19;

function archivesFor({ rows, spansSec, xff }: Retention, stepSec: number): Archive[] {
  return spansSec.flatMap((wantedSec, index) => {
    const spanSec = Math.max(wantedSec, stepSec * rows);
    const stepsPerRow = index === 0 ? 1 : Math.floor(spanSec / (rows * stepSec));
    const size = { stepsPerRow, rows: Math.ceil(spanSec / (stepsPerRow * stepSec)) };
    return (['AVERAGE', 'MIN', 'MAX'] as const).map((consolidation) => ({ consolidation, xff, ...size }));
  });
}

/** A types.db may have names that an RRD file cannot. */
function storedNames(sources: readonly DataSource[]): string[] {
  const names = sources.map(({ name }) => name.replace(/[^\w-]/g, '_').slice(0, LONGEST_SOURCE_NAME));
  return new Set(names).size === names.length ? names : names.map((name, index) => `${name.slice(0, 14)}_${index}`);
}

/** Nothing, if the file would be too large. */
export function shapeFor(retention: Retention, sources: readonly DataSource[], intervalSec: number): Shape | undefined {
  const stepSec = retention.stepSec ?? Math.max(1, Math.round(intervalSec));
  const heartbeatSec = retention.heartbeatSec ?? Math.max(2, Math.round(2 * (retention.stepSec ?? intervalSec)));
  const archives = archivesFor(retention, stepSec);
  if (sources.length * archives.reduce((sum, { rows }) => sum + rows, 0) > MOST_ROWS) return undefined;
  const names = storedNames(sources);
  const limit = (value: number): number => (Number.isFinite(value) ? value : NaN);
  const words = sources.map(({ kind, min, max }, index) =>
    sourceWord({ name: names[index] ?? '', type: kind, heartbeatSec, min: limit(min), max: limit(max) }),
  );
  return parseShape([stepSec, ...words, ...archives.map(archiveWord)].join(' '));
}
