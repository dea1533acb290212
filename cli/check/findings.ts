import { existsSync } from 'node:fs';
import {
  type Diagnostic,
  diagnostic,
  formatDiagnostic,
  type Place,
  type Severity,
} from '../../lib/config/diagnostics.js';
import { readSource, type Source } from '../../lib/config/source.js';
import { fingerprint } from '../../lib/config/watch.js';

/** What a check has found so far, and which files it rests on. */
export class Findings {
  /** The state of each file when it was looked at, missing ones too. */
  readonly stamps = new Map<string, string>();
  /** Many tasks share one ENVFILE, and each problem is told once. */
  private readonly found = new Map<string, Diagnostic>();

  add(diagnostics: readonly Diagnostic[]): void {
    for (const each of diagnostics) this.found.set(formatDiagnostic(each), each);
  }

  note(place: Place, message: string, severity?: Severity): void {
    this.add([diagnostic(place, message, severity)]);
  }

  restOn(path: string): void {
    if (!this.stamps.has(path)) this.stamps.set(path, fingerprint([path]));
  }

  exists(path: string): boolean {
    this.restOn(path);
    return existsSync(path);
  }

  read(file: string, moreIncludeWords?: readonly string[]): Source {
    this.restOn(file);
    const source = readSource(file, moreIncludeWords);
    for (const path of source.paths) this.restOn(path);
    return source;
  }

  sorted(): Diagnostic[] {
    return [...this.found.values()].sort((a, b) => (a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1));
  }
}
