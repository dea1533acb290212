import { atOnce, type Steps } from '../../../lib/config/steps.js';
import { ConfigWatcher } from '../../../lib/config/watch.js';
import { giveWay } from '../../../lib/process/pace.js';

const TURN_MS = 5;

/** Loads the configuration again after each save, a little at a time, so that clients are served meanwhile. */
export class Reloader {
  private readonly watcher = new ConfigWatcher(() => void this.reload());
  private paths: readonly string[] = [];
  private isWanted = false;
  /** Also until the start, which reads everything anyway. */
  private isBusy = true;
  private isClosed = false;

  /** `load` ends with the paths to watch. */
  constructor(private readonly load: () => Steps<readonly string[]>) {}

  start(): void {
    this.watcher.watch((this.paths = atOnce(this.load())));
    this.isBusy = false;
  }

  /** If a load is under way, another follows it. */
  async reload(): Promise<void> {
    this.isWanted = true;
    if (this.isBusy) return;
    this.isBusy = true;
    while (this.isWanted && !this.isClosed) {
      this.isWanted = false;
      // Before the reading, so that a save during it is noticed.
      this.watcher.watch(this.paths);
      const paths = await this.inTurns(this.load());
      // Nobody was watching a new include while it was read.
      this.isWanted ||= paths.join('\0') !== this.paths.join('\0');
      this.paths = paths;
    }
    this.isBusy = false;
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.watcher.close();
  }

  private async inTurns(steps: Steps<readonly string[]>): Promise<readonly string[]> {
    for (let endMs = performance.now() + TURN_MS; !this.isClosed;) {
      const step = steps.next();
      if (step.done) return step.value;
      if (performance.now() < endMs) continue;
      await giveWay();
      endMs = performance.now() + TURN_MS;
    }
    return this.paths;
  }
}
