// Looks a name up as the system would, but on no thread that a slow name could hold.
import type { Resolver } from 'node:dns/promises';
import { errorCode, errorText } from '../process/errors.js';
import { systemTable } from './system-tables.js';

const REASONS: Record<string, string> = {
  ENOTFOUND: 'no such name',
  ENODATA: 'it has no address',
  ETIMEOUT: 'no answer in time',
  ECANCELLED: 'no answer in time',
};

export function lookupFault(error: unknown): string {
  return REASONS[errorCode(error) ?? ''] ?? errorCode(error) ?? errorText(error);
}

export function listedAddresses(): Map<string, string[]> {
  const listed = new Map<string, string[]>();
  for (const [ip = '', ...names] of systemTable('/etc/hosts')) {
    for (const name of names) listed.set(name.toLowerCase(), [...(listed.get(name.toLowerCase()) ?? []), ip]);
  }
  return listed;
}

/** The name in each search domain of resolv.conf, and by itself. */
function spellings(name: string): string[] {
  const domains =
    systemTable('/etc/resolv.conf')
      .findLast(([word]) => word === 'search' || word === 'domain')
      ?.slice(1) ?? [];
  const qualified = domains.map((domain) => `${name}.${domain}`);
  return name.includes('.') ? [name, ...qualified] : [...qualified, name];
}

export async function askServers(resolver: Resolver, name: string, family: number): Promise<string> {
  let last: unknown = new Error(REASONS.ENODATA);
  for (const spelling of spellings(name)) {
    for (const type of family === 6 ? ['AAAA', 'A'] : ['A', 'AAAA']) {
      try {
        const [ip] = (await resolver.resolve(spelling, type)) as string[];
        if (ip) return ip;
      } catch (error) {
        last = error;
        if (/TIMEOUT|CANCELLED|CONNREFUSED/.test(errorCode(error) ?? '')) throw error;
        if (errorCode(error) !== 'ENODATA') break;
      }
    }
  }
  throw last;
}
