import { isIPv6 } from 'node:net';
import { UserError } from '../process/errors.js';

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Reads `HOST`, `HOST:PORT`, `:PORT`, a bare IPv6 address or `[IPV6]:PORT`. */
export function parseAddress(text: string, fallback: Address): Address {
  // Node takes 5 ms to prepare that test, so the usual forms avoid it.
  if (/:.*:/.test(text) && isIPv6(text)) return { host: text, port: fallback.port };
  const found = /^(?:\[([^\]]+)\]|([^:[\]\s]*))(?::(\d{1,5}))?$/.exec(text);
  const port = Number(found?.[3] ?? fallback.port);
  if (!found || !(port <= 65535)) {
    throw new UserError(`expected an address like 192.0.2.7:1984 or [2001:db8::7]:1984, but found "${text}"`);
  }
  return { host: (found[1] ?? found[2]) || fallback.host, port };
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export const socketType = (ip: string): 'udp4' | 'udp6' => (isIPv6(ip) ? 'udp6' : 'udp4');

/** A socket on `::` gives IPv4 senders in their IPv6 form. */
export const withoutMapping = (ip: string): string => ip.replace(/^::ffff:(?=\d+\.)/, '');
