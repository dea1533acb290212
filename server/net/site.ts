import type { Diagnostic } from '../../lib/config/diagnostics.js';
import { isOnNetwork, readHostLines } from '../../lib/hosts/listed.js';
import type { Host } from '../../lib/hosts/model.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { isInService } from '../../lib/hosts/periods.js';
import { log } from '../../lib/process/log.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { protocolSources } from '../../lib/protocol/services.js';
import type { NetOptions } from './options.js';
import { planHost } from './plan/host-plan.js';
import type { HostPlan } from './plan/model.js';
import { parseProtocols } from './plan/protocols.js';

export interface Plans {
  readonly reported: readonly HostPlan[];
  /** Hosts on which the named ones depend. They are tested, so that a retest has the colours of a full run. */
  readonly consulted: readonly HostPlan[];
  readonly listed: ReadonlyMap<Bytes, Host>;
  readonly diagnostics: readonly Diagnostic[];
}

export function readProtocols(): ReturnType<typeof parseProtocols> {
  return parseProtocols(protocolSources());
}

/** With no `names`, all the hosts of this network. */
export async function planTests(
  names: readonly string[],
  asksDaemon: boolean,
  options: NetOptions,
  nowSec: number,
): Promise<Plans> {
  const source = await readHostLines(asksDaemon, ['netinclude']);
  const { hosts: listed } = parseHosts(source);
  const { services, diagnostics } = readProtocols();
  diagnostics.push(...source.diagnostics);
  const isHere = (host: Host): boolean =>
    isInService(host, nowSec) && isOnNetwork(host, options.network, options.testsUntagged);
  const named = names.flatMap((name) => {
    const host = listed.get(encodeText(name).toLowerCase());
    if (!host) log.warn(`${name} is not in hosts.cfg`);
    else if (!isHere(host)) log.warn(`${name} is not tested from here; see its NET:, NOTBEFORE: and NOTAFTER: tags`);
    return host ?? [];
  });
  const chosen = new Set(names.length ? named : listed.values());
  const reported = [...chosen].filter(isHere).map((host) => planHost(host, services, options, diagnostics));
  const needed = reported
    .flatMap(({ ping, depends }) => [...(ping?.routers ?? []), ...[...depends.values()].flat()])
    .flatMap((name) => listed.get(name.replace(/\/.*/, '').toLowerCase()) ?? []);
  const consulted = [...new Set(needed)]
    .filter((host) => !chosen.has(host) && isHere(host))
    .map((host) => planHost(host, services, options, []));
  return { reported, consulted, listed, diagnostics };
}
