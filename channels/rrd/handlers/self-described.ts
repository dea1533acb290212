// Reports that bring the definitions of their own data sources.
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import { type Bytes, trimBlanks, words } from '../../../lib/protocol/bytes.js';
import type { DataSource } from '../../../lib/rrd/layout.js';
import { parseSource } from '../../../lib/rrd/words.js';
import { type Handler, named, type Report, type Sample, several } from './handler.js';

const linesOf = (text: Bytes): Bytes[] => text.split('\n').map(trimBlanks).filter(Boolean);

function sourceOf(definition: Bytes, { host, column }: Report): DataSource | undefined {
  const source = parseSource(definition);
  if (!source) {
    const found = JSON.stringify(definition.slice(0, 80));
    warnThrottled('rrd-source', `${host}.${column}: expected a line like DS:name:GAUGE:600:0:U, but found ${found}`);
  }
  return source;
}

/** A value whose definition made no sense is left out, and the others are kept. */
function sampleOf(file: Bytes, sources: readonly (DataSource | undefined)[], values: readonly Bytes[]): Sample[] {
  const pairs = sources.flatMap((source, index) => (source ? [[source, values[index] || 'U'] as const] : []));
  return pairs.length ? [{ file, parts: [file], values: pairs }] : [];
}

/** `[FILE]`, then rows of a definition and a value. */
export const trends: Handler = (report) =>
  report.text
    .split(/^[ \t]*(?=\[)/m)
    .slice(1)
    .flatMap((block) => {
      const [heading = '', ...lines] = linesOf(block);
      const file = /^\[(.+)\]/.exec(heading)?.[1];
      const rows = lines.filter((line) => line.startsWith('DS:')).map(words);
      const sources = rows.map(([definition = '']) => sourceOf(definition, report));
      const values = rows.map(([, value = 'U']) => value);
      return file === undefined ? [] : sampleOf(file, sources, values);
    });

/** The comments that the SNMP poller Devmon puts in a status. */
export const devmon: Handler = (report) =>
  report.text
    .split('<!--DEVMON RRD: ')
    .slice(1)
    .flatMap((block) => {
      const [heading = '', definitions = '', ...rows] = linesOf(block.split('-->', 1)[0] ?? '');
      const sources = words(definitions).flatMap((definition) => sourceOf(definition, report) ?? []);
      if (sources.length !== words(definitions).length) return [];
      return rows.map(words).flatMap(([instance = '', cell = '', ...more]) => {
        const values = cell.split(':');
        if (more.length || !cell || values.length < sources.length) return [];
        return several(named(words(heading)[0] ?? report.column, instance.replaceAll('/', ',')), sources, values);
      });
    });

/** What an `--extra-script` prints: definitions, then pairs of a file and its values. */
export function scriptSamples(output: Bytes, report: Report): Sample[] {
  const samples: Sample[] = [];
  let sources: (DataSource | undefined)[] = [];
  let file: Bytes | undefined;
  let isDefining = false;
  for (const line of linesOf(output)) {
    const isDefinition = line.startsWith('DS:');
    if (isDefinition) [sources, file] = [[...(isDefining ? sources : []), sourceOf(line, report)], undefined];
    else if (file === undefined) file = line;
    else {
      const values = line.split(':').map(trimBlanks);
      if (values.length === sources.length) samples.push(...sampleOf(file, sources, values));
      else
        warnThrottled('rrd-script', `${report.host}/${file}: expected ${sources.length} values, but found "${line}"`);
      file = undefined;
    }
    isDefining = isDefinition;
  }
  return samples;
}
