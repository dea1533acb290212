import type { Bytes } from '../../../lib/protocol/bytes.js';
import { FIELD_WORDS } from '../identifier.js';
import type { Sample, Series } from '../model.js';
import type { Bus } from '../plugin.js';

export type Template = (sample: Sample, series: Series | undefined, bus: Bus) => Bytes;
type Lookup = (name: Bytes, ...context: Parameters<Template>) => Bytes | undefined;

const PLACEHOLDERS = new Map([...FIELD_WORDS].map(([word, field]) => [`%{${word}}`, field]));

/** A text with `%{host}` and the like, and with `%{PREFIX:name}`. A placeholder with no value stays as it is. */
export function compileTemplate(text: Bytes, prefix: string, lookup: Lookup): Template {
  const opening = `%{${prefix}:`;
  const parts = text.split(/(%\{[^{}]*\})/).map((part): Template => {
    const field = PLACEHOLDERS.get(part);
    if (field) return ({ id }) => id[field];
    if (!part.startsWith(opening) || !part.endsWith('}')) return () => part;
    const name = part.slice(opening.length, -1);
    return (sample, series, bus) => lookup(name, sample, series, bus) ?? part;
  });
  return (sample, series, bus) => parts.reduce((filled, part) => filled + part(sample, series, bus), '');
}
