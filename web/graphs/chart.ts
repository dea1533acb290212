import { basename } from 'node:path';
import { type Diagnostic, formatDiagnostic } from '../../lib/config/diagnostics.js';
import { errorText } from '../../lib/process/errors.js';
import type { Series } from '../../lib/rrd/fetch.js';
import { strftime } from '../../lib/time/strftime.js';
import { endsOf } from './at-time.js';
import { type Axis, axisFor } from './axis.js';
import type { GraphDefinition } from './definitions.js';
import type { Element, Shape } from './elements.js';
import type { Member } from './files.js';
import { durationText, Legend, type LegendItem } from './legend.js';
import type { ScaleOptions } from './scale-options.js';
import { CONSOLIDATE, valueAt } from './series.js';
import { type Fill, Workbook } from './workbook.js';

export interface Layer {
  readonly shape: 'line' | 'area';
  readonly color: string;
  readonly width: number;
  readonly dashes: readonly number[];
  /** Empty for one that is only decoration. */
  readonly label: string;
  /** Its own value at each of the chart's times. NaN is unknown, and becomes null in JSON. */
  readonly values: readonly number[];
  /** Where it is drawn: with what it is stacked on, and near the axis at most. */
  readonly tops: readonly number[];
  readonly bottoms: readonly number[];
}

/** All that a picture shows, for the browser and for SVG alike. */
export interface Chart {
  readonly label: string;
  readonly startSec: number;
  readonly endSec: number;
  /** The end of each step. */
  readonly times: readonly number[];
  readonly stepSec: number;
  readonly base: number;
  readonly axis: Axis;
  readonly layers: readonly Layer[];
  readonly verticals: readonly { readonly timeSec: number; readonly color: string }[];
  readonly legend: readonly (readonly LegendItem[])[];
  /** What could not be read or understood. */
  readonly notes: readonly string[];
  readonly hasData: boolean;
}

export interface ChartRequest {
  readonly definition: GraphDefinition;
  readonly options: ScaleOptions & { readonly width: number };
  /** That which the names of files are relative to. */
  readonly folder: string;
  readonly members: readonly Member[];
  readonly startSec: number;
  readonly endSec: number;
  readonly nowSec: number;
}

/** Distinct on white and on black, and for the common kinds of colour blindness in its first few. */
const PALETTE = '2f7ed8 e8710a 1a9e77 d6336c 8a63d2 b8960c 17a2b8 a0522d 6b7a8f 66a61e e377c2 4b4bd1'.split(' ');

interface Stroke {
  readonly element: Element & { kind: 'draw' };
  readonly shape: Shape;
  readonly data: Series | number;
  readonly color: string | undefined;
  readonly label: string;
  readonly isStacked: boolean;
}

/** Works through the lines of a definition, once for each file. */
class Sketch {
  readonly strokes: Stroke[] = [];
  readonly legend: Legend;
  private colors = 0;

  constructor(
    readonly workbook: Workbook,
    base: number,
  ) {
    this.legend = new Legend(base);
  }

  take(element: Element, fill: Fill, isFirstFile: boolean): void {
    const { workbook, legend } = this;
    if (element.kind === 'COMMENT') legend.add(element.text, (text) => fill(text, true));
    else if (element.kind === 'draw') this.draw(element, fill, isFirstFile);
    else if (element.kind === 'GPRINT') {
      const { value, timeSec } = workbook.figure(fill(element.of), element.aggregate);
      const write = (format: string): string => {
        const seconds = element.style === 'strftime' ? timeSec : value;
        if (!element.style) return legend.format(format, value);
        if (seconds === undefined || Number.isNaN(seconds)) return '-';
        return element.style === 'valstrfduration' ? durationText(format, value) : strftime(format, seconds);
      };
      legend.add(element.format, (format) => fill(write(format), true));
    } else workbook.define(element, fill);
  }

  private draw(element: Element & { kind: 'draw' }, fill: Fill, isFirstFile: boolean): void {
    const name = fill(element.of);
    const below = this.strokes.findLast(({ shape }) => shape === 'line' || shape === 'area');
    const shape = element.shape ?? below?.shape ?? 'area';
    const variable = this.workbook.latest.get(name);
    const figure = variable && 'value' in variable ? this.workbook.figure(name, undefined) : undefined;
    if (!variable && Number.isNaN(Number(name))) throw new Error(`"${name}" is no number or earlier name`);
    const isRule = shape === 'hrule' || shape === 'vrule';
    // A fixed rule in a graph of several files is drawn once.
    if (isRule && !isFirstFile && name === element.of) return;
    const constant = figure ? ((shape === 'vrule' ? figure.timeSec : figure.value) ?? NaN) : Number(name);
    const digits = element.color?.replace('@COLOR@', () => PALETTE[this.colors++ % PALETTE.length] ?? '');
    const color = digits && `#${digits}`;
    let label = '';
    if (element.legend) this.legend.add(element.legend, (text) => (label = fill(text, true)), color);
    const isStacked = element.stacking === 'always' || (element.stacking !== 'never' && !isFirstFile);
    const data = variable && 'values' in variable ? variable : constant;
    this.strokes.push({ element, shape, data, color, label: label.trim(), isStacked });
  }
}

