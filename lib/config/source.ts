import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { errorCode, errorText } from '../process/errors.js';
import { type Bytes, decodeText, trimBlanks } from '../protocol/bytes.js';
import { folderListedBy, isServerList } from './debian.js';
import { type Diagnostic, diagnostic, type Place } from './diagnostics.js';
import { contentOf, withPlainSpaces } from './encoding.js';
import { SHIPPED_ETC, siteEtc } from './settings.js';
import { atOnce, eachInSteps, endsStep, type Steps } from './steps.js';

export interface SourceLine extends Place {
  /** Trimmed, with plain spaces, and with its continuation lines joined. Use `decodeText` for paths and display. */
  readonly text: Bytes;
  /** As saved, line end included. */
  readonly raw: Bytes;
  /** An `include` or `directory` line that could not be followed. Parsers pass over it: it has its diagnostic. */
  readonly isFailedInclude: boolean;
}

/** A configuration file with its includes in place. */
export interface Source {
  readonly lines: SourceLine[];
  readonly diagnostics: Diagnostic[];
  /** Every file and folder that a change could come from, missing ones too. */
  readonly paths: string[];
  /** False if the top file could not be read. */
  readonly isReadable: boolean;
  /** False if any file that should be there could not be read. */
  readonly isComplete: boolean;
}

/** Gives the place at which an included path is really found. */
export type Locate = (path: string) => string;

export const INCLUDE_WORDS = ['include', 'directory', 'optional'];
const INCLUDE = /^(optional[ \t]+)?([a-z]+)[ \t]+(.+)$/s;
const SKIPPED_NAME = /^\.|^README|^RCS$|(?:~|,v|\.rpm(?:save|new|orig)|\.dpkg-(?:new|orig))$/;

export function whyUnreadable(error: unknown): string {
  const reasons: Record<string, string> = {
    ENOENT: 'it does not exist',
    EACCES: 'permission denied',
    EISDIR: 'it is a folder',
    ENOTDIR: 'it is not a folder',
  };
  return reasons[errorCode(error) ?? ''] ?? errorText(error);
}

function* logicalLines(content: Bytes): Generator<{ line: number; raw: Bytes }> {
  const lineEnd = content.includes('\n') ? '\n' : '\r';
  let [at, count] = [0, 0];
  const nextPhysical = (): Bytes => {
    count++;
    return content.slice(at, (at = content.indexOf(lineEnd, at) + 1 || content.length));
  };
  while (at < content.length) {
    let raw = nextPhysical();
    const line = count;
    for (let found; raw.includes('\\') && (found = /\\[ \t]*(?:\r?\n|\r)$/.exec(raw));) {
      raw = raw.slice(0, found.index) + nextPhysical();
    }
    yield { line, raw };
  }
}

/** Throws where reading would wait for ever. */
export function readPlainFile(file: string): Bytes {
  const stats = statSync(file);
  if (stats.isFIFO() || stats.isSocket()) throw new Error('it is not a plain file');
  return contentOf(readFileSync(file));
}

/** Adds the real path to `open` and returns it, or throws if it is there already. */
function enter(open: Set<string>, path: string): string {
  const real = realpathSync(path);
  if (open.has(real)) throw new Error('it includes itself');
  open.add(real);
  return real;
}

/** Keeps `path` in `open` while it is read, and throws if it is there already. */
export function enterOnce(open: Set<string>, path: string, read: () => void): void {
  const real = enter(open, path);
  try {
    read();
  } finally {
    open.delete(real);
  }
}

class SourceReader implements Source {
  readonly lines: SourceLine[] = [];
  readonly diagnostics: Diagnostic[] = [];
  readonly paths: string[] = [];
  isReadable = false;
  isComplete = true;
  private readonly open = new Set<string>();
  private readonly base: string;

