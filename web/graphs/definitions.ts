import { type Diagnostic, diagnostic, type Place, type Severity } from '../../lib/config/diagnostics.js';
import { didYouMean } from '../../lib/config/nearest.js';
import { meaningfulLines, type Source } from '../../lib/config/source.js';
import { errorText } from '../../lib/process/errors.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import type { Complain } from '../../lib/regex/matcher.js';
import { compilePattern, type Pattern } from '../../lib/regex/pattern.js';
import { type Element, parseElement } from './elements.js';
import { lacksValue, parseScaleOptions, type ScaleOptions } from './scale-options.js';

/** A section of graphs.cfg. */
export interface GraphDefinition {
  readonly name: string;
  readonly options: ScaleOptions;
  readonly lines: { readonly element: Element; readonly place: Place }[];
  /** Of lines that made no sense. */
  readonly faults: Diagnostic[];
  /** FNPATTERN as written. In a graph of several hosts it is a plain name. */
  fileSource?: string;
  filePattern?: Pattern;
  excluded?: Pattern;
}

export interface Graphs {
  readonly definitions: ReadonlyMap<string, GraphDefinition>;
  readonly diagnostics: readonly Diagnostic[];
}

const KEYWORDS = [
  ...['TITLE', 'YAXIS', 'FNPATTERN', 'EXFNPATTERN', 'GRAPHOPTIONS', 'NOVZOOM'],
  ...['DEF', 'CDEF', 'VDEF', 'LINE1', 'LINE2', 'LINE3', 'AREA', 'STACK', 'GPRINT', 'COMMENT', 'HRULE', 'VRULE'],
  ...['LINE', 'PRINT', 'TICK', 'SHIFT', 'TEXTALIGN'],
];

/** Throws with what was expected. */
export function addLine(graph: GraphDefinition, text: string, place: Place, complain: Complain): void {
  const [, keyword = '', value = ''] = /^([a-z]+)(?:[ \t]+(.*))?$/is.exec(text) ?? [];
  switch (keyword.toUpperCase()) {
    case 'TITLE':
      graph.options.title = value;
      break;
    case 'YAXIS':
      graph.options.label = value;
      break;
    case 'FNPATTERN':
      graph.fileSource = value;
      graph.filePattern = compilePattern(value);
      break;
    case 'EXFNPATTERN':
      graph.excluded = compilePattern(value);
      break;
    case 'GRAPHOPTIONS':
      Object.assign(graph.options, parseScaleOptions(value, complain));
      break;
    case 'NOVZOOM':
      // Here no graph zooms upwards.
      break;
    default:
      if (text.startsWith('-')) Object.assign(graph.options, parseScaleOptions(text, complain));
      else graph.lines.push({ element: parseElement(text), place });
  }
}

/** Of two sections with one name, the later counts. */
export function parseGraphs(source: Source): Graphs {
  const definitions = new Map<string, GraphDefinition>();
  const diagnostics = [...source.diagnostics];
  let graph: GraphDefinition | undefined;
  const lines = meaningfulLines(source).reverse();
  for (let next; (next = lines.pop());) {
    const { file, line } = next;
    let text = decodeText(next.text);
    // rrdtool gets each line as one argument, so the value of an option may be on the next.
    if (lacksValue(text)) text += ` ${decodeText(lines.pop()?.text ?? '')}`;
    const complain = (message: string, severity?: Severity): number =>
      diagnostics.push(diagnostic({ file, line }, message, severity));
    const name = /^\[([^\]]+)\]/.exec(text)?.[1]?.trim();
    try {
      if (name !== undefined) definitions.set(name, (graph = { name, options: {}, lines: [], faults: [] }));
      else if (graph) addLine(graph, text, { file, line }, complain);
      else complain('expected a [section] before this line');
    } catch (error) {
      complain(`${errorText(error)}, in "${text}"${didYouMean(text.replace(/[:\s].*/s, ''), KEYWORDS)}`);
      graph?.faults.push(...diagnostics.slice(-1));
    }
  }
  return { definitions, diagnostics };
}
