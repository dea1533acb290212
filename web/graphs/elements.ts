// The lines of a graph that are rrdtool's, as rrdgraph_data(1) and rrdgraph_graph(1) describe them.
// Their texts may still hold placeholders, which are filled in later: a file's name must never be read as syntax.
import { type Archive, CONSOLIDATIONS } from '../../lib/rrd/layout.js';
import { AGGREGATES, OLD_FUNCTIONS } from './vdef.js';

type Consolidation = Archive['consolidation'];

const STYLES = ['strftime', 'valstrftime', 'valstrfduration'] as const;

export type Shape = 'line' | 'area' | 'hrule' | 'vrule' | 'tick';

export type Element =
  | {
      readonly kind: 'DEF';
      readonly name: string;
      readonly file: string;
      readonly source: string;
      readonly consolidation: Consolidation;
      readonly reduce: Consolidation;
      readonly options: Readonly<Partial<Record<'step' | 'start' | 'end', string>>>;
    }
  | { readonly kind: 'CDEF'; readonly name: string; readonly tokens: readonly string[] }
  | {
      readonly kind: 'VDEF';
      readonly name: string;
      readonly of: string;
      readonly aggregate: string;
      readonly percent: number;
    }
  | { readonly kind: 'SHIFT'; readonly of: string; readonly by: string }
  | {
      readonly kind: 'draw';
      /** Missing for the old STACK, which has the shape of what it lies on. */
      readonly shape: Shape | undefined;
      /** A name or a number. */
      readonly of: string;
      readonly color: string | undefined;
      readonly legend: string;
      /** Of a line in pixels; of a tick as a share of the height. */
      readonly size: number;
      readonly stacking: 'always' | 'never' | 'after the first file';
      readonly dashes: readonly number[];
      readonly isScaled: boolean;
    }
  | {
      readonly kind: 'GPRINT';
      readonly of: string;
      readonly aggregate: string | undefined;
      readonly format: string;
      /** What the format is for, if not a number. */
      readonly style: (typeof STYLES)[number] | undefined;
    }
  | { readonly kind: 'COMMENT'; readonly text: string }
  /** PRINT and TEXTALIGN, which change nothing in our pictures. */
  | { readonly kind: 'none' };

const SHAPES: Record<string, Shape> = { LINE: 'line', AREA: 'area', HRULE: 'hrule', VRULE: 'vrule', TICK: 'tick' };
const FLAG = /^(?:STACK|@STACKIT@|skipscale|dashes(?:=[\d.,]+)?|dash-offset=.*|gradheight=.*|)$/;

function expected(form: string): never {
  throw new Error(`expected ${form}`);
}

function assignment(field: string | undefined, form: string): [name: string, value: string] {
  const [, name, value] = /^([^=,]+)=(.+)$/s.exec(field ?? '') ?? [];
  return name === undefined || value === undefined ? expected(form) : [name, value];
}

function consolidationOf(word: string | undefined): Consolidation {
  return CONSOLIDATIONS.find((each) => each === word) ?? expected(`one of ${CONSOLIDATIONS.join(', ')}`);
}

function definition([first, source, word, ...more]: readonly string[]): Element {
  const form = 'DEF:name=FILE:SOURCE:AVERAGE';
  const [name, file] = assignment(first, form);
  const { reduce = word, ...options } = Object.fromEntries(more.map((field) => assignment(field, form)));
  if (Object.keys(options).some((key) => !['step', 'start', 'end'].includes(key)))
    expected('step=, start=, end= or reduce=');
  const functions = { consolidation: consolidationOf(word), reduce: consolidationOf(reduce) };
  return { kind: 'DEF', name, file, source: source || expected(form), ...functions, options };
}

