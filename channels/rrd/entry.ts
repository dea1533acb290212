import { createHash } from 'node:crypto';
import { type Bytes, detach } from '../../lib/protocol/bytes.js';
import { type Entry, parseShape } from '../../lib/rrd/cache/entry.js';
import type { DataSource } from '../../lib/rrd/layout.js';
import { archiveWord, sourceWord } from '../../lib/rrd/words.js';
import type { Retention } from './definitions.js';
import type { Sample } from './handlers/handler.js';

const MOST_SOURCES = 1000;
/** Where Xymon cuts the name of a URL's file, and where the file system would refuse any other. */
const [LONGEST_URL_NAME, LONGEST_NAME] = [204, 255];

const sourceTexts = new WeakMap<DataSource, string>();

function sourceText(source: DataSource): string {
  let text = sourceTexts.get(source);
  if (text === undefined) sourceTexts.set(source, (text = sourceWord(source)));
  return text;
}

export function toEntry({ values }: Sample, timeSec: number, { stepSec, archives }: Retention): Entry {
  const kept = [...new Map(values.map((pair) => [pair[0].name, pair])).values()].slice(0, MOST_SOURCES);
  const rras = archives.map(archiveWord);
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

/** A name from the network as one harmless part of a path. */
export function storedName(file: Bytes): Bytes {
  const name = file.replaceAll('/', ',').replace(/^\.|[^!-~\x80-\xff]/g, '_');
  if (name.length <= (name.startsWith('tcp.http.') ? LONGEST_URL_NAME : LONGEST_NAME)) return name;
  const cut = LONGEST_URL_NAME + 1;
  return `${name.slice(0, cut)}_${createHash('md5').update(name.slice(cut), 'latin1').digest('hex')}.rrd`;
}
