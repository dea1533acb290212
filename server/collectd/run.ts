import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Order } from '../../channels/transport/orders.js';
import { type Diagnostic, diagnostic, logDiagnostics } from '../../lib/config/diagnostics.js';
import { setting } from '../../lib/config/settings.js';
import { ConfigWatcher } from '../../lib/config/watch.js';
import { readOwnHostName } from '../../lib/hosts/own-name.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { announceReady, stopRequested } from '../../lib/process/lifecycle.js';
import { log, reopenLog } from '../../lib/process/log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { BoardLink } from './board/link.js';
import { NoticeFile } from './board/notice-file.js';
import { ownStatus } from './board/own-status.js';
import { readConfiguration } from './config/read.js';
import { Instance } from './instance.js';
import { createMemory, type Memory } from './memory.js';

const POST_MS = 250;
const SWEEP_MS = 500;
const OWN_STATUS_SEC = { news: 2, figures: 10 };
const OWN_NAME_KEPT_SEC = 300;

const wallClockSec = (): number => Date.now() / 1000;

/** Runs one configuration after another, and reports on itself. */
class Receiver {
  isConfigurationStale = false;
  private readonly watcher = new ConfigWatcher(() => (this.isConfigurationStale = true));
  private readonly sweeping = setInterval(() => this.sweep(), SWEEP_MS);
  private diagnostics: readonly Diagnostic[];
  private sweptSec: number;
  private told = { atSec: -Infinity, news: '' };
  private ownName = { atSec: -Infinity, name: undefined as string | undefined };

  constructor(
    private readonly file: string,
    private readonly memory: Memory,
    private readonly instance: Instance,
  ) {
    this.diagnostics = instance.configuration.diagnostics;
    this.sweptSec = memory.clockSec();
    this.watcher.watch(instance.configuration.paths);
  }

  /** A configuration that cannot be read or started leaves the last one in force. */
  async reload(): Promise<void> {
    this.isConfigurationStale = false;
    const next = await readConfiguration(this.file);
    const last = this.instance.configuration;
    const keepLast = (why: string): void => {
      const message = `${why}, so the configuration stays as it was last read`;
      this.diagnostics = [diagnostic({ file: this.file, line: 0 }, message), ...next.diagnostics];
    };
    this.watcher.watch(next.paths);
    this.diagnostics = next.diagnostics;
    if (!next.isSound || (last.isComplete && !next.isComplete)) keepLast('it cannot be read whole');
    else if (next.isEmpty && !last.isEmpty) keepLast('it is empty');
    else {
      await this.instance.change(next).catch((error: unknown) => {
        keepLast(errorText(error));
        return this.instance.change(last);
      });
    }
    logDiagnostics(this.diagnostics);
    if (this.instance.configuration === next) log.info(`${this.file} is in force`);
  }

  follow({ host, column, newName }: Order): void {
    this.memory.columns.forget(host, column);
    if (column === undefined) for (const running of this.instance.running) running.followHost?.(host, newName);
  }

  ownStatusIfDue(): Bytes | undefined {
    const { cache, columns, clockSec } = this.memory;
    const [nowSec, troubles] = [clockSec(), this.memory.troubles.list()];
    const news = JSON.stringify([troubles, this.diagnostics]);
    if (nowSec - this.told.atSec < OWN_STATUS_SEC[news === this.told.news ? 'figures' : 'news']) return undefined;
    this.told = { atSec: nowSec, news };
    if (nowSec - this.ownName.atSec > OWN_NAME_KEPT_SEC) this.ownName = { atSec: nowSec, name: readOwnHostName() };
    const figures: Record<string, number> = {
      'Samples taken in': this.instance.pipeline.sampleCount,
      Series: cache.size,
      'Most series': cache.mostSeries,
      Columns: columns.size,
    };
    for (const running of this.instance.running) Object.assign(figures, running.figures?.());
    return this.ownName.name && ownStatus(this.ownName.name, { figures, troubles, diagnostics: this.diagnostics });
  }

  async close(): Promise<void> {
    clearInterval(this.sweeping);
    await Promise.all([this.watcher.close(), this.instance.close()]);
  }

  private sweep(): void {
    const nowSec = this.memory.clockSec();
    // After a pause of our own, the samples that wait in the sockets come first.
    if (nowSec - this.sweptSec < (4 * SWEEP_MS) / 1000) this.instance.pipeline.sweep(wallClockSec());
    this.sweptSec = nowSec;
  }
}

/** Runs the receiver until it is told to stop. */
export async function runReceiver(file: string): Promise<void> {
  const stop = { isRequested: false };
  void stopRequested().then(() => (stop.isRequested = true));
  const configuration = await readConfiguration(file);
  logDiagnostics(configuration.diagnostics);
  if (!configuration.isSound) throw new UserError(`${file} cannot be read whole; see docs/collectd.md`);
  const memory = createMemory(() => performance.now() / 1000, wallClockSec);
  const notices = new NoticeFile(join(setting('XYMONTMP'), 'collectd-notices.json'), memory.columns, memory.troubles);
  const link = new BoardLink(memory.columns, (order) => receiver.follow(order));
  await link.recall();
  const receiver = new Receiver(file, memory, await Instance.start(configuration, memory));
  link.followOrders();
  process.on('SIGHUP', reopenLog);
  log.info(`${file} is in force`);
  announceReady();

  while (!stop.isRequested) {
    if (receiver.isConfigurationStale) await receiver.reload();
    await Promise.all([link.post(() => receiver.ownStatusIfDue()), notices.saveIfChanged()]);
    await sleep(POST_MS);
  }
  await Promise.all([receiver.close(), link.close()]);
  // Before the post, which may take long, and after it, since it may fail.
  await notices.saveIfChanged();
  await link.post(() => undefined);
  await notices.saveIfChanged();
}
