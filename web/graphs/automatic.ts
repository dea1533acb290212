import { join } from 'node:path';
import { sourceNames } from '../../lib/rrd/fetch.js';
import { addLine, type GraphDefinition } from './definitions.js';
import type { HostFiles } from './files.js';

const FIGURES = [
  ['LAST', 'last'],
  ['MIN', 'min'],
  ['AVERAGE', 'avg'],
  ['MAX', 'max\\n'],
] as const;

/** A plain graph of every data source, for files named after a column that has no section in graphs.cfg. */
export function automaticGraph(name: string, files: HostFiles): GraphDefinition | undefined {
  const [file] = files.names
    .filter((each) => each.startsWith(name) && /^(?:[.,].+)?\.rrd$/.test(each.slice(name.length)))
    .sort();
  let sources: string[];
  try {
    sources = file ? sourceNames(join(files.folder, file)).filter((source) => /^[\w-]+$/.test(source)) : [];
  } catch {
    return undefined;
  }
  const isSplit = file !== `${name}.rrd`;
  const lines = sources.flatMap((source, index) => {
    const series = `v${index}_@RRDIDX@`;
    const label = [isSplit && '@RRDPARAM@', (!isSplit || sources.length > 1) && source].filter(Boolean).join(' ');
    return [
      `DEF:${series}=@RRDFN@:${source}:AVERAGE`,
      `LINE2:${series}#@COLOR@:${label.padEnd(Math.max(...sources.map(({ length }) => length)))}`,
      ...FIGURES.map(([how, word]) => `GPRINT:${series}:${how}:%6.1lf%s ${word}`),
    ];
  });
  const graph: GraphDefinition = { name, options: { title: name }, lines: [], faults: [] };
  const pattern = `FNPATTERN ^${name.replace(/[^\w]/g, '\\$&')}${isSplit ? '[.,](.+)' : ''}\\.rrd$`;
  for (const line of [pattern, ...lines]) addLine(graph, line, { file: 'automatic', line: 0 }, () => undefined);
  return sources.length ? graph : undefined;
}
