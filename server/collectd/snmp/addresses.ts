// Finds the addresses of devices, with no thread that a slow name could hold.
import { Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import { askServers, listedAddresses, lookupFault } from '../../../lib/net/resolve.js';
import { forgetSystemTables } from '../../../lib/net/system-tables.js';
import { errorCode } from '../../../lib/process/errors.js';
import { DeviceFault } from './faults.js';
import type { Target } from './host-block.js';

const FRESH_MS = 60_000;
export const LONGEST_LOOKUP_SEC = 10;

interface Known {
  ip?: string | undefined;
  askedAtMs: number;
  asking?: Promise<string> | undefined;
}

export class Addresses {
  private readonly known = new Map<string, Known>();
  private readonly busy = new Set<() => void>();
  private sources: { resolver: Resolver; listed: Map<string, string[]>; readAtMs: number } | undefined;

  /** An address that is known serves at once while it is looked up again, and for as long as DNS is down. */
  find({ host, family }: Target): string | Promise<string> {
    if (isIP(host)) return host;
    const key = `${family} ${host}`;
    const known = this.known.get(key) ?? { askedAtMs: 0 };
    this.known.set(key, known);
    if (known.ip && performance.now() - known.askedAtMs < FRESH_MS) return known.ip;
    known.asking ??= this.refresh(known, host.toLowerCase(), family).finally(() => (known.asking = undefined));
    if (!known.ip) return known.asking;
    known.asking.catch(() => undefined);
    return known.ip;
  }

  close(): void {
    for (const giveUp of this.busy) giveUp();
    this.sources?.resolver.cancel();
  }

  private async refresh(known: Known, name: string, family: number): Promise<string> {
    known.askedAtMs = performance.now();
    try {
      return (known.ip = await this.lookUp(name, family));
    } catch (error) {
      if (['ENOTFOUND', 'ENODATA'].includes(errorCode(error) ?? '')) known.ip = undefined;
      throw new DeviceFault(`the name does not resolve (${lookupFault(error)})`);
    }
  }

  private lookUp(name: string, family: number): Promise<string> {
    // Made anew now and then, to follow the system's files.
    if (!this.sources || performance.now() - this.sources.readAtMs > FRESH_MS) {
      forgetSystemTables();
      const resolver = new Resolver({ timeout: 2000, tries: 2 });
      this.sources = { resolver, listed: listedAddresses(), readAtMs: performance.now() };
    }
    const listed = this.sources.listed.get(name);
    const own = listed?.find((ip) => isIP(ip) === family) ?? listed?.[0];
    if (own) return Promise.resolve(own);
    const asking = askServers(this.sources.resolver, name, family);
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        reject(new Error('no answer in time'));
        clearTimeout(timer);
        this.busy.delete(giveUp);
      };
      const timer = setTimeout(giveUp, LONGEST_LOOKUP_SEC * 1000);
      this.busy.add(giveUp);
      void asking.then(resolve, reject).finally(giveUp);
    });
  }
}
