import { logDiagnostics } from '../../lib/config/diagnostics.js';
import { configFile } from '../../lib/config/settings.js';
import { readSource } from '../../lib/config/source.js';
import { ConfigWatcher } from '../../lib/config/watch.js';
import type { ChannelMessage } from '../transport/message.js';
import type { Worker } from '../transport/worker.js';
import { parseDefinitions, type Retention } from './definitions.js';
import { readRoutes } from './routes.js';
import { RrdStore } from './store.js';

/** Stores the numbers of statuses and data messages. Each sample goes to its file at once. */
export class RrdWorker implements Worker {
  private readonly routes = readRoutes(process.env);
  readonly columns = [...this.routes.keys()];
  private readonly store: RrdStore;
  private readonly watcher = new ConfigWatcher(() => (this.retentionOf = this.loadDefinitions(this.retentionOf)));
  private retentionOf: (column: string) => Retention;

  constructor(folder: string) {
    this.store = new RrdStore(folder);
    this.retentionOf = this.loadDefinitions();
  }

  handle({ marker, fields, body }: ChannelMessage): void {
    const [, time, , first = '', host = '', column = '', , color, flags] = fields;
    const timeSec = Math.floor(Number(time));
    if (!(timeSec > 10 && timeSec < 2 ** 40)) throw new Error(`expected a time, but found "${time ?? ''}"`);
    if (marker === 'drophost') this.store.dropHost(first);
    else if (marker === 'renamehost') this.store.renameHost(first, host, timeSec);
    // Purple repeats an old text, and a reverse test's time is that of a failure.
    else if (marker === 'data' || (marker === 'status' && color !== 'purple' && !flags?.includes('R'))) {
      for (const sample of this.routes.get(column.toLowerCase())?.({ host, column, text: body }) ?? []) {
        this.store.write(host, sample, timeSec, () => this.retentionOf(column));
      }
    }
  }

  commit(): void {
    // Nothing is held back.
  }

  close(): Promise<void> {
    return this.watcher.close();
  }

  private loadDefinitions(lastGood?: (column: string) => Retention): (column: string) => Retention {
    const source = readSource(configFile('rrddefinitions.cfg'));
    const { retentionOf, diagnostics } = parseDefinitions(source);
    logDiagnostics(diagnostics);
    this.watcher.watch(source.paths);
    return source.isComplete ? retentionOf : (lastGood ?? retentionOf);
  }
}
