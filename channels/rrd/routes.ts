import { log } from '../../lib/process/log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { readColumnMap } from '../../lib/rrd/column-map.js';
import { addonHandlers } from './handlers/addons/index.js';
import { counts } from './handlers/counts.js';
import { cpu } from './handlers/cpu.js';
import { disk } from './handlers/disk.js';
import { derive, gauge, type Handler } from './handlers/handler.js';
import { ifstat } from './handlers/ifstat.js';
import { iostat } from './handlers/iostat.js';
import { memory } from './handlers/memory.js';
import { ncv } from './handlers/ncv.js';
import { netstat } from './handlers/netstat.js';
import { network } from './handlers/network.js';
import { devmon, trends } from './handlers/self-described.js';
import { xymond, xymongen, xymonnet, xymonproxy } from './handlers/server.js';
import { apache, mailq, ntpstat, temperature } from './handlers/services.js';
import { vmstat } from './handlers/vmstat.js';

/** Xymon has handlers by these names, and we have none. */
const LEFT_OUT = ['paging', 'mdc', 'cics', 'getvis', 'maxuser', 'nparts'];

function builtInHandlers(
  env: NodeJS.ProcessEnv,
  interfacesOf: (host: Bytes) => Bytes | undefined,
): Map<string, Handler> {
  const addons = addonHandlers(env);
  const plain = disk(env);
  // Two add-ons report to the disk column too, in tables of their own.
  const df: Handler = (report) => {
    const script = /(netapp|dbcheck)\.pl/.exec(report.text)?.[1];
    return ((script && addons[script === 'netapp' ? 'quotas' : 'tblspace']) || plain)(report);
  };
  return new Map(
    Object.entries({
      ...addons,
      ...{ la: cpu, disk: df, inode: df, qtree: df, memory, vmstat, netstat, ifstat: ifstat(interfacesOf), iostat },
      proccounts: counts('processes', gauge('count')),
      portcounts: counts('ports', gauge('count')),
      linecounts: counts('lines', derive('count')),
      deltacounts: counts('deltalines', gauge('count')),
      filesizes: counts('filesizes', gauge('size')),
      ...{ tcp: network, ncv: ncv(env), trends, devmon, apache, ntpstat, temperature, mailq },
      ...{ xymond, xymongen, xymonnet, xymonproxy },
      ...{ hobbitd: xymond, bbgen: xymongen, bbtest: xymonnet, bbproxy: xymonproxy },
    }),
  );
}

/** Which handler takes a column or a data message. A name that TEST2RRD lacks is its own handler's. */
export class Routes {
  private readonly names: Map<string, string>;
  private readonly handlers: Map<string, Handler | 'script'>;

  /** The script gets those of `scriptNames` that no built-in handler has. */
  constructor(
    env: NodeJS.ProcessEnv,
    interfacesOf: (host: Bytes) => Bytes | undefined,
    scriptNames: readonly string[] = [],
  ) {
    this.names = readColumnMap(env);
    this.handlers = builtInHandlers(env, interfacesOf);
    for (const name of scriptNames) {
      const mapped = this.names.get(name.toLowerCase()) ?? name;
      if (typeof this.handlers.get(mapped.toLowerCase()) === 'function')
        log.warn(`--extra-tests: ${name} goes to the built-in ${mapped}`);
      else this.handlers.set(name.toLowerCase(), 'script');
    }
    const unserved = [...this.names.values()].filter((name) => LEFT_OUT.includes(name) && !this.handlers.has(name));
    if (unserved.length)
      log.info(`TEST2RRD: there is no handler for ${unserved.join(', ')}, so nothing is stored for them`);
  }

  /** In lower case: all for which there is a handler. */
  columns(): string[] {
    return [...new Set([...this.names.keys(), ...this.handlers.keys()])].filter((column) => this.handlerOf(column));
  }

  /** The time of a reverse test is that of a failure, so TEST2RRD must not take it for a network test. */
  handlerOf(column: Bytes, isReverseTest = false): Handler | 'script' | undefined {
    const key = column.toLowerCase();
    return this.handlers.get(isReverseTest ? key : (this.names.get(key)?.toLowerCase() ?? key));
  }
}
