import { BlockList, isIP, SocketAddress } from 'node:net';
import { UserError } from '../process/errors.js';
import { withoutMapping } from './address.js';

const MOST_CACHED = 100_000;

export interface SenderList {
  has(address: string): boolean;
}

/** One spelling for each address. An IPv4 client of an IPv6 socket counts as IPv4. */
export function canonicalAddress(address: string): string {
  if (!address.includes(':') || !isIP(address)) return address;
  return withoutMapping(new SocketAddress({ address, family: 'ipv6' }).address);
}

/** Reads `192.0.2.7,10.0.0.0/8,2001:db8::/32`. A slip here opens or shuts the server, so it stops the start. */
export function parseSenderList(text: string, option: string): SenderList {
  const blocks = new BlockList();
  for (const entry of text.split(',').filter(Boolean)) {
    const [, address = '', bits] = /^\[?([^/\]]+)\]?(?:\/(\d+))?$/.exec(entry.trim()) ?? [];
    const allBits = isIP(address) === 4 ? 32 : 128;
    if (!isIP(address) || Number(bits) > allBits) {
      throw new UserError(`${option} takes addresses like 192.0.2.7 or 10.0.0.0/8, but found "${entry}"`);
    }
    blocks.addSubnet(address, Number(bits ?? allBits), allBits === 32 ? 'ipv4' : 'ipv6');
  }
  // A check costs as much as taking in a status.
  const cache = new Map<string, boolean>();
  return {
    has(address) {
      let isListed = cache.get(address);
      if (isListed === undefined) {
        if (cache.size >= MOST_CACHED) cache.clear();
        cache.set(address, (isListed = blocks.check(address, address.includes(':') ? 'ipv6' : 'ipv4')));
      }
      return isListed;
    },
  };
}
