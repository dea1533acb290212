// A column of collectd's values names its plugins in a comment, by which its page finds its graphs.
import type { Bytes } from './bytes.js';
import { percentDecoded } from './escape.js';

const MARK = /^[^\n]{0,600}?<!-- collectd:([^\n>]*) -->/;

export function collectdMark(plugins: readonly Bytes[]): Bytes {
  const encoded = (name: Bytes): Bytes =>
    name.replace(/[^\w.]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
  return `<!-- collectd:${plugins.map((name) => ` ${encoded(name)}`).join('')} -->`;
}

/** Nothing for any other status. */
export function collectdPluginsIn(text: Bytes): Bytes[] | undefined {
  return MARK.exec(text)?.[1]?.split(' ').filter(Boolean).map(percentDecoded);
}
