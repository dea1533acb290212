import type { PluginReader } from './plugin.js';

/** By the name in LoadPlugin, in lower case. Only those in use are loaded. */
export const PLUGINS = new Map<string, () => Promise<{ default: PluginReader }>>([
  // Ways in.
  ['network', () => import('./network/plugin.js')],
  ['unixsock', () => import('./commands/unixsock.js')],
  ['exec', () => import('./exec/plugin.js')],
  ['http_listener', () => import('./http/plugin.js')],
  ['snmp', () => import('./snmp/plugin.js')],

  // Ways out.
  ['rrdtool', () => import('./rrd/rrdtool.js')],
  ['rrdcached', () => import('./rrd/rrdcached.js')],
  ['aggregation', () => import('./aggregation/plugin.js')],
  ['csv', () => import('./outputs/csv.js')],
  ['write_graphite', () => import('./outputs/graphite.js')],

  // Notifications.
  ['notify_email', () => import('./notifications/email.js')],
]);
