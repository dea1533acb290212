import type { Bytes } from '../../../../lib/protocol/bytes.js';
import { type FileName, named } from '../handler.js';

/** BASE.INSTANCE.rrd. A `--processor` too is told the instance with commas for its slashes. */
export function dotted(base: Bytes, instance: Bytes): FileName {
  return named(base, instance.replaceAll('/', ','));
}

/** BASE,INSTANCE.rrd, as the Perl scripts' files are named. */
export function withComma(base: Bytes, instance: Bytes): FileName {
  const { parts } = dotted(base, instance);
  return { file: `${parts.join(',')}.rrd`, parts };
}
