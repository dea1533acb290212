import type { Visit } from '../http/route.js';
import { invalid } from '../http/refusal.js';

/** As much of a JSON schema as it takes to read a parameter. */
interface Shape {
  readonly type?: string;
  readonly format?: string;
  readonly items?: Shape;
}

function typed(text: string, { type, format }: Shape): unknown {
  if (type === 'integer' && /^-?\d+$/.test(text)) return Number(text);
  if (type === 'boolean' && /^(?:true|false)$/.test(text)) return text === 'true';
  // The plus of an offset arrives as a blank, unless it was escaped.
  return format === 'date-time' ? text.replace(/ (?=\d\d:\d\d$)/, '+') : text;
}

/** The query, each value in its shape's type if it can be. Throws for a parameter that has no shape. */
export function readParameters({ query }: Visit, shapes: Readonly<Record<string, Shape>> = {}): object {
  const given = new URLSearchParams(query.raw);
  const entries = [...new Set(given.keys())].map((name): [string, unknown] => {
    const shape = Object.hasOwn(shapes, name) ? shapes[name] : undefined;
    const known = Object.keys(shapes).join(', ') || 'none';
    if (!shape) throw invalid(`There is no parameter "${name}". This address takes ${known}.`);
    const { items } = shape;
    const texts = given.getAll(name);
    if (items) return [name, texts.flatMap((text) => text.split(',')).map((text) => typed(text, items))];
    if (texts.length > 1) throw invalid(`${name} may be given only once.`);
    return [name, typed(texts[0] ?? '', shape)];
  });
  return Object.fromEntries(entries);
}
