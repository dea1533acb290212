import { type Diagnostic, diagnostic } from '../../../lib/config/diagnostics.js';
import { withPlainSpaces } from '../../../lib/config/encoding.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { type DataSource, KINDS } from '../model.js';

function parseSource(text: Bytes): DataSource | undefined {
  const [, name, word = '', low = '', high = ''] = /^([^:]+):([^:]+):([^:]+):([^:]+)$/.exec(text) ?? [];
  const kind = KINDS.find((each) => each === word.toUpperCase());
  const [min, max] = [/^u$/i.test(low) ? -Infinity : Number(low), /^u$/i.test(high) ? Infinity : Number(high)];
  return name && kind && min <= max ? { name, kind, min, max } : undefined;
}

/** Reads a types.db. Of two lines for one type, the later counts. */
export function parseTypes(
  content: Bytes,
  file: string,
): { types: Map<Bytes, readonly DataSource[]>; diagnostics: Diagnostic[] } {
  const types = new Map<Bytes, readonly DataSource[]>();
  const diagnostics: Diagnostic[] = [];
  for (const [index, line] of content.split(/\r\n?|\n/).entries()) {
    const [type, ...written] =
      withPlainSpaces(line)
        .replace(/#.*/s, '')
        .match(/[^ \t,]+/g) ?? [];
    if (type === undefined) continue;
    const sources = written.flatMap((each) => parseSource(each) ?? []);
    const bad = written.find((each) => !parseSource(each));
    if (bad === undefined && sources.length > 0) types.set(type, sources);
    else {
      const found = bad === undefined ? 'none' : `"${decodeText(bad)}"`;
      const message = `expected data sources like value:GAUGE:0:U after ${decodeText(type)}, but found ${found}`;
      diagnostics.push(diagnostic({ file, line: index + 1 }, message));
    }
  }
  return { types, diagnostics };
}
