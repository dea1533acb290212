// Two files of one series become one: that with the history, and that which another shard began meanwhile.
import {
  type Archive,
  dataBytes,
  type Definition,
  emptyFile,
  type Layout,
  readCount,
  readDefinition,
  readLayout,
  writeCount,
} from './layout.js';
import { combine } from './update.js';

/** By the number of a row, which is the time of its end divided by its length. */
type Rows = (row: number) => number;

const STEP_STATE_BYTES = 112;

const kindOf = ({ consolidation, stepsPerRow }: Archive): string => `${stepsPerRow} ${consolidation}`;
const either = (...values: number[]): number => values.find((value) => !Number.isNaN(value)) ?? NaN;

/** A whole file in memory. */
class Image {
  readonly layout: Layout;
  readonly definition: Definition;
  readonly lastSec: number;
  /** The steps that have ended. */
  readonly steps: number;

  constructor(readonly bytes: Buffer) {
    this.layout = readLayout(bytes, bytes.length);
    this.definition = readDefinition(bytes, this.layout, bytes.length);
    this.lastSec = readCount(bytes, this.layout.lastUpdate);
    this.steps = Math.floor(this.lastSec / this.definition.stepSec);
  }

  /** Where a row's value lies, if the file has it. */
  places(like: Archive, name: string): (row: number) => number | undefined {
    const { sources, archives } = this.definition;
    const [index, source] = this.indexes(like, name);
    const rows = source < 0 ? 0 : (archives[index]?.rows ?? 0);
    if (rows === 0) return () => undefined;
    const start = this.layout.data + dataBytes(sources.length, archives.slice(0, index));
    const pointer = readCount(this.bytes, this.layout.pointer(index));
    return (row) => {
      const age = Math.floor(this.steps / like.stepsPerRow) - row;
      return age < 0 || age >= rows
        ? undefined
        : start + 8 * (((pointer - age + rows) % rows) * sources.length + source);
    };
  }

  rows(like: Archive, name: string): Rows {
    const placeOf = this.places(like, name);
    return (row) => {
      const at = placeOf(row);
      return at === undefined ? NaN : this.bytes.readDoubleLE(at);
    };
  }

  rowState(like: Archive, name: string): number | undefined {
    const [index, source] = this.indexes(like, name);
    return index < 0 || source < 0 ? undefined : this.layout.rowState(index, source);
  }

  /** The step that has not ended. */
  openStep(name: string): { at: number; sum: number; knownSec: number; unknownSec: number } | undefined {
    const source = this.definition.sources.findIndex((each) => each.name === name);
    if (source < 0) return undefined;
    const at = this.layout.stepState(source);
    const unknownSec = readCount(this.bytes, at + 32);
    const knownSec = (this.lastSec % this.definition.stepSec) - unknownSec;
    return { at, sum: this.bytes.readDoubleLE(at + 40), knownSec, unknownSec };
  }

  private indexes(like: Archive, name: string): [archive: number, source: number] {
    const { sources, archives } = this.definition;
    return [
      archives.findIndex((each) => kindOf(each) === kindOf(like)),
      sources.findIndex((each) => each.name === name),
    ];
  }
}

/** Every data source and archive of either. The newer says how the next sample is read. */
function unite(older: Definition, newer: Definition): Definition {
  const archives = new Map<string, Archive>();
  for (const archive of [...older.archives, ...newer.archives])
    if (archive.rows > (archives.get(kindOf(archive))?.rows ?? 0)) archives.set(kindOf(archive), archive);
  const sources = new Map([...older.sources, ...newer.sources].map((source) => [source.name, source]));
  return { stepSec: newer.stepSec, sources: [...sources.values()], archives: [...archives.values()] };
}

