import { type OpenFile, withRrd } from './file.js';
import { type Archive, dataBytes, readCount, readText } from './layout.js';
import { lastUpdateSec } from './update.js';

/** Value `i` covers the step that ends at `startSec + (i + 1) * stepSec`. Unknown is NaN. */
export interface Series {
  readonly startSec: number;
  readonly stepSec: number;
  readonly values: Float64Array;
}

export interface Span {
  readonly startSec: number;
  readonly endSec: number;
  /** The finest that is of use. */
  readonly stepSec: number;
}

export interface Fetched extends Series {
  /** The last sample. It is in no row until its step has ended. */
  readonly newest: { readonly timeSec: number; readonly value: number };
}

const MOST_ROWS = 2_000_000;

/** As rrdtool chooses: of those that reach back far enough the nearest in step, or else the one that reaches furthest. */
function bestArchive(file: OpenFile, consolidation: Archive['consolidation'], span: Span): number {
  const { stepSec, archives } = file.definition;
  const lastSec = lastUpdateSec(file);
  const ranked = archives.flatMap(({ consolidation: own, stepsPerRow, rows }, index) => {
    if (own !== consolidation && stepsPerRow > 1) return [];
    const rowSec = stepSec * stepsPerRow;
    const missingSec = Math.max(0, lastSec - (lastSec % rowSec) - rows * rowSec - span.startSec);
    return { index, missingSec, distance: Math.abs(span.stepSec - rowSec) };
  });
  return ranked.sort((a, b) => a.missingSec - b.missingSec || a.distance - b.distance)[0]?.index ?? -1;
}

/** The rate in the step that is open, or in the one that the last sample has just closed. */
function newestRate(file: OpenFile, source: number): number {
  const { header, layout, definition } = file;
  const { sources, archives, stepSec } = definition;
  const [at, openSec] = [layout.stepState(source), lastUpdateSec(file) % stepSec];
  const finest = archives.findIndex(({ stepsPerRow }) => stepsPerRow === 1);
  if (openSec > 0 || finest < 0) return header.readDoubleLE(at + 40) / (openSec - readCount(header, at + 32));
  const start = layout.data + dataBytes(sources.length, archives.slice(0, finest));
  return file
    .readAt(start + 8 * (readCount(header, layout.pointer(finest)) * sources.length + source), 8)
    .readDoubleLE();
}

function newestValue(file: OpenFile, source: number): number {
  const { header, layout, definition } = file;
  const at = layout.stepState(source);
  const { type, min = NaN, max = NaN } = definition.sources[source] ?? {};
  const value = type === 'GAUGE' ? parseFloat(readText(header, at, 30)) : newestRate(file, source);
  return value < min || value > max || !Number.isFinite(value) ? NaN : value;
}

/** The rows of one data source, over the same times as `rrdtool fetch` gives. */
export function fetchRrd(path: string, name: string, consolidation: Archive['consolidation'], span: Span): Fetched {
  return withRrd(path, 'r', (file) => {
    const { header, layout, definition } = file;
    const { sources, archives } = definition;
    const source = sources.findIndex((each) => each.name === name);
    const index = bestArchive(file, consolidation, span);
    const archive = archives[index];
    if (source < 0) throw new Error(`it has no data source "${name}"`);
    if (!archive) throw new Error(`it has no ${consolidation} archive`);
    const stepSec = definition.stepSec * archive.stepsPerRow;
    const firstRow = Math.floor(span.startSec / stepSec) + 1;
    const count = Math.floor(span.endSec / stepSec) + 2 - firstRow;
    if (count > MOST_ROWS) throw new Error('the period is too long for its step');
    const start = layout.data + dataBytes(sources.length, archives.slice(0, index));
    const data = file.readAt(start, dataBytes(sources.length, [archive]));
    const pointer = readCount(header, layout.pointer(index));
    const newestRow = Math.floor(lastUpdateSec(file) / stepSec);
    const values = new Float64Array(count).map((_, offset) => {
      const age = newestRow - firstRow - offset;
      if (age < 0 || age >= archive.rows) return NaN;
      return data.readDoubleLE(8 * (((pointer - age + archive.rows) % archive.rows) * sources.length + source));
    });
    const newest = { timeSec: lastUpdateSec(file), value: newestValue(file, source) };
    return { startSec: (firstRow - 1) * stepSec, stepSec, values, newest };
  });
}

export function sourceNames(path: string): string[] {
  return withRrd(path, 'r', ({ definition }) => definition.sources.map(({ name }) => name));
}
