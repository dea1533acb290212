import { clientReport } from './client-report.js';
import { figuresOf } from './figures.js';
import { networkStatuses } from './network.js';
import { scriptStatuses } from './scripts.js';
import type { DemoHost, Site } from './site.js';

/** All that is sent about a host. While it is down, only the network tests speak. */
export function reportsOf(
  host: DemoHost,
  site: Site,
  timeSec: number,
): { statuses: string[]; client?: string | undefined } {
  const figures = figuresOf(host, timeSec);
  const network = networkStatuses(host, site, timeSec);
  if (figures.isDown) return { statuses: network };
  return {
    statuses: [...network, ...scriptStatuses(host, figures, timeSec)],
    client: host.role && clientReport(host, host.role, figures, timeSec, site.openedSec),
  };
}
