import { log } from '../process/log.js';
import { type Diagnostic, logDiagnostics } from './diagnostics.js';
import { readSource, type Source } from './source.js';
import { ConfigWatcher } from './watch.js';

/** A configuration file that follows saves. While a part of it cannot be read, the last whole one stays in force. */
export class LiveConfig<Parsed extends { readonly diagnostics: readonly Diagnostic[] }> {
  private readonly watcher = new ConfigWatcher(() => this.markStale());
  private parsed: Parsed | undefined;
  private latest: readonly Diagnostic[] = [];
  private hasBeenWhole = false;
  private isStale = true;

  constructor(
    private readonly file: () => string,
    private readonly parse: (source: Source) => Parsed,
  ) {}

  /** The same object until the file has been read again. */
  current(): Parsed {
    if (this.parsed && !this.isStale) return this.parsed;
    const source = readSource(this.file());
    const parsed = this.parse(source);
    this.watcher.watch(source.paths);
    this.isStale = false;
    logDiagnostics((this.latest = parsed.diagnostics));
    if (this.parsed && this.hasBeenWhole && !source.isComplete) {
      log.warn(`${this.file()} stays in force as it was last read`);
      return this.parsed;
    }
    this.hasBeenWhole = source.isComplete;
    return (this.parsed = parsed);
  }

  /** Those of the last reading, even if that is not in force. */
  diagnostics(): readonly Diagnostic[] {
    this.current();
    return this.latest;
  }

  markStale(): void {
    this.isStale = true;
  }

  close(): Promise<void> {
    return this.watcher.close();
  }
}
