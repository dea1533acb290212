import { Rulebook } from '../../lib/analysis/rulebook.js';
import { ofKind } from '../../lib/analysis/rules.js';
import { LiveConfig } from '../../lib/config/live.js';
import { configFile, ownHostNames } from '../../lib/config/settings.js';
import { errorText } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, detach } from '../../lib/protocol/bytes.js';
import { isSafeName } from '../../lib/protocol/names.js';
import { Outbox } from '../../lib/protocol/outbox.js';
import type { ChannelMessage } from '../transport/message.js';
import type { Worker } from '../transport/worker.js';
import { parseDefinitions } from './definitions.js';
import { storedName, toEntry } from './entry.js';
import { ExtraScript } from './extra-script.js';
import type { Sample } from './handlers/handler.js';
import { Keeper } from './keeper.js';
import { modifiersFor } from './limits.js';
import { Processor } from './processor.js';
import { Routes } from './routes.js';
import { Troubles } from './troubles.js';

export interface RrdOptions {
  readonly folder: string;
  readonly channel: string;
  readonly usesCache: boolean;
  readonly writesFiles: boolean;
  readonly processor: string | undefined;
  readonly extra: { readonly script: string; readonly names: readonly string[] } | undefined;
  /** How long closing may spend on scripts, and again on files. */
  readonly closingMs: number;
}

/** Where and when samples belong. */
interface Origin {
  readonly column: Bytes;
  readonly className: Bytes;
  readonly timeSec: number;
}

/** A slow script holds a batch for this long. After that, a `kill -9` would cost its samples. */
const SCRIPT_PATIENCE_MS = 1000;
const TICK_MS = 1000;

/** Stores the numbers of statuses and data messages. */
export class RrdWorker implements Worker {
  readonly columns: readonly string[];
  private readonly rulebook = new Rulebook();
  private readonly definitions = new LiveConfig(() => configFile('rrddefinitions.cfg'), parseDefinitions);
  private readonly outbox = new Outbox();
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private readonly routes: Routes;
  private readonly processor: Processor | undefined;
  private readonly script: ExtraScript | undefined;
  private sending: Promise<void> | undefined;

  private constructor(
    private readonly options: RrdOptions,
    private readonly keeper: Keeper | undefined,
    private readonly troubles: Troubles,
  ) {
    this.processor = options.processor === undefined ? undefined : new Processor(options.processor, troubles);
    this.script = options.extra && new ExtraScript(options.extra.script, troubles);
    this.routes = new Routes(process.env, (host) => this.rulebook.host(host)?.items.INTERFACES, options.extra?.names);
    this.columns = this.routes.columns();
    this.definitions.current();
  }

  static async create(options: RrdOptions): Promise<RrdWorker> {
    const { folder, channel, usesCache, writesFiles } = options;
    const troubles = new Troubles();
    return new RrdWorker(
      options,
      writesFiles ? await Keeper.open(folder, channel, usesCache, troubles) : undefined,
      troubles,
    );
  }

  handle({ marker, fields, body }: ChannelMessage): void {
    const [, time = '', , first = '', host = '', column = '', dataClass = '', color, flags] = fields;
    const timeSec = Math.floor(Number(time));
    if (!(timeSec > 10 && timeSec < 2 ** 40)) throw new Error(`expected a time, but found "${time}"`);
    if (marker === 'reload') this.rulebook.reload();
    else if (marker === 'drophost') {
      this.script?.follow(first);
      this.keeper?.cache.dropHost(checked(first), time);
    } else if (marker === 'renamehost') {
      this.script?.follow(first, checked(host));
      this.keeper?.cache.renameHost(checked(first), checked(host), timeSec);
      // Purple repeats an old text.
    } else if (marker === 'data' || (marker === 'status' && color !== 'purple')) {
      const isData = marker === 'data';
      const report = { host: checked(host), column, text: body };
      const origin = { column: detach(column), className: detach(isData ? dataClass : (fields[16] ?? '')), timeSec };
      const handler = this.routes.handlerOf(column, !isData && flags?.includes('R'));
      if (handler === 'script') this.script?.add(report, (name, samples) => this.store(name, samples, origin));
      else if (handler) this.store(host, handler(report), origin);
    }
  }

  async commit(): Promise<void> {
    await this.script?.settle(SCRIPT_PATIENCE_MS);
    this.keeper?.cache.commit(performance.now());
    this.tick();
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.script?.settle(this.options.closingMs);
    this.keeper?.close(this.options.closingMs);
    await this.sending;
    this.tick();
    await Promise.all([this.sending, this.processor?.close(), this.rulebook.close(), this.definitions.close()]);
  }

  private store(host: Bytes, samples: readonly Sample[], { column, className, timeSec }: Origin): void {
    if (samples.length === 0) return;
    const { retentionOf } = this.definitions.current();
    for (const sample of samples) {
      this.processor?.add(host, sample, timeSec);
      try {
        const entry = toEntry(sample, timeSec, retentionOf(column, sample.stepSec));
        this.keeper?.cache.add(host, storedName(sample.file), entry, performance.now());
      } catch (error) {
        this.troubles.note('lost', `cannot store ${host}/${sample.file}: ${errorText(error)}`);
      }
    }
    if (!this.rulebook.all().some(({ kind }) => kind === 'DS')) return;
    this.outbox.add(modifiersFor(host, samples, ofKind(this.rulebook.rulesFor(host, className, timeSec), 'DS')));
  }

  /** The daemon may be away. Storing does not wait for it, since the next sample raises the same again. */
  private tick(): void {
    this.processor?.flush();
    const troubles = this.troubles.due(performance.now());
    const server = troubles && ownHostNames().find((name) => this.rulebook.host(name));
    if (server) this.outbox.add([`modify ${server}.xymond yellow rrd-${this.options.channel} ${troubles}\n`]);
    this.sending ??= this.outbox
      .flush(0)
      .catch((error: unknown) => warnThrottled('rrd-send', errorText(error)))
      .finally(() => (this.sending = undefined));
  }
}

function checked(host: Bytes): Bytes {
  if (!isSafeName(host)) throw new Error(`${JSON.stringify(host)} cannot be the name of a folder`);
  return host;
}
