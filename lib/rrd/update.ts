import {
  type Archive,
  type DataSource,
  dataBytes,
  type Definition,
  type Layout,
  readCount,
  readText,
  writeCount,
} from './layout.js';

/** An open file. `header` is changed in place, and rows go to `writeAt`. */
export interface Target {
  readonly header: Buffer;
  readonly layout: Layout;
  readonly definition: Definition;
  writeAt(position: number, bytes: Buffer, archive?: number): void;
}

const LAST_INPUT_BYTES = 30;
const DECIMAL = /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/i;
const VALID_INPUT = {
  GAUGE: DECIMAL,
  ABSOLUTE: DECIMAL,
  DCOUNTER: DECIMAL,
  DDERIVE: DECIMAL,
  COUNTER: /^\d{1,29}$/,
  DERIVE: /^-?\d{1,28}$/,
};
const NOTHING_KNOWN = { AVERAGE: 0, MIN: Infinity, MAX: -Infinity, LAST: NaN };

export function isValidInput({ type }: DataSource, input: string): boolean {
  return input === 'U' || VALID_INPUT[type].test(input);
}

export function lastUpdateSec({ header, layout }: Target): number {
  return readCount(header, layout.lastUpdate);
}

function rateOf(source: DataSource, input: string, previous: string, seconds: number): number {
  if (input === 'U' || seconds > source.heartbeatSec) return NaN;
  let rate = source.type === 'GAUGE' ? Number(input) : Number(input) / seconds;
  if (source.type === 'COUNTER' || source.type === 'DERIVE') {
    // rrdtool takes no difference across a change of sign.
    if (!/^-?\d+$/.test(previous) || previous.startsWith('-') !== input.startsWith('-')) return NaN;
    let rise = Number(BigInt(input) - BigInt(previous));
    // A counter that falls has wrapped: at 32 bits, or failing that at 64, where rrdtool rounds as this does.
    if (source.type === 'COUNTER' && rise < 0) rise += 2 ** 32 - 1;
    if (source.type === 'COUNTER' && rise < 0) rise += 2 ** 64 - 2 ** 32;
    rate = rise / seconds;
  } else if (source.type === 'DCOUNTER' || source.type === 'DDERIVE') {
    const [before, now] = [Number(previous), Number(input)];
    // A DCOUNTER that moves towards zero, and stops short of it, has been reset.
    const isReset = source.type === 'DCOUNTER' && ((now > 0 && before > now) || (now < 0 && before < now));
    rate = isReset ? NaN : (now - before) / seconds;
  }
  return rate < source.min || rate > source.max ? NaN : rate;
}

export function combine({ consolidation }: Archive, running: number, value: number, steps: number): number {
  const before = Number.isNaN(running) ? NOTHING_KNOWN[consolidation] : running;
  if (Number.isNaN(value) || steps === 0) return before;
  if (consolidation === 'AVERAGE') return before + value * steps;
  if (consolidation === 'LAST') return value;
  return consolidation === 'MIN' ? Math.min(before, value) : Math.max(before, value);
}

function appendRows(
  target: Target,
  index: number,
  rows: number,
  first: number[],
  others: number[],
  count: number,
): void {
  const { header, layout, definition } = target;
  const start = layout.data + dataBytes(first.length, definition.archives.slice(0, index));
  const pointer = readCount(header, layout.pointer(index));
  const rowBytes = 8 * first.length;
  const kept = Math.min(count, rows);
  const bytes = Buffer.allocUnsafe(kept * rowBytes);
  if (count > 1) bytes.fill(Buffer.from(Float64Array.from(others).buffer));
  if (kept === count) first.forEach((value, source) => bytes.writeDoubleLE(value, 8 * source));
  const from = (pointer + 1 + count - kept) % rows;
  const beforeWrap = (rows - from) * rowBytes;
  target.writeAt(start + from * rowBytes, bytes.length > beforeWrap ? bytes.subarray(0, beforeWrap) : bytes, index);
  if (bytes.length > beforeWrap) target.writeAt(start, bytes.subarray(beforeWrap), index);
  writeCount(header, layout.pointer(index), (pointer + count) % rows);
}

