import { errorText } from '../../lib/process/errors.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { CachedSeries } from './cache.js';
import type { Configuration } from './config/read.js';
import { runChain } from './filters/chain.js';
import { cleanIdentifier, shownIdentifier } from './identifier.js';
import type { Memory } from './memory.js';
import type { Identifier, Notification, Sample, Series, Severity } from './model.js';
import type { Bus, FlushRequest, Running, Writer } from './plugin.js';
import { Checker } from './thresholds/checker.js';
import type { Threshold } from './thresholds/rules.js';

function isNamed({ name }: Writer, plugin: string): boolean {
  return `${name}/`.toLowerCase().startsWith(`${plugin}/`.toLowerCase());
}

const THRESHOLD = 'threshold';

/** The way of a sample: through the chains and the cache, to the thresholds, the writers and the board. */
export class Pipeline implements Bus {
  sampleCount = 0;
  private checker: Checker;
  private writers: readonly Writer[] = [];
  /** By the list of each `write` target. */
  private chosenWriters = new WeakMap<readonly string[], readonly Writer[]>();
  private listeners: readonly ((notification: Notification) => void)[] = [];

  constructor(
    private configuration: Configuration,
    private readonly memory: Memory,
  ) {
    this.checker = this.newChecker();
  }

  /** From now on, this configuration and these plugins count. */
  use(configuration: Configuration, plugins: readonly Running[]): void {
    if (configuration !== this.configuration) {
      this.configuration = configuration;
      this.checker = this.newChecker();
    }
    this.memory.columns.timeout = configuration.globals.timeout;
    this.writers = [
      { name: THRESHOLD, write: (_, series) => series instanceof CachedSeries && this.checker.check(series) },
      ...plugins.flatMap(({ writers = [] }) => writers),
    ];
    this.chosenWriters = new WeakMap();
    this.listeners = plugins.flatMap(({ notify }) => notify ?? []);
  }

  dispatch(sample: Sample): void {
    const { cache, clockSec } = this.memory;
    const { preCache, postCache } = this.configuration.filters;
    this.sampleCount++;
    // A name that the cache knows is clean, which spares nearly every sample the cleaning.
    let series = cache.find(sample.id);
    sample.id = series?.id ?? this.cleaned(sample.id);
    if (!this.isUsable(sample)) return;
    if (runChain(preCache, sample, undefined, this) === 'stop') return;
    if (sample.id !== series?.id) series = undefined;
    series ??= cache.find(sample.id) ?? cache.add(sample.id);
    if (!series) return this.drop('samples of new series were dropped at BIGBOARD_MAX_SERIES', sample);
    sample.id = series.id;
    if (!series.update(sample, clockSec())) this.drop('samples were no newer than the last of their series', sample);
    if (postCache) runChain(postCache, sample, series, this);
    else this.write(sample, series);
    this.show(sample, series);
  }

  write(sample: Sample, series: Series | undefined, plugins?: readonly string[]): void {
    for (const writer of plugins ? this.writersNamed(plugins) : this.writers) {
      sample.isShown = true;
      if (writer.name === THRESHOLD ? sample.skipsThresholds : sample.skipsWriters) continue;
      try {
        writer.write(sample, series);
      } catch (error) {
        this.trouble('samples could not be written', `${writer.name}: ${errorText(error)}`);
      }
    }
  }

  notify(given: Notification): void {
    const notification = { ...given, id: cleanIdentifier(given.id) };
    this.memory.columns.hear({ ...notification, id: this.cleaned(given.id) });
    this.tell(notification);
  }

  /** Forgets the series that have stopped coming. */
  sweep(timeSec: number): void {
    const { cache, columns, clockSec } = this.memory;
    const nowSec = clockSec();
    for (const series of cache.expire(nowSec, this.configuration.globals.timeout)) {
      columns.lose(series, this.checker.checkMissing(series, nowSec - series.arrivedSec, timeSec));
    }
  }

  async flush(request: FlushRequest, plugin?: string): Promise<void> {
    const writers = this.writers.filter((writer) => plugin === undefined || isNamed(writer, plugin));
    await Promise.all(writers.map(async (writer) => writer.flush?.(request)));
  }

  findSeries(id: Identifier): Series | undefined {
    return this.memory.cache.find(id);
  }

  allSeries(): Iterable<Series> {
    return this.memory.cache.all();
  }

  thresholdsFor(id: Identifier): readonly Threshold[] {
    return this.configuration.thresholds.find(id);
  }

  showCondition(host: Bytes, plugin: Bytes, severity: Severity, text: Bytes, validSec: number): void {
    const id = this.cleaned({ host, plugin, pluginInstance: '', type: '', typeInstance: '' });
    this.memory.columns.showCondition(id, severity, text, validSec);
  }

  trouble(kind: string, latest: string, count?: number): void {
    this.memory.troubles.note(kind, latest, count);
  }

  /** The board reads a threshold's state from its series, so it need not hear the notifications. */
  private newChecker(): Checker {
    return new Checker(this.configuration.thresholds, (notification) => this.tell(notification));
  }

  private writersNamed(plugins: readonly string[]): readonly Writer[] {
    let writers = this.chosenWriters.get(plugins);
    if (!writers) {
      writers = this.writers.filter((writer) => plugins.some((plugin) => isNamed(writer, plugin)));
      this.chosenWriters.set(plugins, writers);
    }
    return writers;
  }

  /** The board has each series that reaches a writer or the thresholds. */
  private show(sample: Sample, series: CachedSeries): void {
    const { columns } = this.memory;
    const { thresholds, globals } = this.configuration;
    if (sample.isShown) {
      // A state from an earlier configuration would never end, if this one does not check the series.
      if (series.watch?.table !== thresholds) series.watch = undefined;
      series.shownSec = series.arrivedSec;
      columns.show(series, sample.meta);
    } else if (series.column && series.arrivedSec - series.shownSec > globals.timeout * series.intervalSec) {
      // It stays in the cache, so it would never expire.
      columns.lose(series, false);
      series.column = series.watch = undefined;
    }
  }

  private cleaned(id: Identifier): Identifier {
    return cleanIdentifier(id.host ? id : { ...id, host: this.configuration.globals.hostname });
  }

  private isUsable(sample: Sample): boolean {
    const { id, timeSec, intervalSec, values, sources } = sample;
    const hasTimes = timeSec >= 0 && intervalSec > 0 && Number.isFinite(timeSec + intervalSec);
    if (id.plugin && id.type && hasTimes && values.length === sources.length && values.length > 0) return true;
    this.drop('samples lacked a name, a time or a value', sample);
    return false;
  }

  private drop(kind: string, { id }: Sample): void {
    this.trouble(kind, shownIdentifier(id));
  }

  private tell(notification: Notification): void {
    for (const listener of this.listeners) {
      try {
        listener(notification);
      } catch (error) {
        this.trouble('notifications could not be passed on', errorText(error));
      }
    }
  }
}
