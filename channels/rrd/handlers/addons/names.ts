import type { Bytes } from '../../../../lib/protocol/bytes.js';
import { type FileName, named } from '../handler.js';

/** BASE.INSTANCE.rrd. A `--processor` too is told the instance with commas for its slashes. */
export function dotted(base: Bytes, instance: Bytes): FileName {
  return named(base, instance.replaceAll('/', ','));
}