  constructor(
    private readonly top: string,
    private readonly includeWords: readonly string[],
    private readonly locate: Locate,
  ) {
    // A shipped file stands in for the site's own, so its drop-in folders are the site's.
    this.base = dirname(top) === SHIPPED_ETC ? siteEtc() : dirname(top);
    if (this.base !== dirname(top)) this.paths.push(join(this.base, basename(top)));
  }

  *read(): Steps<Source> {
    const { top } = this;
    this.isReadable = yield* this.follow(top, { file: top, line: 0 }, false, this.readFile(top));
    return this;
  }

  private *follow(path: string, from: Place, isOptional: boolean, reading: Steps): Steps<boolean> {
    this.paths.push(path);
    try {
      const real = enter(this.open, path);
      try {
        yield* reading;
      } finally {
        this.open.delete(real);
      }
      return true;
    } catch (error) {
      if (isOptional && errorCode(error) === 'ENOENT') return false;
      this.isComplete = false;
      this.diagnostics.push(diagnostic(from, `cannot read ${from.line ? path : 'the file'}: ${whyUnreadable(error)}`));
      return false;
    }
  }

  private *readFile(file: string): Steps {
    for (const { line, raw } of logicalLines(readPlainFile(file))) {
      const text = trimBlanks(withPlainSpaces(raw));
      const [, optional, word = '', target = ''] = INCLUDE.exec(text) ?? [];
      const isInclude = word === 'directory' || this.includeWords.includes(word);
      if (isInclude) {
        const from = { file, line };
        const path = this.locate(
          resolve(this.base, decodeText(target.replace(/[ \t]+#.*/s, '').replace(/^"(.*)"$/s, '$1'))),
        );
        if (yield* this.followDebianList(path, from)) continue;
        const reading = word === 'directory' ? this.readFolder(path, from) : this.readFile(path);
        if (yield* this.follow(path, from, optional !== undefined || isServerList(path), reading)) continue;
      }
      if (endsStep(this.lines.push({ file, line, text, raw, isFailedInclude: isInclude }))) yield;
    }
  }

  private *followDebianList(path: string, from: Place): Steps<boolean> {
    const name = folderListedBy(path);
    if (!name || existsSync(path)) return false;
    const folder = this.locate(join(this.base, name));
    yield* this.follow(folder, from, true, this.readFolder(folder, from, '.cfg'));
    return true;
  }

  private *readFolder(folder: string, from: Place, ending = ''): Steps {
    const names = readdirSync(folder).filter((name) => !SKIPPED_NAME.test(name) && name.endsWith(ending));
    const [files, folders]: [string[], string[]] = [[], []];
    yield* eachInSteps(names.sort(), (name) => {
      const path = join(folder, name);
      const stats = statSync(path, { throwIfNoEntry: false });
      if (stats?.isFile()) files.push(path);
      else if (stats?.isDirectory()) folders.push(path);
    });
    for (const path of files) yield* this.follow(path, from, true, this.readFile(path));
    for (const path of folders) yield* this.follow(path, from, true, this.readFolder(path, from));
  }
}

/**
 * Reads a configuration file as people save it, following `include`, `directory` and `optional`. It never throws.
 * `moreIncludeWords` are keywords that act as `include` for this reader, such as `dispinclude`.
 */
export function readSource(
  file: string,
  moreIncludeWords: readonly string[] = [],
  locate: Locate = (path) => path,
): Source {
  return atOnce(new SourceReader(resolve(file), ['include', ...moreIncludeWords], locate).read());
}

export function readSourceInSteps(file: string): Steps<Source> {
  return new SourceReader(resolve(file), ['include'], (path) => path).read();
}

export function isMeaningful({ text, isFailedInclude }: SourceLine): boolean {
  return text !== '' && !text.startsWith('#') && !isFailedInclude;
}

/** The lines that a parser has to look at. */
export function meaningfulLines(source: Pick<Source, 'lines'>): SourceLine[] {
  return source.lines.filter(isMeaningful);
}