/** Gives each archive `steps` copies of each source's value. */
function consolidate(target: Target, values: number[], firstStep: number, steps: number): void {
  const { header, layout } = target;
  target.definition.archives.forEach((archive, index) => {
    const { stepsPerRow, consolidation, xff, rows } = archive;
    const toClose = stepsPerRow - (firstStep % stepsPerRow);
    const taken = Math.min(steps, toClose);
    const leftOver = (steps - taken) % stepsPerRow;
    const closed = values.map((value, source) => {
      if (stepsPerRow === 1) return value;
      const at = layout.rowState(index, source);
      const isUnknown = Number.isNaN(value);
      const running = combine(archive, header.readDoubleLE(at), value, taken);
      const unknown = readCount(header, at + 8) + (isUnknown ? taken : 0);
      const isOpen = steps < toClose;
      header.writeDoubleLE(isOpen ? running : combine(archive, NaN, value, leftOver), at);
      writeCount(header, at + 8, isOpen ? unknown : Number(isUnknown) * leftOver);
      if (unknown > stepsPerRow * xff) return NaN;
      if (consolidation === 'LAST') return value;
      return consolidation === 'AVERAGE' ? running / (stepsPerRow - unknown) : running;
    });
    if (steps >= toClose)
      appendRows(target, index, rows, closed, values, 1 + Math.floor((steps - toClose) / stepsPerRow));
  });
}

/** Closes the steps that end after `fromSec`, up to the boundary `toSec`. */
function closeSteps(target: Target, rates: number[], fromSec: number, toSec: number): void {
  const { header, layout, definition } = target;
  const firstStep = Math.floor(fromSec / definition.stepSec);
  const steps = toSec / definition.stepSec - firstStep;
  const values = rates.map((rate, source) => {
    const at = layout.stepState(source);
    const unknownSec = readCount(header, at + 32);
    const isKnown = !Number.isNaN(rate);
    const sum = isKnown ? (header.readDoubleLE(at + 40) || 0) + rate * (toSec - fromSec) : header.readDoubleLE(at + 40);
    const knownSec = steps * definition.stepSec - unknownSec - (isKnown ? 0 : toSec - fromSec);
    writeCount(header, at + 32, 0);
    header.writeDoubleLE(NaN, at + 40);
    return knownSec <= 0 || unknownSec > definition.stepSec / 2 ? NaN : sum / knownSec;
  });
  consolidate(target, values, firstStep, steps);
}

/** Applies one sample as rrdtool does. It must be later than the last, with a valid input for each source. */
export function applySample(target: Target, timeSec: number, inputs: readonly string[]): void {
  const { header, layout, definition } = target;
  const { stepSec } = definition;
  let reachedSec = lastUpdateSec(target);
  const rates = definition.sources.map((source, index) => {
    const at = layout.stepState(index);
    const input = inputs[index] ?? 'U';
    const previous = readText(header, at, LAST_INPUT_BYTES);
    header.fill(0, at, at + LAST_INPUT_BYTES).write(input, at, LAST_INPUT_BYTES - 1, 'latin1');
    return rateOf(source, input, previous, timeSec - reachedSec);
  });
  for (const boundarySec of [reachedSec - (reachedSec % stepSec) + stepSec, timeSec - (timeSec % stepSec)]) {
    if (boundarySec <= reachedSec || boundarySec > timeSec) continue;
    closeSteps(target, rates, reachedSec, boundarySec);
    reachedSec = boundarySec;
  }
  rates.forEach((rate, source) => {
    const at = layout.stepState(source);
    if (Number.isNaN(rate)) writeCount(header, at + 32, readCount(header, at + 32) + timeSec - reachedSec);
    else header.writeDoubleLE((header.readDoubleLE(at + 40) || 0) + rate * (timeSec - reachedSec), at + 40);
  });
  writeCount(header, layout.lastUpdate, timeSec);
  writeCount(header, layout.lastUpdate + 8, 0);
}
