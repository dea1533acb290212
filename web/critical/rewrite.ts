// Changes single lines of critical.cfg and of the files that it includes. Every other line stays as it is.
import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { contentOf } from '../../lib/config/encoding.js';
import type { SourceLine } from '../../lib/config/source.js';
import { replaceDurably } from '../../lib/files/replace.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type CriticalConfig, criticalConfig, criticalPath } from './config.js';

/** Without `old` the line is added at the end, and without `text` it goes. */
export interface LineChange {
  readonly old?: SourceLine | undefined;
  readonly text?: Bytes;
}

const CONTINUED = /\\[ \t]*[\r\n]*$/;

export function withChanges(content: Bytes, changes: readonly LineChange[]): Bytes {
  const end = /\r?\n/.exec(content)?.[0] ?? (content.includes('\r') ? '\r' : '\n');
  const lines: Bytes[] = content.match(end === '\r' ? /[^\r]*\r|[^\r]+/g : /[^\n]*\n|[^\n]+/g) ?? [];
  for (const { old, text } of changes) {
    if (!old) continue;
    let last = old.line - 1;
    while (CONTINUED.test(lines[last] ?? '')) last++;
    lines.fill('', old.line, last + 1)[old.line - 1] = text === undefined ? '' : text + end;
  }
  const added = changes.flatMap(({ old, text }) => (old || text === undefined ? [] : text + end)).join('');
  const kept = lines.join('');
  if (added === '' || kept === '') return kept + added;
  // A last line that is left open must not swallow the first new one.
  return kept + (kept.endsWith(end.slice(-1)) ? '' : end) + (CONTINUED.test(kept.slice(-200)) ? end : '') + added;
}

async function rewrite(file: string, changes: readonly LineChange[]): Promise<void> {
  try {
    const path = existsSync(file) ? realpathSync(file) : file;
    const stats = statSync(path, { throwIfNoEntry: false });
    const before = stats ? readFileSync(path) : Buffer.alloc(0);
    // A `directory` line would read a .bak file too, but passes over one that ends in ~.
    if (stats) await replaceDurably(file === criticalPath() ? `${file}.bak` : `${file}~`, [before], stats);
    await replaceDurably(path, [Buffer.from(withChanges(contentOf(before), changes), 'latin1')], stats);
  } catch (error) {
    throw new UserError(`cannot write ${file}: ${errorText(error)}`);
  }
}

let writing: Promise<unknown> = Promise.resolve();

/** One edit at a time, each planned on the file as the one before has left it. */
export function editCritical<Plan extends { readonly changes: readonly LineChange[] }>(
  plan: (config: CriticalConfig) => Plan,
): Promise<Plan> {
  const done = writing.then(async () => {
    const planned = plan(criticalConfig());
    const fileOf = ({ old }: LineChange): string => old?.file ?? criticalPath();
    for (const file of new Set(planned.changes.map(fileOf))) {
      await rewrite(
        file,
        planned.changes.filter((change) => fileOf(change) === file),
      );
    }
    return planned;
  });
  writing = done.catch(() => undefined);
  return done;
}
