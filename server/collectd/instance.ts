import { errorText } from '../../lib/process/errors.js';
import type { Configuration, PluginSetup } from './config/read.js';
import type { Memory } from './memory.js';
import { Pipeline } from './pipeline.js';
import type { Running } from './plugin.js';

/** These take samples in. They start after the writers and stop before them, so that no sample finds a writer missing. */
const INPUTS = ['network', 'exec', 'unixsock', 'http_listener', 'snmp'];

const startOrder = ({ name }: PluginSetup): number => INPUTS.indexOf(name);

/** One configuration at work. */
export class Instance {
  readonly pipeline: Pipeline;
  readonly running: Running[] = [];
  private readonly timers: NodeJS.Timeout[] = [];

  private constructor(
    readonly configuration: Configuration,
    private readonly memory: Memory,
  ) {
    this.pipeline = new Pipeline(configuration, memory);
  }

  /** Starts all of its plugins, or none. */
  static async start(configuration: Configuration, memory: Memory, first?: Running): Promise<Instance> {
    const instance = new Instance(configuration, memory);
    if (first) instance.pipeline.join(first);
    try {
      for (const plugin of configuration.plugins.toSorted((a, b) => startOrder(a) - startOrder(b)))
        await instance.add(plugin);
    } catch (error) {
      await instance.close();
      throw error;
    }
    if (configuration.reportsCacheSize)
      instance.every(configuration.globals.intervalSec, () => instance.reportCacheSize());
    return instance;
  }

  async close(): Promise<void> {
    this.timers.forEach(clearInterval);
    for (const running of this.running.splice(0).reverse()) await this.guarded(() => running.close?.());
  }

  private async add({ name, start, flush }: PluginSetup): Promise<void> {
    const running = await start(this.pipeline);
    this.running.push(running);
    this.pipeline.join(running);
    if (flush) this.every(flush.everySec, () => this.pipeline.flush({ olderThanSec: flush.olderThanSec }, name));
  }

  private every(seconds: number, work: () => void | Promise<void>): void {
    this.timers.push(setInterval(() => void this.guarded(work), Math.min(seconds * 1000, 2 ** 31 - 1)));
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
