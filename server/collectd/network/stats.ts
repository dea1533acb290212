import type { Kind, Sample } from '../model.js';
import type { Globals } from '../plugin.js';

/** Of one direction. The last two count values. */
export interface Traffic {
  readonly octets: number;
  readonly packets: number;
  readonly accepted: number;
  readonly rejected: number;
}

/** The series of ReportStats, under collectd's names. */
export function statsSamples(rx: Traffic, tx: Traffic, queued: number, globals: Globals, timeSec: number): Sample[] {
  const { hostname: host, intervalSec, types } = globals;
  const sample = (type: string, typeInstance: string, kind: Kind, values: number[]): Sample => ({
    id: { host, plugin: 'network', pluginInstance: '', type, typeInstance },
    timeSec,
    intervalSec,
    sources: types.fit(
      type,
      values.map(() => kind),
      values.length === 2 ? ['rx', 'tx'] : undefined,
    ),
    values,
    meta: undefined,
  });
  return [
    sample('if_octets', '', 'DERIVE', [rx.octets, tx.octets]),
    sample('if_packets', '', 'DERIVE', [rx.packets, tx.packets]),
    sample('total_values', 'dispatch-accepted', 'DERIVE', [rx.accepted]),
    sample('total_values', 'dispatch-rejected', 'DERIVE', [rx.rejected]),
    sample('total_values', 'send-accepted', 'DERIVE', [tx.accepted]),
    sample('total_values', 'send-rejected', 'DERIVE', [tx.rejected]),
    sample('queue_length', '', 'GAUGE', [queued]),
  ];
}
