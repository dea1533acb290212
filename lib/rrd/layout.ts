// rrdtool's file format, version 3, as 64-bit little-endian machines write it.

export const SOURCE_TYPES = ['GAUGE', 'COUNTER', 'DERIVE', 'ABSOLUTE', 'DCOUNTER', 'DDERIVE'] as const;
export const CONSOLIDATIONS = ['AVERAGE', 'MIN', 'MAX', 'LAST'] as const;

export interface DataSource {
  readonly name: string;
  readonly type: (typeof SOURCE_TYPES)[number];
  readonly heartbeatSec: number;
  /** NaN for no limit, as is `max`. */
  readonly min: number;
  readonly max: number;
}

export interface Archive {
  readonly consolidation: (typeof CONSOLIDATIONS)[number];
  /** The share of a row's steps that may be unknown. */
  readonly xff: number;
  readonly stepsPerRow: number;
  readonly rows: number;
}

export interface Definition {
  readonly stepSec: number;
  readonly sources: readonly DataSource[];
  readonly archives: readonly Archive[];
}

/** No program could use this file. */
export class DamagedFile extends Error {}

const FILE_HEADER_BYTES = 128;
const RECORD_BYTES = 120;
const FLOAT_COOKIE = 8.642135e130;

export const readCount = (buffer: Buffer, at: number): number =>
  buffer.readUInt32LE(at) + buffer.readUInt32LE(at + 4) * 2 ** 32;
/** A damaged count can outgrow its field. It stays at the top then, until its step or row is closed. */
export const writeCount = (buffer: Buffer, at: number, value: number): number =>
  buffer.writeUInt32LE(Math.min(Math.floor(value / 2 ** 32), 2 ** 32 - 1), buffer.writeUInt32LE(value % 2 ** 32, at));

export function readText(buffer: Buffer, at: number, length: number): string {
  let end = at;
  while (end < at + length && buffer[end]) end++;
  return buffer.toString('latin1', at, end);
}

/** Where the parts after the definitions lie. */
export class Layout {
  readonly lastUpdate: number;
  readonly data: number;

  constructor(
    private readonly sources: number,
    private readonly archives: number,
  ) {
    this.lastUpdate = FILE_HEADER_BYTES + RECORD_BYTES * (sources + archives);
    this.data = this.pointer(archives);
  }

  /** 0: the last input as text; 32: unknown seconds; 40: the sum of rate times seconds. */
  stepState(source: number): number {
    return this.lastUpdate + 16 + 112 * source;
  }

  /** 0: the running value; 8: unknown steps. */
  rowState(archive: number, source: number): number {
    return this.stepState(this.sources) + 80 * (archive * this.sources + source);
  }

  /** The index of the archive's newest row. */
  pointer(archive: number): number {
    return this.rowState(this.archives, 0) + 8 * archive;
  }
}

export function dataBytes(sources: number, archives: readonly Archive[]): number {
  return 8 * sources * archives.reduce((sum, { rows }) => sum + rows, 0);
}

/** Fresh memory for each file would cost more than writing it. */
let scratch = Buffer.alloc(0);
const MOST_SCRATCH_BYTES = 4 * 1024 * 1024;

const UNKNOWN_VALUE = Buffer.from('000000000000f8ff', 'hex');
/** The files of one kind that are made in one second start alike. */
const lastHeaders = new WeakMap<Definition, { startSec: number; header: Buffer }>();

/** A whole file, with every row unknown. It is valid until the next call. */
export function emptyFile(definition: Definition, startSec: number): Buffer {
  let last = lastHeaders.get(definition);
  if (last?.startSec !== startSec)
    lastHeaders.set(definition, (last = { startSec, header: emptyHeader(definition, startSec) }));
  const size = last.header.length + dataBytes(definition.sources.length, definition.archives);
  const file = size <= scratch.length ? scratch.subarray(0, size) : Buffer.allocUnsafeSlow(size);
  if (size > scratch.length && size <= MOST_SCRATCH_BYTES) scratch = file;
  file.set(last.header);
  return file.fill(UNKNOWN_VALUE, last.header.length);
}

