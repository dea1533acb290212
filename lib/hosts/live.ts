import { LiveConfig } from '../config/live.js';
import { hostsFile } from '../config/settings.js';
import type { HostsConfig } from './model.js';
import { parseHosts } from './parse.js';

/** hosts.cfg for a worker. Its faults are the daemon's to report. */
export function liveHosts(): LiveConfig<HostsConfig> {
  return new LiveConfig<HostsConfig>(hostsFile, (source) => ({ ...parseHosts(source), diagnostics: [] }));
}
