import type { DataSource } from '../../../lib/rrd/layout.js';
import { type Handler, named, single } from './handler.js';

/** Rows of `ID:NUMBER`, as TRACK rules give them, in a file each. */
export function counts(prefix: string, source: DataSource): Handler {
  return ({ text }) =>
    [...text.matchAll(/\n([^:\n]+):[ \t]*(\d+(?:\.\d+)?)/g)].flatMap(([, id = '', value]) =>
      single(named(prefix, id.replaceAll('/', ',')), source, value),
    );
}
