import { numberNamed } from '../../../lib/net/system-tables.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Section } from '../config/section.js';
import type { DataSource, Series } from '../model.js';
import { general } from '../numbers.js';
import type { Bus, PluginReader, Writer } from '../plugin.js';
import { type Naming, readNaming } from './graphite-names.js';
import { type Destination, GraphiteSender } from './graphite-sender.js';
import { formatValues, type ValueStyle } from './values.js';

interface Node {
  readonly name: string;
  readonly destination: Destination;
  readonly naming: Naming;
  readonly style: ValueStyle;
}

const formatGauge = (value: number): string =>
  Number.isInteger(value) && Math.abs(value) < 1e15 ? String(value) : general(value, 15);

function readPort(option: Section): number | undefined {
  const text = option.text();
  if (text === undefined) return undefined;
  const port = /^\d+$/.test(text) ? Number(text) : numberNamed('/etc/services', text);
  return port && port <= 65535 ? port : option.refuse('a port from 1 to 65535, or the name of a service');
}

function readNode(block: Section): Node {
  const portOption = block.option('Port');
  const host = block.option('Host')?.decodedText() || 'localhost';
  const port = (portOption && readPort(portOption)) ?? 2003;
  const protocol = block.option('Protocol')?.choice(['tcp', 'udp']) ?? 'tcp';
  return {
    name: (block.item.values.length > 0 ? block.decodedText() : undefined) ?? `${host}/${port}/${protocol}`,
    destination: {
      address: { host, port },
      protocol,
      reconnectSec: block.option('ReconnectInterval')?.number(0) || Infinity,
      reportsErrors: block.option('LogSendErrors')?.flag() ?? true,
    },
    naming: readNaming(block),
    style: { storesRates: block.option('StoreRates')?.flag() ?? true, formatGauge },
  };
}

function writerFor({ name, naming, style }: Node, sender: GraphiteSender, bus: Bus): Writer {
  const known = new WeakMap<Series, { readonly sources: readonly DataSource[]; readonly metrics: Bytes[] }>();
  return {
    name: `write_graphite/${name}`,
    write(sample, series) {
      const { id, sources } = sample;
      const hasOwnName = id === series?.id;
      let entry = hasOwnName ? known.get(series) : undefined;
      if (entry?.sources !== sources) {
        entry = { sources, metrics: naming(id, sources) };
        if (hasOwnName) known.set(series, entry);
      }
      const values = formatValues(sample, series, bus, style);
      const timeSec = Math.round(sample.timeSec);
      for (const [index, metric] of entry.metrics.entries())
        sender.add(`${metric} ${values[index] ?? ''} ${timeSec}\r\n`);
    },
    flush: () => sender.flush(),
  };
}

const readGraphite: PluginReader = (section) => {
  const blocks = section.all('Node', 'Carbon');
  if (blocks.length === 0) section.complain('write_graphite sends nothing without a Node block', 'warning');
  // With a faulty Host or Prefix, values would go to the wrong place.
  const nodes = blocks.flatMap((block) => block.wholeOrNothing(readNode) ?? []);
  return (bus) => {
    const running = nodes.map((node) => ({ node, sender: new GraphiteSender(node.destination, bus) }));
    return {
      writers: running.map(({ node, sender }) => writerFor(node, sender, bus)),
      figures: () => ({
        'Graphite lines sent': running.reduce((sum, { sender }) => sum + sender.sentCount, 0),
        'Graphite lines waiting': running.reduce((sum, { sender }) => sum + sender.waitingCount, 0),
      }),
      async close() {
        await Promise.all(running.map(({ sender }) => sender.close()));
      },
    };
  };
};

export default readGraphite;
