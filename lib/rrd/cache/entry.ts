import { detach } from '../../protocol/bytes.js';
import type { Update } from '../file.js';
import type { Definition } from '../layout.js';
import { parseArchive, parseSource } from '../words.js';

/** What a file would be made with. Its text is that of `rrdtool create`: the step, then DS and RRA words. */
export interface Shape extends Definition {
  readonly text: string;
}

/** A sample in the small form in which it waits. */
export interface Entry {
  readonly timeSec: number;
  readonly shape: Shape;
  /** Joined by colons, in the order of the shape's sources. */
  readonly values: string;
}

const MOST_SHAPES = 10_000;

const shapes = new Map<string, Shape | undefined>();

/** Thousands of files share each shape. */
export function parseShape(text: string): Shape | undefined {
  if (shapes.has(text)) return shapes.get(text);
  if (shapes.size >= MOST_SHAPES) shapes.clear();
  const own = detach(text);
  const [step, ...words] = own.split(' ');
  const sources = words.flatMap((word) => parseSource(word) ?? []);
  const archives = words.flatMap((word) => parseArchive(word) ?? []);
  const isSound =
    /^[1-9]\d{0,14}$/.test(step ?? '') &&
    sources.length &&
    archives.length &&
    sources.length + archives.length === words.length;
  return shapes.set(own, isSound ? { text: own, stepSec: Number(step), sources, archives } : undefined).get(own);
}

/** `sources` give the values their names. */
export function toUpdate({ timeSec, shape, values }: Entry, sources = shape.sources): Update {
  const cells = values.split(':');
  const named = new Map<string, string>();
  sources.forEach(({ name }, index) => named.set(name, cells[index] ?? 'U'));
  return { timeSec, values: named };
}

export const updatesOf = (entries: readonly Entry[]): Update[] => entries.map((entry) => toUpdate(entry));
