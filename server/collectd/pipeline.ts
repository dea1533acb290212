import { errorText } from '../../lib/process/errors.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import type { CachedSeries } from './cache.js';
import type { Configuration } from './config/read.js';
import { cleanIdentifier, formatIdentifier } from './identifier.js';
import type { Memory } from './memory.js';
import type { Identifier, Notification, Sample, Series, Severity } from './model.js';
import type { Bus, FlushRequest, Running, Writer } from './plugin.js';
import { Checker } from './thresholds/checker.js';
import type { Threshold } from './thresholds/rules.js';

function isNamed({ name }: Writer, plugin: string): boolean {
  return `${name}/`.toLowerCase().startsWith(`${plugin}/`.toLowerCase());
}

/** The way of a sample: through the cache, to the thresholds, the writers and the board. */
export class Pipeline implements Bus {
  sampleCount = 0;
  private readonly checker: Checker;
  private readonly writers: Writer[];
  private readonly listeners: ((notification: Notification) => void)[] = [];

  constructor(
    private readonly configuration: Configuration,
    private readonly memory: Memory,
  ) {
    memory.columns.timeout = configuration.globals.timeout;
    // The board reads a threshold's state from its series, so it need not hear these.
    this.checker = new Checker(configuration.thresholds, (notification) => this.tell(notification));
    this.writers = [{ name: 'threshold', write: (_, series) => series && this.checker.check(series as CachedSeries) }];
  }

  join({ writers = [], notify }: Running): void {
    this.writers.push(...writers);
    if (notify) this.listeners.push(notify);
  }

  dispatch(sample: Sample): void {
    const { cache, clockSec } = this.memory;
    this.sampleCount++;
    // A name that the cache knows is clean, which spares nearly every sample the cleaning.
    let series = cache.find(sample.id);
    sample.id = series?.id ?? this.cleaned(sample.id);
    if (!this.isUsable(sample)) return;
    series ??= cache.find(sample.id) ?? cache.add(sample.id);
    if (!series) return this.drop('samples of new series were dropped at BIGBOARD_MAX_SERIES', sample);
    sample.id = series.id;
    if (!series.update(sample, clockSec())) this.drop('samples were no newer than the last of their series', sample);
    this.write(sample, series);
  }

  write(sample: Sample, series: Series | undefined, plugins?: readonly string[]): void {
    for (const writer of this.writers) {
      if (plugins && !plugins.some((plugin) => isNamed(writer, plugin))) continue;
      try {
        writer.write(sample, series);
      } catch (error) {
        this.trouble('samples could not be written', `${writer.name}: ${errorText(error)}`);
      }
    }
    if (series) this.memory.columns.show(series as CachedSeries, sample.meta);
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
    this.trouble(kind, decodeText(formatIdentifier(id)));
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
