import { dirname } from 'node:path';
import type { FSWatcher } from 'chokidar';
import { errorText } from '../process/errors.js';
import { log } from '../process/log.js';
import { stampOf } from './fresh-file.js';

/** An editor's save is several events; wait for the last. */
const SETTLE_MS = 150;
/** Network file systems and swapped symbolic links give no events at all. */
const POLL_MS = 5000;

export const fingerprint = (paths: readonly string[]): string => paths.map(stampOf).join();

/** Calls back when one of a configuration's files or folders is saved, made or removed. */
export class ConfigWatcher {
  private paths: readonly string[] = [];
  private seen = '';
  private watcher: Promise<FSWatcher> | undefined;
  private settling: NodeJS.Timeout | undefined;
  private readonly polling = setInterval(() => this.check(), POLL_MS).unref();

  constructor(private readonly onChange: () => void) {}

  /** Call it after every load, with `Source.paths`: the includes may have changed. */
  watch(paths: readonly string[]): void {
    const isSameSet = paths.join('\0') === this.paths.join('\0');
    this.paths = paths;
    this.seen = fingerprint(paths);
    if (isSameSet) return;
    void this.watcher?.then((watcher) => watcher.close());
    this.watcher = this.startWatcher(new Set(paths));
  }

  async close(): Promise<void> {
    clearInterval(this.polling);
    this.paths = [];
    this.seen = '';
    await (await this.watcher)?.close();
    clearTimeout(this.settling);
  }

  private async startWatcher(paths: ReadonlySet<string>): Promise<FSWatcher> {
    const { watch } = await import('chokidar');
    // Watching the folders sees a save done by rename, and a file that is not there yet.
    const folders = new Set([...paths].map((path) => dirname(path)));
    const ignored = (path: string): boolean => !folders.has(path) && !paths.has(path) && !paths.has(dirname(path));
    return watch([...folders], { ignored, ignoreInitial: true, depth: 1 })
      .on('all', () => this.checkSoon())
      .on('ready', () => this.checkSoon())
      .on('error', (error) => log.warn(`cannot watch the configuration, so it is polled: ${errorText(error)}`));
  }

  private checkSoon(): void {
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.check(), SETTLE_MS).unref();
  }

  private check(): void {
    const now = fingerprint(this.paths);
    if (now === this.seen) return;
    this.seen = now;
    this.onChange();
  }
}
