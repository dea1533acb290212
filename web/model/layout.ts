import { formatDiagnostic, logDiagnostics } from '../../lib/config/diagnostics.js';
import { hostsFile } from '../../lib/config/settings.js';
import { readSource } from '../../lib/config/source.js';
import { ConfigWatcher } from '../../lib/config/watch.js';
import type { HostsConfig } from '../../lib/hosts/model.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { UserError } from '../../lib/process/errors.js';

/** hosts.cfg as the pages read it. With `onChange` it follows saves, and keeps the last one that could be read. */
export class Layout {
  private readonly watcher: ConfigWatcher | undefined;
  private config: HostsConfig | undefined;
  private isStale = true;

  constructor(onChange?: () => void) {
    this.watcher =
      onChange &&
      new ConfigWatcher(() => {
        this.isStale = true;
        onChange();
      });
  }

  current(): HostsConfig {
    if (this.config && !this.isStale) return this.config;
    const source = readSource(hostsFile(), ['dispinclude']);
    this.watcher?.watch(source.paths);
    this.isStale = false;
    const parsed = parseHosts(source);
    if (source.isReadable) this.config = parsed;
    if (!this.config) throw new UserError(source.diagnostics.map(formatDiagnostic).join('; '));
    logDiagnostics(parsed.diagnostics);
    return this.config;
  }

  async close(): Promise<void> {
    await this.watcher?.close();
  }
}
