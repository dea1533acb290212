import { formatDiagnostic, logDiagnostics } from '../../lib/config/diagnostics.js';
import { hostsFile } from '../../lib/config/settings.js';
import { readSource, type SourceLine } from '../../lib/config/source.js';
import { ConfigWatcher } from '../../lib/config/watch.js';
import type { HostsConfig } from '../../lib/hosts/model.js';
import { parsePageSet } from '../../lib/hosts/page-set.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { UserError } from '../../lib/process/errors.js';

interface Loaded {
  readonly config: HostsConfig;
  readonly lines: SourceLine[];
  readonly pageSets: Map<string, HostsConfig>;
}

/** hosts.cfg as the pages read it. With `onChange` it follows saves, and keeps the last one that could be read. */
export class Layout {
  private readonly watcher: ConfigWatcher | undefined;
  private loaded: Loaded | undefined;
  private isStale = true;

  constructor(onChange?: () => void) {
    this.watcher =
      onChange &&
      new ConfigWatcher(() => {
        this.isStale = true;
        onChange();
      });
  }

  /** With `pageSet`, its hosts on the pages of that alternate set. */
  current(pageSet?: string): HostsConfig {
    const { config, lines, pageSets } = this.load();
    if (!pageSet) return config;
    let found = pageSets.get(pageSet);
    if (!found) {
      pageSets.set(pageSet, (found = parsePageSet(lines, config, pageSet)));
      logDiagnostics(found.diagnostics);
    }
    return found;
  }

  async close(): Promise<void> {
    await this.watcher?.close();
  }

  private load(): Loaded {
    if (this.loaded && !this.isStale) return this.loaded;
    const source = readSource(hostsFile(), ['dispinclude']);
    this.watcher?.watch(source.paths);
    this.isStale = false;
    const parsed = parseHosts(source);
    if (source.isReadable) this.loaded = { config: parsed, lines: source.lines, pageSets: new Map() };
    if (!this.loaded) throw new UserError(source.diagnostics.map(formatDiagnostic).join('; '));
    logDiagnostics(parsed.diagnostics);
    return this.loaded;
  }
}