function filler(member: Member, service: string, widest: number): Fill {
  const values: Record<string, string> = {
    RRDFN: member.file,
    RRDIDX: String(member.index),
    RRDPARAM: member.label,
    RRDMETA: member.note,
    SERVICE: service,
  };
  return (template, isInLegend) =>
    template.replace(/@(RRDFN|RRDIDX|RRDPARAM|RRDMETA|SERVICE)@/g, (_, key: string) =>
      (values[key] ?? '').padEnd(isInLegend && key === 'RRDPARAM' ? widest : 0),
    );
}

interface Pile {
  readonly stroke: Stroke;
  readonly values: number[];
  readonly tops: number[];
  readonly bottoms: number[];
}

/** An unknown value adds nothing to a stack, and leaves a gap of its own. */
function pileUp(strokes: readonly Stroke[], times: readonly number[]): Pile[] {
  let level = times.map(() => 0);
  return strokes.map((stroke) => {
    const { data, shape, isStacked } = stroke;
    const values = times.map((timeSec) => (typeof data === 'number' ? data : valueAt(data, timeSec)));
    const bottoms = isStacked ? level : times.map(() => 0);
    const tops = values.map((value, index) => value + (bottoms[index] ?? 0));
    if (shape === 'line' || shape === 'area')
      level = tops.map((top, index) => (Number.isNaN(top) ? (bottoms[index] ?? 0) : top));
    return { stroke, values, tops, bottoms };
  });
}

function axisOver(piles: readonly Pile[], options: ScaleOptions): Axis {
  const scaled = piles.filter(({ stroke }) => stroke.element.isScaled && ['line', 'area'].includes(stroke.shape));
  const hasArea = scaled.some(({ stroke }) => stroke.shape === 'area') && !options.isTightBelow;
  const values = scaled
    .flatMap(({ tops }) => tops)
    .filter((top) => Number.isFinite(top) && (top > 0 || !options.isLogarithmic));
  if (hasArea && values.length && !options.isLogarithmic && options.lower === undefined) values.push(0);
  return axisFor(CONSOLIDATE.MIN(values), CONSOLIDATE.MAX(values), options);
}

function layerOf({ stroke, values, tops, bottoms }: Pile, { min, max, isLogarithmic }: Axis): Layer[] {
  const { shape, color, label, element } = stroke;
  if (!color || (shape === 'hrule' && !((values[0] ?? NaN) >= min && (values[0] ?? NaN) <= max))) return [];
  // A line must leave the plot, where it is cut off: along the edge it would look like a measurement.
  const margin = shape === 'line' ? (max - min) / 10 : 0;
  const floor = isLogarithmic && margin ? min / 2 : min - margin;
  const within = (value: number): number =>
    Math.max(floor, Math.min(max + (isLogarithmic && margin ? max : margin), value));
  const common = { color, label, values, width: element.size, dashes: element.dashes };
  if (shape !== 'tick')
    return [
      { ...common, shape: shape === 'area' ? 'area' : 'line', tops: tops.map(within), bottoms: bottoms.map(within) },
    ];
  const edge = element.size < 0 ? max : min;
  const marks = values.map((value) => (value ? within(edge + element.size * (max - min)) : NaN));
  return [{ ...common, shape: 'area', tops: marks, bottoms: values.map(() => edge) }];
}

const noteOn = (fault: Omit<Diagnostic, 'severity'>): string =>
  formatDiagnostic({ ...fault, file: basename(fault.file) });

/** A line that makes no sense gets a note, and the rest is drawn. */
export function drawChart(request: ChartRequest): Chart {
  const { definition, options, folder, members, nowSec } = request;
  const notes = definition.faults.map(noteOn);
  let { startSec, endSec } = request;
  try {
    ({ startSec, endSec } = endsOf(options, request, nowSec));
  } catch (error) {
    notes.push(errorText(error));
  }
  const pixelSec = Math.max(1, options.stepSec ?? 0, Math.floor((endSec - startSec) / options.width));
  const workbook = new Workbook(folder, { startSec, endSec, stepSec: pixelSec }, nowSec);
  const base = options.base === 1024 ? 1024 : 1000;
  const sketch = new Sketch(workbook, base);
  const widest = Math.max(0, ...members.map(({ label }) => label.length));
  for (const member of members) {
    for (const { element, place } of member.lines ?? definition.lines) {
      try {
        sketch.take(element, filler(member, definition.name, widest), member === members[0]);
      } catch (error) {
        workbook.notes.add(noteOn({ ...place, message: errorText(error) }));
      }
    }
  }

  const steps = sketch.strokes.flatMap(({ data }) => (typeof data === 'number' ? [] : data.stepSec));
  const stepSec = Math.max(pixelSec, CONSOLIDATE.MIN(steps) || 0);
  const firstStep = Math.floor(startSec / stepSec) + 1;
  const times = Array.from(
    { length: Math.ceil(endSec / stepSec) - firstStep + 1 },
    (_, index) => (firstStep + index) * stepSec,
  );
  const piles = pileUp(
    sketch.strokes.filter(({ shape }) => shape !== 'vrule'),
    times,
  );
  const axis = axisOver(piles, { ...options, base });
  return {
    ...{ label: options.label ?? '', startSec, endSec, times, stepSec, base, axis },
    layers: piles.flatMap((pile) => layerOf(pile, axis)),
    verticals: sketch.strokes.flatMap(({ shape, data, color }) =>
      shape === 'vrule' && color && typeof data === 'number' && data >= startSec && data <= endSec
        ? { timeSec: data, color }
        : [],
    ),
    legend: options.hidesLegend ? [] : sketch.legend.rows,
    notes: [...notes, ...workbook.notes],
    hasData: workbook.hasData,
  };
}
