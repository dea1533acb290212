import type { Bytes } from '../../../../lib/protocol/bytes.js';
import type { DataSource } from '../../../../lib/rrd/layout.js';
import { type FileName, type Handler, named, type Sample, several } from '../handler.js';

/** A data source with the label of its value. Only the whole part is kept, unless the field says otherwise. */
export type Field = readonly [label: string, source: DataSource, precision?: 'decimals'];

/** Each script names itself in its reports. Other tests use column names such as `stats` too. */
export function signedBy(script: string, handlers: Record<string, Handler>): Record<string, Handler> {
  return Object.fromEntries(
    Object.entries(handlers).map(([name, handler]): [string, Handler] => [
      name,
      (report) => (report.text.includes(script) ? handler(report) : []),
    ]),
  );
}

/** What follows the first `marker`, or nothing. */
export function after(text: Bytes, marker: string): Bytes {
  const start = text.indexOf(marker);
  return start < 0 ? '' : text.slice(start + marker.length);
}

/** The inside of the first HTML comment, where the scripts put figures that the page does not show. */
export function hiddenPart(text: Bytes): Bytes {
  const rest = after(text, '<!--');
  return rest.slice(0, Math.max(0, rest.indexOf('-->')));
}

/** Makes a reader of `label=N` and `label (remark): N`. */
export function fieldReader(fields: readonly Field[]): (name: FileName, text: Bytes) => Sample[] {
  // The longest first, since one label may be the start of another.
  const labels = fields.map(([label]) => label).sort((a, b) => b.length - a.length);
  const pair = new RegExp(`(${labels.join('|')})(?=[^=:\\n]{0,100}[=:][ \\t]*(-?\\d+)(\\.\\d+)?)`, 'g');
  const sources = fields.map(([, source]) => source);
  return (name, text) => {
    const firsts = new Map<string, { whole: string; fraction: string }>();
    for (const [, label = '', whole = '', fraction = ''] of text.matchAll(pair)) {
      if (!firsts.has(label)) firsts.set(label, { whole, fraction });
    }
    const values = fields.map(([label, , precision]) => {
      const number = firsts.get(label);
      return number && number.whole + (precision ? number.fraction : '');
    });
    return several(name, sources, values);
  };
}

/** One file, named after the column. */
export function labelled(fields: readonly Field[], partOf = (text: Bytes): Bytes => text): Handler {
  const read = fieldReader(fields);
  return ({ column, text }) => read(named(column), partOf(text));
}
