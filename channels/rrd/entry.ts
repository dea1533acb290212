import { createHash } from 'node:crypto';
import { type Bytes, detach } from '../../lib/protocol/bytes.js';
import type { Update } from '../../lib/rrd/file.js';
import type { DataSource, Definition } from '../../lib/rrd/layout.js';
import { parseArchive, type Retention } from './definitions.js';
import { parseSource, type Sample } from './handlers/handler.js';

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
const MOST_SOURCES = 1000;
/** Where Xymon cuts the name of a URL's file, and where the file system would refuse any other. */
const [LONGEST_URL_NAME, LONGEST_NAME] = [204, 255];

const shapes = new Map<string, Shape | undefined>();
const sourceTexts = new WeakMap<DataSource, string>();

/** Thousands of files share each shape. */
export function parseShape(text: string): Shape | undefined {
  if (shapes.has(text)) return shapes.get(text);
  if (shapes.size >= MOST_SHAPES) shapes.clear();
  const own = detach(text);
  const [step, ...words] = own.split(' ');
  const sources = words.flatMap((word) => parseSource(word) ?? []);
  const archives = words.flatMap((word) => parseArchive(word) ?? []);
  const isSound =
    Number(step) > 0 && sources.length && archives.length && sources.length + archives.length === words.length;
  return shapes.set(own, isSound ? { text: own, stepSec: Number(step), sources, archives } : undefined).get(own);
}

function sourceText(source: DataSource): string {
  let text = sourceTexts.get(source);
  if (text === undefined) {
    const limits = [source.min, source.max].map((limit) => (Number.isNaN(limit) ? 'U' : limit));
    sourceTexts.set(source, (text = ['DS', source.name, source.type, source.heartbeatSec, ...limits].join(':')));
  }
  return text;
}

export function toEntry({ values }: Sample, timeSec: number, { stepSec, archives }: Retention): Entry {
  const kept = [...new Map(values.map((pair) => [pair[0].name, pair])).values()].slice(0, MOST_SOURCES);
  const rras = archives.map((each) => `RRA:${each.consolidation}:${each.xff}:${each.stepsPerRow}:${each.rows}`);
  const text = [stepSec, ...kept.map(([source]) => sourceText(source)), ...rras].join(' ');
  const shape = parseShape(text);
  if (!shape) throw new Error(`"${text.slice(0, 200)}" cannot define a file`);
  // What is no number is refused later, by the name of its source.
  return {
    timeSec,
    shape,
    values: detach(kept.map(([, value]) => (/^[-+.\w]{1,64}$/.test(value) ? value : '?')).join(':')),
  };
}

export function toUpdate({ timeSec, shape, values }: Entry): Update {
  const cells = values.split(':');
  return { timeSec, values: new Map(shape.sources.map(({ name }, index) => [name, cells[index] ?? 'U'])) };
}

/** A name from the network as one harmless part of a path. */
export function storedName(file: Bytes): Bytes {
  const name = file.replaceAll('/', ',').replace(/^\.|[^!-~\x80-\xff]/g, '_');
  if (name.length <= (name.startsWith('tcp.http.') ? LONGEST_URL_NAME : LONGEST_NAME)) return name;
  const cut = LONGEST_URL_NAME + 1;
  return `${name.slice(0, cut)}_${createHash('md5').update(name.slice(cut), 'latin1').digest('hex')}.rrd`;
}
