import { statSync } from 'node:fs';
import { type Diagnostic, logDiagnostics } from './diagnostics.js';
import { readSource, type Source } from './source.js';

/** Changes whenever the file does. */
export function stampOf(path: string): string {
  try {
    const found = statSync(path, { throwIfNoEntry: false, bigint: true });
    return found ? `${found.ino}:${found.size}:${found.ctimeNs}` : '';
  } catch {
    // Reading it will say why.
    return 'unreadable';
  }
}

/**
 * A file as it is at this very moment, for one that grants rights. Unlike a `LiveConfig`, it does not stay in force
 * once it is gone.
 */
export class FreshFile<Parsed extends { readonly diagnostics: readonly Diagnostic[] }> {
  private last: { readonly stamp: string; readonly parsed: Parsed } | undefined;
  /** With those that it includes. */
  private paths: string[];

  constructor(
    readonly path: string,
    private readonly parse: (source: Pick<Source, 'lines' | 'diagnostics'>) => Parsed,
  ) {
    this.paths = [path];
  }

  /** A missing file is an empty one. */
  current(): Parsed {
    if (this.last?.stamp !== this.paths.map(stampOf).join()) {
      const stamps = new Map(this.paths.map((path) => [path, stampOf(path)]));
      const source = stamps.get(this.path) ? readSource(this.path) : { lines: [], diagnostics: [], paths: [] };
      this.paths = [this.path, ...source.paths.slice(1)];
      const stamp = this.paths.map((path) => stamps.get(path) ?? stampOf(path)).join();
      this.last = { stamp, parsed: this.parse(source) };
      logDiagnostics(this.last.parsed.diagnostics);
    }
    return this.last.parsed;
  }
}
