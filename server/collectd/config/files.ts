import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { type Diagnostic, diagnostic, type Place } from '../../../lib/config/diagnostics.js';
import { expandVariables } from '../../../lib/config/env-file.js';
import { enterOnce, readPlainFile, whyUnreadable } from '../../../lib/config/source.js';
import { namesIn } from '../../../lib/files/folders.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { parseConfig } from './parse.js';
import { type Item, Section } from './section.js';
import { hasWildcard, matchesWildcard } from './wildcard.js';

/** collectd.conf with its includes in place, and the other files that it names. */
export class ConfigFiles {
  readonly items: Item[] = [];
  readonly diagnostics: Diagnostic[] = [];
  /** Every file and folder that a change could come from, missing ones too. */
  readonly paths: string[] = [];
  /** False if the top file cannot be read, or the blocks of any do not nest. */
  isSound = true;
  /** False if any file that it names cannot be read. */
  isComplete = true;
  private readonly open = new Set<string>();

  constructor(top: string) {
    if (!this.readConfig(top, { file: top, line: 0 })) this.isSound = false;
  }

  read(file: string, from: Place): Bytes | undefined {
    return this.attempt(file, from, () => readPlainFile(file));
  }

  private attempt<Result>(path: string, from: Place, read: () => Result): Result | undefined {
    this.paths.push(path);
    try {
      return read();
    } catch (error) {
      this.isComplete = false;
      this.diagnostics.push(diagnostic(from, `cannot read ${from.line ? path : 'the file'}: ${whyUnreadable(error)}`));
      return undefined;
    }
  }

  private enter(path: string, from: Place, read: () => void): void {
    this.attempt(path, from, () => enterOnce(this.open, path, read));
  }

  private readConfig(file: string, from: Place): boolean {
    const content = this.read(file, from);
    if (content === undefined) return false;
    this.enter(file, from, () => {
      const { items, diagnostics, isSound } = parseConfig(content, file);
      this.diagnostics.push(...diagnostics);
      this.isSound &&= isSound;
      for (const item of items) {
        if (item.key.toLowerCase() === 'include') this.include(new Section(item, this.diagnostics));
        else this.items.push(item);
      }
    });
    return true;
  }

  private include(line: Section): void {
    const [written, pattern] = line.texts(1, 2)?.map(decodeText) ?? [];
    const filter = line.option('Filter')?.decodedText() ?? pattern ?? '*';
    line.finish();
    if (written === undefined) return;
    const path = resolve(
      dirname(line.item.file),
      expandVariables(written, process.env, (name) => line.complain(`$${name} is not set`, 'warning')),
    );
    for (const each of this.expand(path)) this.readTree(each, filter, line.item);
  }

  private expand(path: string): string[] {
    if (!hasWildcard(path)) return [path];
    return this.expand(dirname(path)).flatMap((folder) => {
      this.paths.push(folder);
      return namesIn(folder)
        .filter((name) => !name.startsWith('.') && matchesWildcard(basename(path), name))
        .sort()
        .map((name) => join(folder, name));
    });
  }

  private readTree(path: string, filter: string, from: Place): void {
    const stats = this.attempt(path, from, () => statSync(path));
    if (stats?.isDirectory()) {
      this.enter(path, from, () => {
        for (const name of readdirSync(path).sort())
          if (!name.startsWith('.')) this.readTree(join(path, name), filter, from);
      });
    } else if (stats && matchesWildcard(filter, basename(path))) this.readConfig(path, from);
  }
}
