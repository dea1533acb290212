import { lookup, Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import { askServers, listedAddresses, lookupFault } from '../../../lib/net/resolve.js';
import type { NetOptions } from '../options.js';
import { runPool } from './pool.js';

export type Found =
  { readonly ip: string; readonly fault?: undefined } | { readonly ip?: undefined; readonly fault: string };

const AT_ONCE = 128;
/** A lookup that takes longer goes on, but makes way: a dead zone must not use up the time of all others. */
const SLOW_MS = 100;
/** The system's resolver has a few threads, and what waits for one cannot be called off. */
const SYSTEM_AT_ONCE = 4;
/** `wanted` has each name with the family of addresses that it prefers. All share one time limit. */
export async function lookUpAll(
  wanted: ReadonlyMap<string, number>,
  { lookupTimeoutMs, usesSystemResolver }: NetOptions,
): Promise<Map<string, Found>> {
  const [found, listed] = [new Map<string, Found>(), listedAddresses()];
  const resolver = new Resolver({ timeout: 2000, tries: 3 });
  const find = async (name: string, family: number): Promise<string> => {
    const own = usesSystemResolver
      ? (await lookup(name, { all: true })).map(({ address }) => address)
      : listed.get(name);
    return own?.find((ip) => isIP(ip) === family) ?? own?.[0] ?? askServers(resolver, name, family);
  };
  let isOver = false;
  const settle = async (name: string, family: number): Promise<void> => {
    try {
      found.set(name, { ip: isIP(name) ? name : await find(name, family) });
    } catch (error) {
      found.set(name, { fault: lookupFault(error) });
    }
  };
  const asked: Promise<void>[] = [];
  const jobs = [...wanted].map(([name, family]) => async (): Promise<void> => {
    if (isOver) return;
    const asking = settle(name, family);
    asked.push(asking);
    await (usesSystemResolver ? asking : within(SLOW_MS, asking));
  });
  await within(
    lookupTimeoutMs,
    runPool(jobs, usesSystemResolver ? SYSTEM_AT_ONCE : AT_ONCE).then(() => Promise.all(asked)),
  );
  isOver = true;
  resolver.cancel();
  return new Map([...wanted.keys()].map((name) => [name, found.get(name) ?? { fault: 'no answer in time' }]));
}

/** Waits for the work, but no longer than that. */
async function within(limitMs: number, work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, limitMs)))]);
  clearTimeout(timer);
}