function joinOpenStep(into: Image, older: Image, newer: Image, name: string): void {
  const [to, before, after] = [into, older, newer].map((each) => each.openStep(name));
  if (!to || !after) return;
  newer.bytes.copy(into.bytes, to.at, after.at, after.at + STEP_STATE_BYTES);
  if (!before?.knownSec || older.steps !== newer.steps || after.unknownSec < before.knownSec + before.unknownSec)
    return;
  into.bytes.writeDoubleLE((before.sum || 0) + (after.sum || 0), to.at + 40);
  writeCount(into.bytes, to.at + 32, after.unknownSec - before.knownSec);
}

/** Works out a row, or as much of it as has passed, from single steps. Nothing, if these no longer reach back so far. */
function fromSteps(
  into: Image,
  archive: Archive,
  name: string,
): (row: number) => { running: number; unknown: number } | undefined {
  const finest = into.definition.archives.find(({ stepsPerRow }) => stepsPerRow === 1);
  const valueOf = finest && into.rows(finest, name);
  return (row) => {
    const first = (row - 1) * archive.stepsPerRow + 1;
    if (!valueOf || first <= into.steps - finest.rows) return undefined;
    let [running, unknown] = [NaN, 0];
    for (let step = first; step <= Math.min(into.steps, row * archive.stepsPerRow); step++) {
      running = combine(archive, running, valueOf(step), 1);
      if (Number.isNaN(valueOf(step))) unknown++;
    }
    return { running, unknown };
  };
}

function joinRows(into: Image, files: readonly Image[], older: Image, archive: Archive, name: string): void {
  const { stepsPerRow, consolidation, rows, xff } = archive;
  const [placeOf, stateOf] = [into.places(archive, name), fromSteps(into, archive, name)];
  const readers = files.map((file) => file.rows(archive, name));
  const workedOut = (row: number): number => {
    const state = stepsPerRow > 1 ? stateOf(row) : undefined;
    if (!state || state.unknown > stepsPerRow * xff) return NaN;
    return consolidation === 'AVERAGE' ? state.running / (stepsPerRow - state.unknown) : state.running;
  };
  const open = stepsPerRow === 1 ? older.openStep(name) : undefined;
  const lastRate = open?.knownSec ? open.sum / open.knownSec : NaN;
  // Each of the two has a part of this row.
  const seam = Math.floor(older.steps / stepsPerRow) + 1;
  const newest = Math.floor(into.steps / stepsPerRow);
  for (let row = newest - rows + 1; row <= newest; row++) {
    let value = either(...readers.map((read) => read(row)));
    if (row === seam) value = either(workedOut(row), value, lastRate);
    else if (row > seam && Number.isNaN(value)) value = workedOut(row);
    const at = placeOf(row);
    if (at !== undefined) into.bytes.writeDoubleLE(value, at);
  }
}

function joinOpenRow(into: Image, newer: Image, archive: Archive, name: string): void {
  const [to, from] = [into.rowState(archive, name), newer.rowState(archive, name)];
  if (to === undefined || archive.stepsPerRow === 1) return;
  const state = fromSteps(into, archive, name)(Math.floor(into.steps / archive.stepsPerRow) + 1);
  if (state) writeCount(into.bytes, into.bytes.writeDoubleLE(state.running, to), state.unknown);
  else if (from !== undefined) newer.bytes.copy(into.bytes, to, from, from + 16);
}

/** Where both know a value, `favoured` has it. Throws if either is no RRD file, or their steps differ. */
export function mergeRrds(favoured: Buffer, other: Buffer): Buffer {
  const files = [new Image(favoured), new Image(other)] as const;
  const [older, newer] = files[0].lastSec <= files[1].lastSec ? files : [files[1], files[0]];
  if (older.definition.stepSec !== newer.definition.stepSec) throw new Error('their steps differ');
  const into = new Image(Buffer.from(emptyFile(unite(older.definition, newer.definition), newer.lastSec)));
  const finestFirst = into.definition.archives.toSorted((a, b) => a.stepsPerRow - b.stepsPerRow);
  for (const { name } of into.definition.sources) {
    joinOpenStep(into, older, newer, name);
    for (const archive of finestFirst) {
      joinRows(into, files, older, archive, name);
      joinOpenRow(into, newer, archive, name);
    }
  }
  return into.bytes;
}
