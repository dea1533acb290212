import { statSync } from 'node:fs';
import { type Diagnostic, logDiagnostics } from './diagnostics.js';
import { readSource, type Source } from './source.js';

/**
 * A file as it is at this very moment, for one that grants rights. Unlike a `LiveConfig`, it does not stay in force
 * once it is gone.
 */
export class FreshFile<Parsed extends { readonly diagnostics: readonly Diagnostic[] }> {
  private last: { readonly stamp: string; readonly parsed: Parsed } | undefined;

  constructor(
    readonly path: string,
    private readonly parse: (source: Pick<Source, 'lines' | 'diagnostics'>) => Parsed,
  ) {}

  /** A missing file is an empty one. */
  current(): Parsed {
    const found = statSync(this.path, { throwIfNoEntry: false, bigint: true });
    const stamp = found ? `${found.ino}:${found.size}:${found.ctimeNs}` : '';
    if (this.last?.stamp !== stamp) {
      this.last = { stamp, parsed: this.parse(found ? readSource(this.path) : { lines: [], diagnostics: [] }) };
      logDiagnostics(this.last.parsed.diagnostics);
    }
    return this.last.parsed;
  }
}
