// The reverse Polish expressions of CDEF, as rrdgraph_rpn(1) describes them.
import type { Series } from '../../lib/rrd/fetch.js';
import { CONSOLIDATE, commonStep, endOf, known, mean, sorted, sum, valueAt } from './series.js';
import type { Figure } from './vdef.js';

export type Variables = ReadonlyMap<string, Series | Figure>;

/** The state of one step of the result. */
class Machine {
  readonly stack: number[] = [];
  /** The series that was pushed last, which TREND and PREDICT look into. */
  source: Series | undefined;

  constructor(
    readonly result: Series,
    readonly index: number,
    readonly nowSec: number,
  ) {}

  get timeSec(): number {
    return this.result.startSec + (this.index + 1) * this.result.stepSec;
  }

  take(count: number): number[] {
    if (!(count >= 0 && count <= this.stack.length)) throw new Error('an operator has too few values before it');
    return this.stack.splice(this.stack.length - Math.trunc(count));
  }

  pop(): number {
    return this.take(1)[0] ?? NaN;
  }

  /** The values of `source` in the `count` steps that end `backSec` before this one. */
  window(count: number, backSec = 0): number[] {
    const { source } = this;
    if (!source) throw new Error('TREND and PREDICT need the name of a series');
    const length = Math.min(count, source.values.length + 1);
    return Array.from({ length }, (_, back) => valueAt(source, this.timeSec - backSec - back * source.stepSec));
  }
}

type Operator = (machine: Machine) => number | readonly number[];

const unary =
  (apply: (a: number) => number | number[]): Operator =>
  (machine) =>
    apply(machine.pop());
const binary =
  (apply: (a: number, b: number) => number | number[]): Operator =>
  (machine) => {
    const [a = NaN, b = NaN] = machine.take(2);
    return apply(a, b);
  };
const comparison = (holds: (a: number, b: number) => boolean): Operator =>
  binary((a, b) => (Number.isNaN(a) || Number.isNaN(b) ? NaN : Number(holds(a, b))));
const ofKnown = (apply: (values: number[]) => number): Operator =>
  binary((a, b) => (Number.isNaN(a) && Number.isNaN(b) ? NaN : apply(known([a, b]))));
const counted =
  (apply: (values: number[]) => number | number[]): Operator =>
  (machine) =>
    apply(machine.take(machine.pop()));

function deviation(values: readonly number[]): number {
  const middle = mean(values);
  return values.length < 2 ? NaN : Math.sqrt(sum(values.map((value) => (value - middle) ** 2)) / (values.length - 1));
}

/** `share` is from 0 to 1, and may fall between two values. */
function interpolated(values: readonly number[], share: number): number {
  const place = share * (values.length - 1);
  const [below = NaN, above = below] = sorted(values).slice(Math.floor(place));
  return below + (above - below) * (place % 1);
}

function trend(summary: (values: number[]) => number): Operator {
  return (machine) => {
    const [, seconds = NaN] = machine.take(2);
    const stepSec = machine.source?.stepSec ?? NaN;
    const isCovered = machine.timeSec - (machine.source?.startSec ?? NaN) >= seconds;
    const values = machine.window(Math.ceil(seconds / stepSec));
    return isCovered ? summary(values) : NaN;
  };
}

function predict(summary: (values: number[], percent: number) => number, hasPercent = false): Operator {
  return (machine) => {
    machine.pop();
    const percent = hasPercent ? machine.pop() : NaN;
    const [count = NaN, seconds = NaN] = machine.take(2);
    const given = machine.take(count < 0 ? 1 : count);
    const multiples = { length: Math.min(-count, 1000) };
    const shifts = count < 0 ? Array.from(multiples, (_, index) => index * (given[0] ?? NaN)) : given;
    const stepSec = machine.source?.stepSec ?? NaN;
    // As in rrdtool, a window reaches one step beyond its shift, and the first two steps of the data are not used.
    const windows = shifts
      .map((shift) => Math.ceil(shift / stepSec))
      .map((back) =>
        machine.window(Math.min(Math.ceil(seconds / stepSec) + 1, machine.index - back), (back - 1) * stepSec),
      );
    return summary(known(windows.flat()), percent);
  };
}

function firstOf(period: (date: Date) => number): Operator {
  return ({ timeSec, result }) =>
    Number(period(new Date(timeSec * 1000)) !== period(new Date((timeSec - result.stepSec) * 1000)));
}

const localDay = (date: Date): number => Math.floor((date.getTime() / 60_000 - date.getTimezoneOffset()) / 1440);

