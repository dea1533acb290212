import { errorText } from '../../lib/process/errors.js';
import type { Configuration, PluginSetup } from './config/read.js';
import type { Memory } from './memory.js';
import { Pipeline } from './pipeline.js';
import type { Running } from './plugin.js';

/** These take samples in. They start after the writers and stop before them, so that no sample finds a writer missing. */
const INPUTS = ['network', 'exec', 'unixsock', 'http_listener', 'snmp'];

const startOrder = ({ name }: PluginSetup): number => INPUTS.indexOf(name);

interface Started {
  readonly setup: PluginSetup;
  readonly running: Running;
  readonly flushing: NodeJS.Timeout | undefined;
}

/** The plugins at work, and the pipeline between them. */
export class Instance {
  readonly pipeline: Pipeline;
  private started: Started[] = [];
  private reporting: NodeJS.Timeout | undefined;

  private constructor(
    public configuration: Configuration,
    private readonly memory: Memory,
    private readonly guests: readonly Running[],
  ) {
    this.pipeline = new Pipeline(configuration, memory);
  }

  /** Starts all of its plugins, or none. `guests` run beside them. */
  static async start(configuration: Configuration, memory: Memory, ...guests: Running[]): Promise<Instance> {
    const instance = new Instance(configuration, memory, guests);
    await instance.change(configuration).catch(async (error: unknown) => {
      await instance.close();
      throw error;
    });
    return instance;
  }

  get running(): Running[] {
    return this.started.map(({ running }) => running);
  }

  /** Plugins whose options are the same run on, so that an edited threshold costs no packet. */
  async change(next: Configuration): Promise<void> {
    await this.stopAllBut(next.plugins);
    this.configuration = next;
    this.connect();
    for (const setup of next.plugins.toSorted((a, b) => startOrder(a) - startOrder(b))) {
      if (this.started.some((each) => each.setup.fingerprint === setup.fingerprint)) continue;
      const { name, start, flush } = setup;
      const running = await start(this.pipeline);
      const flushing =
        flush && this.every(flush.everySec, () => this.pipeline.flush({ olderThanSec: flush.olderThanSec }, name));
      this.started.push({ setup, running, flushing });
      this.connect();
    }
    if (next.reportsCacheSize) this.reporting = this.every(next.globals.intervalSec, () => this.reportCacheSize());
  }

  close(): Promise<void> {
    return this.stopAllBut([]);
  }

  private async stopAllBut(kept: readonly PluginSetup[]): Promise<void> {
    clearInterval(this.reporting);
    for (const each of this.started.toSorted((a, b) => startOrder(a.setup) - startOrder(b.setup)).reverse()) {
      if (kept.some(({ fingerprint }) => fingerprint === each.setup.fingerprint)) continue;
      clearInterval(each.flushing);
      await this.guarded(() => each.running.close?.());
      this.started = this.started.filter((other) => other !== each);
      this.connect();
    }
  }

  private connect(): void {
    this.pipeline.use(this.configuration, [...this.guests, ...this.running]);
  }

  private every(seconds: number, work: () => void | Promise<void>): NodeJS.Timeout {
    return setInterval(() => void this.guarded(work), Math.min(seconds * 1000, 2 ** 31 - 1));
  }

  private async guarded(work: () => void | Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.pipeline.trouble('flushes failed', errorText(error));
    }
  }

  private reportCacheSize(): void {
    const { hostname, intervalSec, types } = this.configuration.globals;
    this.pipeline.dispatch({
      id: { host: hostname, plugin: 'collectd', pluginInstance: 'cache', type: 'cache_size', typeInstance: '' },
      timeSec: Date.now() / 1000,
      intervalSec,
      sources: types.fit('cache_size', ['GAUGE']),
      values: [this.memory.cache.size],
      meta: undefined,
    });
  }
}
