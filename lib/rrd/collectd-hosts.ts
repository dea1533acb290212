// Which folder of DataDir is a host's. Only hosts.cfg decides: a status could name one that its viewer may not see.
import { withoutDomain } from '../hosts/domain.js';
import type { Host, HostsConfig } from '../hosts/model.js';
import type { Bytes } from '../protocol/bytes.js';

interface Index {
  readonly byAlias: ReadonlyMap<Bytes, ReadonlySet<Host>>;
  readonly byShortName: ReadonlyMap<Bytes, ReadonlySet<Host>>;
}

const indexes = new WeakMap<HostsConfig, Index>();

const lower = (name: Bytes): Bytes => name.toLowerCase();

function indexOf(config: HostsConfig): Index {
  const hostsBy = (keyOf: (host: Host) => Bytes): Map<Bytes, Set<Host>> => {
    const found = new Map<Bytes, Set<Host>>();
    for (const host of config.hosts.values()) found.set(keyOf(host), (found.get(keyOf(host)) ?? new Set()).add(host));
    return found;
  };
  const index = indexes.get(config) ?? {
    byAlias: hostsBy(({ items }) => lower(items.CLIENTALIAS ?? '')),
    byShortName: hostsBy(({ name }) => withoutDomain(name)),
  };
  indexes.set(config, index);
  return index;
}

/** A folder that several hosts could claim alike is nobody's. */
function ownerOf(config: HostsConfig, folder: Bytes): Host | undefined {
  const { byAlias, byShortName } = indexOf(config);
  const [claimant, rival] = byAlias.get(lower(folder)) ?? byShortName.get(withoutDomain(folder)) ?? [];
  return config.hosts.get(lower(folder)) ?? (rival ? undefined : claimant);
}

/** The names that a host's folder is likely to get. */
export function ownNames(config: HostsConfig, name: Bytes): Bytes[] {
  const alias = config.hosts.get(lower(name))?.items.CLIENTALIAS;
  return alias ? [name, alias] : [name];
}

export function chooseFolder(config: HostsConfig, name: Bytes, folders: readonly Bytes[]): Bytes | undefined {
  const host = config.hosts.get(lower(name));
  const candidates = [
    ...ownNames(config, name).flatMap((own) => [
      ...folders.filter((folder) => folder === own),
      ...folders.filter((folder) => lower(folder) === lower(own)),
    ]),
    ...(host ? folders.filter((folder) => withoutDomain(folder) === withoutDomain(name)).sort() : []),
  ];
  return candidates.find((folder) => ownerOf(config, folder) === host);
}