const OPERATORS: Record<string, Operator> = {
  '+': binary((a, b) => a + b),
  '-': binary((a, b) => a - b),
  '*': binary((a, b) => a * b),
  '/': binary((a, b) => a / b),
  '%': binary((a, b) => a % b),
  POW: binary((a, b) => a ** b),
  ATAN2: binary(Math.atan2),
  MIN: binary(Math.min),
  MAX: binary(Math.max),
  ADDNAN: ofKnown(sum),
  MINNAN: ofKnown(CONSOLIDATE.MIN),
  MAXNAN: ofKnown(CONSOLIDATE.MAX),
  LT: comparison((a, b) => a < b),
  LE: comparison((a, b) => a <= b),
  GT: comparison((a, b) => a > b),
  GE: comparison((a, b) => a >= b),
  EQ: comparison((a, b) => a === b),
  NE: comparison((a, b) => a !== b),
  UN: unary((a) => Number(Number.isNaN(a))),
  ISINF: unary((a) => Number(Math.abs(a) === Infinity)),
  SIN: unary(Math.sin),
  COS: unary(Math.cos),
  LOG: unary(Math.log),
  EXP: unary(Math.exp),
  SQRT: unary(Math.sqrt),
  ATAN: unary(Math.atan),
  FLOOR: unary(Math.floor),
  CEIL: unary(Math.ceil),
  ROUND: unary((a) => Math.sign(a) * Math.round(Math.abs(a))),
  ABS: unary(Math.abs),
  DEG2RAD: unary((a) => (a * Math.PI) / 180),
  RAD2DEG: unary((a) => (a * 180) / Math.PI),
  IF(machine) {
    const [condition, yes = NaN, no = NaN] = machine.take(3);
    return condition ? yes : no;
  },
  LIMIT(machine) {
    const [value = NaN, lower = NaN, upper = NaN] = machine.take(3);
    return value >= lower && value <= upper ? value : NaN;
  },

  SORT: counted(sorted),
  REV: counted((values) => values.reverse()),
  AVG: counted((values) => mean(known(values))),
  SMIN: counted((values) => CONSOLIDATE.MIN(known(values))),
  SMAX: counted((values) => CONSOLIDATE.MAX(known(values))),
  MEDIAN: counted((values) => interpolated(known(values), 0.5)),
  STDEV: counted((values) => deviation(known(values))),
  PERCENT(machine) {
    const [percent = NaN, count = NaN] = machine.take(2);
    return sorted(machine.take(count))[Math.max(0, Math.round((percent * count) / 100) - 1)] ?? NaN;
  },
  TREND: trend(mean),
  TRENDNAN: trend((values) => mean(known(values))),
  PREDICT: predict(mean),
  PREDICTSIGMA: predict(deviation),
  PREDICTPERC: predict((values, percent) => {
    const nearest = sorted(values)[Math.round((-percent / 100) * (values.length - 1))];
    return percent < 0 ? (nearest ?? NaN) : interpolated(values, percent / 100);
  }, true),

  UNKN: () => NaN,
  INF: () => Infinity,
  NEGINF: () => -Infinity,
  PREV: ({ result, index }) => result.values[index - 1] ?? NaN,
  COUNT: ({ index }) => index + 1,
  NOW: ({ nowSec }) => nowSec,
  TIME: ({ timeSec }) => timeSec,
  LTIME: ({ timeSec }) => timeSec - 60 * new Date(timeSec * 1000).getTimezoneOffset(),
  STEPWIDTH: ({ result }) => result.stepSec,
  NEWDAY: firstOf(localDay),
  // Day 0 was a Thursday, and weeks start on Sunday.
  NEWWEEK: firstOf((date) => Math.floor((localDay(date) + 4) / 7)),
  NEWMONTH: firstOf((date) => 12 * date.getFullYear() + date.getMonth()),
  NEWYEAR: firstOf((date) => date.getFullYear()),

  DUP: unary((a) => [a, a]),
  POP: unary(() => []),
  EXC: binary((a, b) => [b, a]),
  DEPTH: ({ stack }) => stack.length,
  COPY: counted((values) => [...values, ...values]),
  INDEX: counted((values) => [...values, values[0] ?? NaN]),
  ROLL(machine) {
    const [count = NaN, places = NaN] = machine.take(2);
    const values = machine.take(count);
    return [...values.splice(-places % count), ...values];
  },
};

function operatorFor(token: string, variables: Variables, used: Series[]): Operator {
  const [, previous] = /^PREV\((.+)\)$/.exec(token) ?? [];
  const variable = variables.get(previous ?? token);
  const operator = Object.hasOwn(OPERATORS, token) ? OPERATORS[token] : undefined;
  if (operator) return operator;
  const number = Number(token);
  if (token !== '' && !Number.isNaN(number)) return () => number;
  if (variable && 'value' in variable) return () => variable.value;
  if (variable) {
    used.push(variable);
    return (machine) => valueAt((machine.source = variable), machine.timeSec - (previous ? variable.stepSec : 0));
  }
  throw new Error(`"${token}" is no number, operator or earlier name`);
}

/** Over the time that all its series share, at a step that suits them all. */
export function calculate(tokens: readonly string[], variables: Variables, nowSec: number): Series {
  const used: Series[] = [];
  const program = tokens.map((token) => operatorFor(token, variables, used));
  if (used.length === 0) throw new Error('a CDEF needs the name of a series');
  const stepSec = commonStep(used.map((series) => series.stepSec));
  const startSec = Math.max(...used.map((series) => series.startSec));
  const count = Math.max(0, Math.floor((Math.min(...used.map(endOf)) - startSec) / stepSec));
  const result = { startSec, stepSec, values: new Float64Array(count) };
  for (let index = 0; index < count; index++) {
    const machine = new Machine(result, index, nowSec);
    for (const operator of program) {
      const pushed = operator(machine);
      if (typeof pushed === 'number') machine.stack.push(pushed);
      else machine.stack.push(...pushed);
    }
    if (machine.stack.length !== 1) throw new Error(`expected one value at the end, but found ${machine.stack.length}`);
    result.values[index] = machine.pop();
  }
  return result;
}
