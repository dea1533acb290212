// The network plugin: collectd's binary protocol over UDP, in and out.
import type { Bus, Globals, PluginReader, Running } from '../plugin.js';
import { Inlet } from './inlet.js';
import { type NetworkOptions, readOptions } from './options.js';
import { Receiver, resolveListeners } from './receiver.js';
import { Sender } from './sender.js';
import { statsSamples } from './stats.js';

function inletFigures(inlet: Inlet, { counts }: Receiver): Record<string, number> {
  const { byQueue, byKernel } = inlet.countDrops();
  return {
    'Packets received': counts.packets,
    'Values in those packets': counts.accepted + counts.rejected,
    'Packets waiting': inlet.backlog.packets,
    'Packets lost in the queue': byQueue,
    ...(byKernel !== undefined && { 'Packets lost in the kernel': byKernel }),
  };
}

function senderFigures({ counts }: Sender): Record<string, number> {
  return {
    'Packets passed on': counts.packets,
    'Values passed on': counts.accepted,
    'Values not passed on': counts.rejected,
  };
}

async function start(options: NetworkOptions, globals: Globals, bus: Bus): Promise<Running> {
  const bindings = await resolveListeners(options.listeners, bus);
  const sender = new Sender(options, bus);
  const receiver = new Receiver(options.listeners, globals, bus, (sample) => sender.isEcho(sample));
  const inlet = bindings.length > 0 ? new Inlet(bindings, bus, (batch) => receiver.take(batch)) : undefined;
  await inlet?.listening().catch(async (error: unknown) => {
    await sender.close();
    throw error;
  });
  const reportStats = (): void => {
    const queued = inlet?.backlog.packets ?? 0;
    for (const each of statsSamples(receiver.counts, sender.counts, queued, globals, Date.now() / 1000))
      bus.dispatch(each);
  };
  const timer = options.reportsStats ? setInterval(reportStats, globals.intervalSec * 1000) : undefined;
  const sends = options.servers.length > 0;
  return {
    writers: sends ? [sender] : [],
    notify: (notification) => sender.notify(notification),
    figures: () => ({ ...(inlet && inletFigures(inlet, receiver)), ...(sends && senderFigures(sender)) }),
    async close() {
      clearInterval(timer);
      await inlet?.close();
      await sender.close();
    },
  };
}

const readNetwork: PluginReader = (section, globals) => {
  const options = readOptions(section, globals.baseDir);
  return (bus) => start(options, globals, bus);
};

export default readNetwork;
