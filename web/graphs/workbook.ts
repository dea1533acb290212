import { basename, resolve } from 'node:path';
import { errorCode, errorText } from '../../lib/process/errors.js';
import { type Fetched, fetchRrd, type Series, type Span } from '../../lib/rrd/fetch.js';
import { endsOf } from './at-time.js';
import type { Element } from './elements.js';
import { calculate } from './rpn.js';
import { reduce } from './series.js';
import { AGGREGATES, type Figure } from './vdef.js';

/** Replaces the placeholders. In a legend, labels are padded to one length. */
export type Fill = (template: string, isInLegend?: boolean) => string;

/** Puts the newest sample into its step, if that has no value yet. */
function withNewest(series: Series, { timeSec, value }: Fetched['newest']): Series {
  const index = Math.ceil((timeSec - series.startSec) / series.stepSec) - 1;
  const isOpen = Number.isNaN(series.values[index]) && timeSec % series.stepSec !== 0;
  return isOpen ? { ...series, values: series.values.with(index, value) } : series;
}

/**
 * The named series and figures of a graph, twice over: `settled` has the finished steps, as rrdtool would, and
 * `latest` also has the newest sample.
 */
export class Workbook {
  readonly settled = new Map<string, Series | Figure>();
  readonly latest = new Map<string, Series | Figure>();
  readonly notes = new Set<string>();
  hasData = false;

  constructor(
    private readonly folder: string,
    private readonly span: Span,
    private readonly nowSec: number,
  ) {}

  /** Throws if it makes no sense. */
  define(element: Element, fill: Fill): void {
    if (element.kind === 'DEF') return this.load(element, fill);
    for (const variables of [this.settled, this.latest]) {
      if (element.kind === 'CDEF') {
        variables.set(
          fill(element.name),
          calculate(
            element.tokens.map((token) => fill(token)),
            variables,
            this.nowSec,
          ),
        );
      } else if (element.kind === 'VDEF') {
        variables.set(fill(element.name), aggregate(variables, fill(element.of), element.aggregate, element.percent));
      } else if (element.kind === 'SHIFT') {
        const series = seriesIn(variables, fill(element.of));
        const offset = variables.get(fill(element.by));
        const bySec = offset && 'value' in offset ? offset.value || 0 : Number(element.by);
        if (Number.isNaN(bySec)) throw new Error(`expected a number of seconds, but found "${element.by}"`);
        const startSec = series.startSec + Math.trunc(bySec / series.stepSec) * series.stepSec;
        variables.set(fill(element.of), { ...series, startSec });
      }
    }
  }

  /** The settled figure, or while no step has finished the one with the newest sample. */
  figure(name: string, ownAggregate: string | undefined): Figure {
    const [settled, latest] = [this.settled, this.latest].map((variables) => {
      const variable = variables.get(name);
      if (variable && 'value' in variable) return variable;
      if (variable && !ownAggregate) throw new Error(`expected a VDEF, or a function such as LAST after "${name}"`);
      return aggregate(variables, name, ownAggregate ?? '', NaN);
    });
    return settled && !Number.isNaN(settled.value) ? settled : (latest ?? { value: NaN });
  }

  private load(
    { name, file, source, consolidation, reduce: by, options }: Element & { kind: 'DEF' },
    fill: Fill,
  ): void {
    const span = {
      ...endsOf(options, this.span, this.nowSec),
      stepSec: Math.max(this.span.stepSec, Number(options.step) || 0),
    };
    const path = resolve(this.folder, fill(file));
    try {
      const fetched = fetchRrd(path, fill(source), consolidation, span);
      const series = reduce(fetched, span.stepSec, by);
      this.settled.set(fill(name), series);
      this.latest.set(fill(name), withNewest(series, fetched.newest));
      this.hasData = true;
    } catch (error) {
      // The other series are still worth seeing.
      this.notes.add(
        `${basename(path)}: ${errorCode(error) === 'ENOENT' ? 'there is no such file' : errorText(error)}`,
      );
      const stepSec = 300 * Math.ceil(this.span.stepSec / 300);
      const values = new Float64Array(Math.ceil((this.span.endSec - this.span.startSec) / stepSec) + 1).fill(NaN);
      const unknown = { startSec: this.span.startSec - (this.span.startSec % stepSec), stepSec, values };
      for (const variables of [this.settled, this.latest]) variables.set(fill(name), unknown);
    }
  }
}

function seriesIn(variables: ReadonlyMap<string, Series | Figure>, name: string): Series {
  const variable = variables.get(name);
  if (!variable || 'value' in variable) throw new Error(`"${name}" is no series of an earlier DEF or CDEF`);
  return variable;
}

function aggregate(
  variables: ReadonlyMap<string, Series | Figure>,
  name: string,
  how: string,
  percent: number,
): Figure {
  return AGGREGATES[how]?.(seriesIn(variables, name), percent) ?? { value: NaN };
}
