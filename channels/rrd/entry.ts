import { createHash } from 'node:crypto';
import { type Bytes, detach } from '../../lib/protocol/bytes.js';
import { type Entry, parseShape, type Shape } from '../../lib/rrd/cache/entry.js';
import type { DataSource } from '../../lib/rrd/layout.js';
import { archiveWord, sourceWord } from '../../lib/rrd/words.js';
import type { Retention } from './definitions.js';
import type { Sample } from './handlers/handler.js';

const MOST_SOURCES = 1000;
/** Where Xymon cuts the name of a URL's file, and where the file system would refuse any other. */
const [LONGEST_URL_NAME, LONGEST_NAME] = [204, 255];

interface Form extends Retention {
  readonly sources: readonly DataSource[];
  /** The place among them of each value that is kept. Of two with one name, the last counts. */
  readonly places: readonly number[];
  readonly shape: Shape;
}

/** By the first source. Most handlers give the same objects every time, and wording them costs more than storing. */
const lastForms = new WeakMap<DataSource, Form>();

function newForm(sources: readonly DataSource[], { stepSec, archives }: Retention): Form {
  const byName = new Map(sources.map((source, place) => [source.name, { source, place }]));
  const kept = [...byName.values()].slice(0, MOST_SOURCES);
  const text = [stepSec, ...kept.map(({ source }) => sourceWord(source)), ...archives.map(archiveWord)].join(' ');
  const shape = parseShape(text);
  if (!shape) throw new Error(`"${text.slice(0, 200)}" cannot define a file`);
  const form = { sources, stepSec, archives, places: kept.map(({ place }) => place), shape };
  if (sources[0]) lastForms.set(sources[0], form);
  return form;
}

function formOf(values: Sample['values'], retention: Retention): Form {
  const last = values[0] && lastForms.get(values[0][0]);
  const isSame =
    last?.archives === retention.archives &&
    last.stepSec === retention.stepSec &&
    last.sources.length === values.length &&
    values.every((pair, place) => pair[0] === last.sources[place]);
  if (isSame) return last;
  const sources = values.map(([source]) => source);
  return newForm(sources, retention);
}

export function toEntry({ values }: Sample, timeSec: number, retention: Retention): Entry {
  const { places, shape } = formOf(values, retention);
  const cells = places.map((place) => {
    const value = values[place]?.[1] ?? '';
    // What is no number is refused later, by the name of its source.
    return /^[-+.\w]{1,64}$/.test(value) ? value : '?';
  });
  // Joining copies, unless there is only one.
  return { timeSec, shape, values: cells.length > 1 ? cells.join(':') : detach(cells[0] ?? '') };
}

/** A name from the network as one harmless part of a path. */
export function storedName(file: Bytes): Bytes {
  if (file.length <= LONGEST_URL_NAME && /^\w[\w.,-]*$/.test(file)) return file;
  const name = file.replaceAll('/', ',').replace(/^\.|[^!-~\x80-\xff]/g, '_');
  if (name.length <= (name.startsWith('tcp.http.') ? LONGEST_URL_NAME : LONGEST_NAME)) return name;
  const cut = LONGEST_URL_NAME + 1;
  return `${name.slice(0, cut)}_${createHash('md5').update(name.slice(cut), 'latin1').digest('hex')}.rrd`;
}