function emptyHeader({ stepSec, sources, archives }: Definition, startSec: number): Buffer {
  const layout = new Layout(sources.length, archives.length);
  const file = Buffer.alloc(layout.data);
  const version = sources.some(({ type }) => type === 'DCOUNTER' || type === 'DDERIVE') ? '0005' : '0003';
  file.write(`RRD\0${version}`, 'latin1');
  file.writeDoubleLE(FLOAT_COOKIE, 16);
  [sources.length, archives.length, stepSec].forEach((count, index) => writeCount(file, 24 + 8 * index, count));
  writeCount(file, layout.lastUpdate, startSec);
  sources.forEach(({ name, type, heartbeatSec, min, max }, index) => {
    const at = FILE_HEADER_BYTES + RECORD_BYTES * index;
    file.write(name, at, 19, 'latin1');
    file.write(type, at + 20, 'latin1');
    writeCount(file, at + 40, heartbeatSec);
    file.writeDoubleLE(min, at + 48);
    file.writeDoubleLE(max, at + 56);
    file.write('U', layout.stepState(index));
    writeCount(file, layout.stepState(index) + 32, startSec % stepSec);
    file.writeDoubleLE(NaN, layout.stepState(index) + 40);
  });
  archives.forEach(({ consolidation, rows, stepsPerRow, xff }, index) => {
    const at = FILE_HEADER_BYTES + RECORD_BYTES * (sources.length + index);
    file.write(consolidation, at, 'latin1');
    writeCount(file, at + 24, rows);
    writeCount(file, at + 32, stepsPerRow);
    file.writeDoubleLE(xff, at + 40);
    for (const source of sources.keys()) {
      file.writeDoubleLE(NaN, layout.rowState(index, source));
      writeCount(file, layout.rowState(index, source) + 8, Math.floor(startSec / stepSec) % stepsPerRow);
    }
  });
  return file;
}

/** Checks the first bytes of a file. One that is merely foreign to us gets a plain Error. */
export function readLayout(start: Buffer, fileBytes: number): Layout {
  if (fileBytes < FILE_HEADER_BYTES || readText(start, 0, 4) !== 'RRD') throw new DamagedFile('it is no RRD file');
  if (!['0003', '0004', '0005'].includes(readText(start, 4, 5)) || start.readDoubleLE(16) !== FLOAT_COOKIE) {
    throw new Error('it has another version or comes from another architecture; use rrdtool dump and restore');
  }
  const layout = new Layout(readCount(start, 24), readCount(start, 32));
  if (layout.data > fileBytes) throw new DamagedFile('it is cut off');
  return layout;
}

function oneOf<Word extends string>(known: readonly Word[], word: string): Word {
  const found = known.find((each) => each === word);
  if (!found) throw new Error(`it uses ${JSON.stringify(word)}, which is not supported`);
  return found;
}

function parseDefinition(header: Buffer): Definition {
  const records = (first: number, length: number): number[] =>
    Array.from({ length }, (_, index) => FILE_HEADER_BYTES + RECORD_BYTES * (first + index));
  const sources = records(0, readCount(header, 24)).map((at) => ({
    name: readText(header, at, 20),
    type: oneOf(SOURCE_TYPES, readText(header, at + 20, 20)),
    heartbeatSec: readCount(header, at + 40),
    min: header.readDoubleLE(at + 48),
    max: header.readDoubleLE(at + 56),
  }));
  const archives = records(sources.length, readCount(header, 32)).map((at) => ({
    consolidation: oneOf(CONSOLIDATIONS, readText(header, at, 20)),
    rows: readCount(header, at + 24),
    stepsPerRow: readCount(header, at + 32),
    xff: header.readDoubleLE(at + 40),
  }));
  return { stepSec: readCount(header, 40), sources, archives };
}

/** Thousands of files start with the same bytes. When this is full, it starts again. */
const definitions = new Map<string, Definition>();
const MOST_DEFINITIONS = 100;

export function readDefinition(header: Buffer, layout: Layout, fileBytes: number): Definition {
  const key = header.toString('latin1', 0, layout.lastUpdate);
  let definition = definitions.get(key);
  if (!definition) {
    if (definitions.size >= MOST_DEFINITIONS) definitions.clear();
    definitions.set(key, (definition = parseDefinition(header)));
  }
  const { stepSec, sources, archives } = definition;
  if (layout.data + dataBytes(sources.length, archives) > fileBytes) throw new DamagedFile('it is cut off');
  const isSound = archives.every(
    (each, index) => each.stepsPerRow && readCount(header, layout.pointer(index)) < each.rows,
  );
  if (!isSound || !stepSec || !sources.length) throw new DamagedFile('its header makes no sense');
  return definition;
}
