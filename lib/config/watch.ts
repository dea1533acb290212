import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { FSWatcher } from 'chokidar';
import { errorText } from '../process/errors.js';
import { log } from '../process/log.js';
import { stampOf } from './fresh-file.js';

/** An editor's save is several events; wait for the last. */
const SETTLE_MS = 150;
/** A save in place empties the file first, and a slow disk or a script can leave it so for a while. */
const EMPTY_MS = 5000;
/** Network file systems and swapped symbolic links give no events at all. */
const POLL_MS = 5000;

export const fingerprint = (paths: readonly string[]): string => paths.map(stampOf).join();

function isEmpty(path: string): boolean {
  try {
    const found = statSync(path);
    return found.isFile() && found.size === 0;
  } catch {
    return false;
  }
}

/** Calls back when one of a configuration's files or folders is saved, made or removed. */
export class ConfigWatcher {
  private paths: readonly string[] = [];
  private seen = '';
  /** The paths that were no empty files at the last load. */
  private filled: readonly string[] = [];
  private emptiedAtMs: number | undefined;
  private watcher: Promise<FSWatcher> | undefined;
  private settling: NodeJS.Timeout | undefined;
  private readonly polling = setInterval(() => this.check(), POLL_MS).unref();

  constructor(private readonly onChange: () => void) {}

  /** Call it after every load, with `Source.paths`: the includes may have changed. */
  watch(paths: readonly string[]): void {
    const isSameSet = paths.join('\0') === this.paths.join('\0');
    this.paths = paths;
    this.seen = fingerprint(paths);
    this.filled = paths.filter((path) => !isEmpty(path));
    this.emptiedAtMs = undefined;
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
    if (this.filled.some(isEmpty) && performance.now() - (this.emptiedAtMs ??= performance.now()) < EMPTY_MS)
      return this.checkSoon();
    [this.seen, this.emptiedAtMs] = [now, undefined];
    this.onChange();
  }
}
