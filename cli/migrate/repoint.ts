// Points the paths in a file at the new home, and leaves every other byte as it is.
import { resolve } from 'node:path';
import { contentOf } from '../../lib/config/encoding.js';
import type { Environment } from '../../lib/config/settings.js';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { MORE_INCLUDE_WORDS } from './installation.js';
import type { PathMap } from './path-map.js';

const PATH =
  /(?:\$\{(\w+)\}|\$(\w+)|(?<![\w.~/})\]]|\w:(?=\/\/))|(?<=\s-[A-Za-z]))((?:\/+[\w.+@~\x80-\xc1\xc3-\xff-]+)+)/g;
const INCLUDE = new RegExp(
  String.raw`^((?:\xef\xbb\xbf)?\s*(?:optional\s+)?(?:include|directory|${MORE_INCLUDE_WORDS.join('|')})\s+"?)([^"$\r\n]+?)("?(?:\s+#.*)?\s*)$`,
);
const FOLDER_SETTING = /^(\s*(?:export\s+)?(?:XYMON|BB)\w+="?)(\/[^"\s]*)/;

export interface Repointing {
  readonly map: PathMap;
  /** The source's settings, for a path that starts with a variable. */
  readonly env: Environment;
  /** What a relative include starts from. */
  readonly etc: string;
  readonly onlyIncludes: boolean;
}

/** The new path, where `start` and `rest` would not lead there by themselves. */
function moved(map: PathMap, start: string, rest: string): Bytes | undefined {
  const wanted = map.target(resolve(start + rest));
  const reached = resolve(((start && map.targetOfOwn(resolve(start))) ?? start) + rest);
  return wanted && wanted !== reached ? encodeText(wanted) : undefined;
}

function repointLine(line: Bytes, { map, env, etc, onlyIncludes }: Repointing): Bytes {
  if (/^\s*#(?!!)/.test(line)) return line;
  const [, head, path = '', tail = ''] = INCLUDE.exec(line) ?? [];
  const include =
    head && (path.startsWith('/') ? moved(map, '', decodeText(path)) : moved(map, etc, `/${decodeText(path)}`));
  if (include) return head + include + tail;
  if (onlyIncludes) return line;
  const [, name = '', folder = ''] = FOLDER_SETTING.exec(line) ?? [];
  const shared = folder && !map.target(folder) && map.targetOfOwn(folder);
  if (shared) return name + encodeText(shared) + line.slice(name.length + folder.length);
  return line.replace(PATH, (whole, braced: string | undefined, bare: string | undefined, rest: Bytes) => {
    const variable = braced ?? bare;
    const start = variable === undefined ? '' : env[variable];
    if (variable !== undefined && !start?.startsWith('/')) return whole;
    return moved(map, start ?? '', decodeText(rest)) ?? whole;
  });
}

/** Those that a script sets itself. The value is known only of one that is set once, to a plain path. */
function variablesOf(script: Bytes): Environment {
  const own: Environment = {};
  for (const [, name = '', value = ''] of script.matchAll(/^[ \t]*(?:export +|local +)?(\w+)=(\S*)/gm)) {
    if (!value.includes(name)) own[name] = name in own ? undefined : /^(["']?)(\/[\w./-]+)\1;?$/.exec(value)?.[2];
  }
  return own;
}

const textOf = (file: Buffer): Bytes => (file.includes(0) ? contentOf(file) : file.toString('latin1'));

/** With the file's own kind of line end. */
export function withLastLine(file: Buffer, line: string): Buffer {
  const text = textOf(file);
  const end = /\r\n|\n/.exec(text)?.[0] ?? (text.includes('\r') ? '\r' : '\n');
  return Buffer.from(text + end + encodeText(line) + end, 'latin1');
}

/** The new content, and its changed lines by number. A file in UTF-16 that has to change becomes UTF-8. */
export function repoint(file: Buffer, how: Repointing): { content: Buffer; changed: [line: number, text: Bytes][] } {
  const text = textOf(file);
  const changed: [number, Bytes][] = [];
  if (text.includes('\0')) return { content: file, changed };
  const inFile = text.startsWith('#!') ? { ...how, env: { ...how.env, ...variablesOf(text) } } : how;
  const lines = text.split(/(?<=\n|\r(?!\n))/).map((line, index) => {
    const next = repointLine(line, inFile);
    if (next !== line) changed.push([index + 1, next.trim()]);
    return next;
  });
  return { content: changed.length ? Buffer.from(lines.join(''), 'latin1') : file, changed };
}
