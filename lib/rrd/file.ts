import { closeSync, fstatSync, mkdirSync, openSync, readSync, renameSync, writeFileSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode } from '../process/errors.js';
import { type Definition, emptyFile, Layout, readDefinition, readLayout } from './layout.js';
import { applySample, isValidInput, lastUpdateSec, type Target } from './update.js';

/** Values by the name of their data source. */
export interface Update {
  readonly timeSec: number;
  readonly values: ReadonlyMap<string, string>;
}

export interface OpenFile extends Target {
  readAt(position: number, bytes: number): Buffer;
}

/** Holds the header of most files, so that one read does. */
const FIRST_READ_BYTES = 4000;

/** An update that is no later than the last is passed over. Returns the names whose values could not be stored. */
function applyUpdates(target: Target, updates: readonly Update[]): string[] {
  const refused = new Set<string>();
  for (const { timeSec, values } of updates) {
    if (timeSec <= lastUpdateSec(target)) continue;
    const used: string[] = [];
    const inputs = target.definition.sources.map((source) => {
      const input = values.get(source.name);
      if (input === undefined || !isValidInput(source, input)) return 'U';
      used.push(source.name);
      return input;
    });
    applySample(target, timeSec, inputs);
    if (used.length !== values.size) for (const name of values.keys()) if (!used.includes(name)) refused.add(name);
  }
  return [...refused];
}

/** Returns what `updateRrd` does. */
export function createRrd(
  path: string,
  definition: Definition,
  startSec: number,
  updates: readonly Update[] = [],
): string[] {
  const file = emptyFile(definition, startSec);
  const layout = new Layout(definition.sources.length, definition.archives.length);
  const refused = applyUpdates(
    { header: file, layout, definition, writeAt: (at, bytes) => bytes.copy(file, at) },
    updates,
  );
  const draft = `${dirname(path)}/.draft-${process.pid}`;
  try {
    writeFileSync(draft, file, { mode: 0o644 });
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    try {
      mkdirSync(dirname(path), { recursive: true });
    } catch {
      // That one says ENOENT for a read-only or full disk too.
      mkdirSync(dirname(path));
    }
    writeFileSync(draft, file, { mode: 0o644 });
  }
  renameSync(draft, path);
  return refused;
}

export function withRrd<Result>(path: string, flags: 'r' | 'r+', use: (file: OpenFile) => Result): Result {
  const descriptor = openSync(path, flags);
  try {
    const readAt = (position: number, bytes: number): Buffer => {
      const buffer = Buffer.allocUnsafe(bytes);
      return buffer.fill(0, readSync(descriptor, buffer, 0, bytes, position));
    };
    const writeAt = (position: number, bytes: Buffer): void =>
      void writeSync(descriptor, bytes, 0, bytes.length, position);
    const { size } = fstatSync(descriptor);
    const start = readAt(0, FIRST_READ_BYTES);
    const layout = readLayout(start, size);
    const header = layout.data <= start.length ? start.subarray(0, layout.data) : readAt(0, layout.data);
    return use({ header, layout, definition: readDefinition(header, layout, size), readAt, writeAt });
  } finally {
    closeSync(descriptor);
  }
}

/** Gathers the rows that follow each other in an archive, so that many samples cost as few writes as one. */
class RowRuns {
  private readonly runs = new Map<number | undefined, { start: number; end: number; parts: Buffer[] }>();

  constructor(private readonly file: Target) {}

  add(position: number, bytes: Buffer, archive?: number): void {
    let run = this.runs.get(archive);
    if (run?.end !== position) {
      if (run) this.file.writeAt(run.start, Buffer.concat(run.parts));
      this.runs.set(archive, (run = { start: position, end: position, parts: [] }));
    }
    run.parts.push(bytes);
    run.end += bytes.length;
  }

  finish(): void {
    for (const { start, parts } of this.runs.values()) this.file.writeAt(start, Buffer.concat(parts));
  }
}

/** As `updateRrd`. */
export function updateOpenRrd(file: OpenFile, updates: readonly Update[]): string[] {
  const { header, layout, definition } = file;
  const [beforeSec, rows] = [lastUpdateSec(file), new RowRuns(file)];
  const refused = applyUpdates({ header, layout, definition, writeAt: rows.add.bind(rows) }, updates);
  rows.finish();
  // The header goes last: killed before this, the same samples can simply be applied again.
  if (lastUpdateSec(file) > beforeSec) file.writeAt(layout.lastUpdate, header.subarray(layout.lastUpdate));
  return refused;
}

/** Matches values to data sources by name. Returns the names whose values could not be stored. */
export function updateRrd(path: string, updates: readonly Update[]): string[] {
  return withRrd(path, 'r+', (file) => updateOpenRrd(file, updates));
}
