// Which sockets an address and an Interface call for. Node cannot tie a socket to a device, so for unicast an
// interface stands for its addresses.
import { BlockList, isIPv6 } from 'node:net';
import type { NetworkInterfaceInfo } from 'node:os';
import type { Address } from '../../../lib/protocol/address.js';

type Interfaces = NodeJS.Dict<readonly Pick<NetworkInterfaceInfo, 'address'>[]>;

const MULTICAST = new BlockList();
MULTICAST.addSubnet('224.0.0.0', 4);
MULTICAST.addSubnet('ff00::', 8, 'ipv6');

export const isMulticast = (ip: string): boolean => MULTICAST.check(ip, isIPv6(ip) ? 'ipv6' : 'ipv4');
export const isWildcard = (ip: string): boolean => /^[0.:]+$/.test(ip);
const isLinkLocal = (ip: string): boolean => /^(?:fe80|ff.[12]):[^%]*$/i.test(ip);

/** A Listen or a Server. For the functions here, its `host` must have been resolved to an IP address. */
export interface Endpoint extends Address {
  readonly interfaceName: string | undefined;
}

const scoped = (ip: string, name: string | undefined): string => (name && isLinkLocal(ip) ? `${ip}%${name}` : ip);

/** Those of the same family as `host`. If there are none, the kernel chooses. */
export function interfaceAddresses({ host, interfaceName }: Endpoint, interfaces: Interfaces): string[] {
  const all = interfaceName === undefined ? [] : (interfaces[interfaceName] ?? []);
  return all
    .filter(({ address }) => isIPv6(address) === isIPv6(host))
    .map(({ address }) => scoped(address, interfaceName));
}

/** As Node's multicast calls name an interface. */
function multicastInterface(endpoint: Endpoint, interfaces: Interfaces): string | undefined {
  const [first] = interfaceAddresses(endpoint, interfaces);
  return first && isIPv6(first) ? `::%${endpoint.interfaceName ?? ''}` : first;
}

export interface Binding extends Address {
  /** The place of its Listen among the others. */
  readonly listener: number;
  readonly membership: { readonly group: string; readonly through: string | undefined } | undefined;
  /** Only where it must be, so that a collectd that still runs is noticed. */
  readonly sharesPort: boolean;
  /** Otherwise `::` takes IPv4 as well. */
  readonly isIPv6Only: boolean;
}

export function planBindings(
  addresses: readonly (Endpoint & Pick<Binding, 'listener'>)[],
  interfaces: Interfaces,
): Binding[] {
  const bindings = addresses.flatMap((each) => {
    const { host, port, listener, interfaceName } = each;
    const membership = isMulticast(host) ? { group: host, through: multicastInterface(each, interfaces) } : undefined;
    const own = isWildcard(host) ? interfaceAddresses(each, interfaces) : [];
    const hosts = own.length > 0 ? own : [scoped(host, interfaceName)];
    return hosts.map((ip) => ({ host: ip, port, listener, membership }));
  });
  return bindings.map((binding) => {
    const samePort = bindings.filter(({ port }) => port === binding.port);
    const areFamiliesApart = samePort.some(({ host }) => host === '0.0.0.0');
    const isIPv6Only = areFamiliesApart && isIPv6(binding.host);
    const rivals = samePort.filter(({ host }) => !areFamiliesApart || isIPv6(host) === isIPv6(binding.host));
    const overlaps = rivals.length > 1 && rivals.some(({ host }) => isWildcard(host));
    return { ...binding, isIPv6Only, sharesPort: overlaps || binding.membership !== undefined };
  });
}

export interface Route {
  readonly to: string;
  readonly from: string | undefined;
  readonly multicastThrough: string | undefined;
}

export function planRoute(server: Endpoint, bindAddress: string | undefined, interfaces: Interfaces): Route {
  const to = scoped(server.host, server.interfaceName);
  if (isMulticast(server.host))
    return { to, from: bindAddress, multicastThrough: multicastInterface(server, interfaces) };
  const fitting = interfaceAddresses(server, interfaces).find((ip) => ip.includes('%') === to.includes('%'));
  return { to, from: bindAddress ?? fitting, multicastThrough: undefined };
}