function aggregation([first]: readonly string[]): Element {
  const [name, expression] = assignment(first, 'VDEF:name=series,FUNCTION');
  const [of = '', ...rest] = expression.split(',');
  const aggregate = rest.pop() ?? '';
  const percent = Number(rest[0]);
  if (!Object.hasOwn(AGGREGATES, aggregate)) expected(`one of ${Object.keys(AGGREGATES).join(', ')}`);
  if (aggregate.startsWith('PERCENT') ? !(percent >= 0 && percent <= 100) : rest.length > 0) {
    expected('a number from 0 to 100 before PERCENT or PERCENTNAN, and before no other function');
  }
  return { kind: 'VDEF', name, of, aggregate, percent };
}

function drawing(keyword: string, width: string, [first = '', ...rest]: readonly string[]): Element {
  // A second colour is the far end of a gradient.
  const [of = '', color] = first.split('#');
  if (!of || (color !== undefined && !/^(?:@COLOR@(?:[\da-f]{2})?|[\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})$/i.test(color))) {
    expected(`${keyword}:name#RRGGBB`);
  }
  const size = keyword === 'TICK' ? Number(rest.shift() || 0.1) : Number(width || 1);
  const flags: string[] = [];
  for (const field of rest.splice(0)) (FLAG.test(field) ? flags : rest).push(field.replace(/^legend=/, ''));
  if (rest.length > 1 || Number.isNaN(size)) expected('a legend in which each colon is written \\:');
  const dashes = flags.find((flag) => flag.startsWith('dashes'));
  const isStacked = keyword === 'STACK' || flags.includes('STACK');
  return {
    ...{ kind: 'draw', shape: SHAPES[keyword], of, color, size, legend: rest[0] ?? '' },
    stacking: isStacked ? 'always' : flags.includes('@STACKIT@') ? 'after the first file' : 'never',
    dashes: dashes === undefined ? [] : (dashes.slice('dashes='.length) || '5').split(',').map(Number),
    isScaled: !flags.includes('skipscale'),
  };
}

function printing([of, ...rest]: readonly string[]): Element {
  const aggregate =
    rest.length > 1 && Object.hasOwn(OLD_FUNCTIONS, rest[0] ?? '') ? OLD_FUNCTIONS[rest.shift() ?? ''] : undefined;
  const [format, suffix] = rest;
  const style = STYLES.find((each) => each === suffix);
  if (!of || format === undefined || rest.length > 2 || (suffix && !style)) {
    expected(
      'GPRINT:name:FUNCTION:format, GPRINT:name:format or GPRINT:name:format:strftime, with each other colon as \\:',
    );
  }
  return { kind: 'GPRINT', of, aggregate, format, style };
}

/** Throws with what was expected. */
export function parseElement(line: string): Element {
  const [head = '', ...fields] = line.split(/(?<!\\):/).map((field) => field.replaceAll('\\:', ':'));
  const [, keyword = '', width = ''] = /^(LINE|AREA|STACK|HRULE|VRULE|TICK)((?<=LINE)[\d.]*)?$/.exec(head) ?? [];
  if (keyword) return drawing(keyword, width, fields);
  if (head === 'DEF') return definition(fields);
  if (head === 'VDEF') return aggregation(fields);
  if (head === 'GPRINT') return printing(fields);
  if (head === 'COMMENT') return { kind: 'COMMENT', text: fields.join(':') };
  if (head === 'SHIFT') return { kind: 'SHIFT', of: fields[0] ?? '', by: fields[1] ?? expected('SHIFT:name:seconds') };
  if (head === 'PRINT' || head === 'TEXTALIGN') return { kind: 'none' };
  if (head !== 'CDEF') return expected('TITLE, YAXIS, FNPATTERN, an option, or a line such as DEF:, LINE2: or GPRINT:');
  const [name, expression] = assignment(fields.join(':'), 'CDEF:name=expression');
  return {
    kind: 'CDEF',
    name,
    tokens: expression
      .split(',')
      .map((token) => token.trim())
      .filter(Boolean),
  };
}
