import { setTimeout as sleep } from 'node:timers/promises';
import { Rulebook } from '../../lib/analysis/rulebook.js';
import { ofKind } from '../../lib/analysis/rules.js';
import { LiveConfig } from '../../lib/config/live.js';
import { configFile, ownHostNames } from '../../lib/config/settings.js';
import type { Shard } from '../../lib/hosts/shard.js';
import { usesNats } from '../../lib/nats/settings.js';
import { errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { collectdPluginsIn } from '../../lib/protocol/collectd-mark.js';
import { ComboSender } from '../../lib/protocol/combo-sender.js';
import { isSafeName } from '../../lib/protocol/names.js';
import { Keeper } from '../../lib/rrd/cache/keeper.js';
import { postsFor, shardTag } from '../../lib/rrd/cache/post.js';
import { finishFormer } from '../../lib/rrd/cache/stopped.js';
import { RrdStore } from '../../lib/rrd/cache/store.js';
import type { ChannelMessage } from '../transport/message.js';
import { orderIn, timeMsOf } from '../transport/orders.js';
import type { Worker } from '../transport/worker.js';
import { Courier } from './courier.js';
import { parseDefinitions } from './definitions.js';
import { storedName, toEntry } from './entry.js';
import { ExtraScript, type Origin } from './extra-script.js';
import type { Sample } from './handlers/handler.js';
import { modifiersFor } from './limits.js';
import type { Network } from './network.js';
import { Processor } from './processor.js';
import { Routes } from './routes.js';
import { Troubles } from './troubles.js';

interface RrdOptions {
  readonly folder: string;
  readonly channel: string;
  readonly shard: Shard;
  readonly group: string | undefined;
  readonly usesCache: boolean;
  readonly writesFiles: boolean;
  readonly processor: string | undefined;
  readonly extra: { readonly script: string; readonly names: readonly string[] } | undefined;
  /** How long closing may spend on scripts, and again on files. */
  readonly closingMs: number;
}

const TICK_MS = 1000;
/** For the workers of a former number of shards to end. */
const FORMER_MS = 60_000;

/** Stores the numbers of statuses and data messages. */
export class RrdWorker implements Worker {
  readonly columns: readonly string[];
  private readonly rulebook = new Rulebook();
  private readonly definitions = new LiveConfig(() => configFile('rrddefinitions.cfg'), parseDefinitions);
  private readonly sender = new ComboSender();
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private readonly routes: Routes;
  private readonly processor: Processor | undefined;
  private readonly script: ExtraScript | undefined;
  /** The first batch, where the folder has had another number of shards. Their samples must be written first. */
  private held: ChannelMessage[] | undefined;
  private isClosed = false;
  private sending: Promise<void> | undefined;

  private constructor(
    private readonly options: RrdOptions,
    private readonly keeper: Keeper,
    private readonly troubles: Troubles,
    private readonly courier: Courier | undefined,
    private readonly network: Network | undefined,
  ) {
    this.processor = options.processor === undefined ? undefined : new Processor(options.processor, troubles);
    this.script =
      options.extra &&
      new ExtraScript(options.extra.script, keeper.post.folder, troubles, (samples, origin) => {
        this.store(samples, origin);
        keeper.cache.commit(performance.now());
      });
    this.routes = new Routes(process.env, (host) => this.rulebook.host(host)?.items.INTERFACES, options.extra?.names);
    this.columns = this.routes.columns();
    this.definitions.current();
    if (postsFor(options.folder).some(({ shard }) => shard.count !== options.shard.count)) this.held = [];
  }

  static async create(options: RrdOptions): Promise<RrdWorker> {
    const troubles = new Troubles();
    const { folder, channel, shard, group, usesCache, writesFiles } = options;
    const store = new RrdStore(folder, troubles);
    const isOnNats = writesFiles && channel !== 'stdin' && usesNats();
    const network = isOnNats ? (await import('./network.js')).joinNetwork(folder, shard, group, troubles) : undefined;
    const keeper = await Keeper.open(store, channel + shardTag(shard), { usesCache });
    const hasPeers = writesFiles && (isOnNats || shard.count > 1);
    const courier = hasPeers ? new Courier(store, keeper.cache, shard, troubles, network?.dispatch) : undefined;
    return new RrdWorker(options, keeper, troubles, courier, network);
  }

  handle(message: ChannelMessage): void {
    if (this.held) return void this.held.push(message);
    const { marker, fields, body } = message;
    const [, , , , host = '', column = '', dataClass = '', color, flags] = fields;
    const timeMs = timeMsOf(message);
    const order = orderIn(message);
    if (this.courier) this.courier.heardMs = timeMs;
    if (marker === 'reload') this.rulebook.reload();
    else if (order && order.column === undefined) {
      const heard = { timeMs, host: order.host, newHost: order.newName };
      this.script?.follow(order.host, this.courier ? this.courier.destinationOf(heard) : order.newName);
      if (this.options.writesFiles) (this.courier ?? this.keeper.cache).carryOut(heard);
      // Purple repeats an old text, and collectd's values have files of their own.
    } else if (marker === 'data' || (marker === 'status' && color !== 'purple' && !collectdPluginsIn(body))) {
      if (!isSafeName(host)) throw new Error(`${JSON.stringify(host)} cannot be the name of a folder`);
      const isData = marker === 'data';
      const origin = { host, column, className: isData ? dataClass : (fields[16] ?? ''), timeMs };
      const handler = this.routes.handlerOf(column, !isData && flags?.includes('R'));
      if (handler === 'script') this.script?.add(body, structuredClone(origin));
      else if (handler) this.store(handler({ host, column, text: body }), origin);
    }
  }

  commit(): void | Promise<void> {
    if (this.held) return this.followFormer(this.held);
    this.keeper.cache.commit(performance.now());
    this.tick();
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.timer);
    await this.script?.close(this.options.closingMs);
    await Promise.all([this.courier?.close(), this.network?.close()]);
    this.keeper.close(this.options.closingMs);
    await this.sending;
    this.tick();
    await Promise.all([this.sending, this.processor?.close(), this.rulebook.close(), this.definitions.close()]);
  }

  private async followFormer(messages: readonly ChannelMessage[]): Promise<void> {
    const { folder, shard } = this.options;
    const [store, endMs] = [new RrdStore(folder, this.troubles), performance.now() + FORMER_MS];
    while (!(await finishFormer(store, shard.count)) && !this.isClosed && performance.now() < endMs) await sleep(200);
    // The batch must stay unconfirmed.
    if (this.isClosed) return new Promise(() => undefined);
    if (performance.now() >= endMs)
      log.warn(`another number of shards still has samples for ${folder}, which may be lost`);
    this.held = undefined;
    for (const message of messages) {
      try {
        this.handle(message);
      } catch (error) {
        warnThrottled('worker-message', `skipped a ${message.marker} message: ${errorText(error)}`);
      }
    }
    return this.commit();
  }

  private store(samples: readonly Sample[], { host, column, className, timeMs }: Origin): void {
    const timeSec = Math.floor(timeMs / 1000);
    if (samples.length === 0) return;
    const { retentionOf } = this.definitions.current();
    const [usual, nowMs] = [retentionOf(column), performance.now()];
    for (const sample of samples) {
      this.processor?.add(host, sample, timeSec);
      try {
        const entry = toEntry(sample, timeSec, sample.stepSec ? retentionOf(column, sample.stepSec) : usual);
        if (this.options.writesFiles) this.keeper.cache.add(host, storedName(sample.file), entry, timeMs, nowMs);
      } catch (error) {
        this.troubles.note('lost', `cannot store ${host}/${sample.file}: ${errorText(error)}`);
      }
    }
    if (!this.rulebook.all().some(({ kind }) => kind === 'DS')) return;
    this.sender.add(modifiersFor(host, samples, ofKind(this.rulebook.rulesFor(host, className, timeSec), 'DS')));
  }

  /** The daemon may be away. Storing does not wait for it, since the next sample raises the same again. */
  private tick(): void {
    this.processor?.flush();
    const troubles = this.troubles.due(performance.now());
    const server = troubles && ownHostNames().find((name) => this.rulebook.host(name));
    if (server) this.sender.add([`modify ${server}.xymond yellow rrd-${this.options.channel} ${troubles}\n`]);
    this.sending ??= this.sender
      .flush(0)
      .catch((error: unknown) => warnThrottled('rrd-send', errorText(error)))
      .finally(() => (this.sending = undefined));
  }
}
