import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { setting } from '../../lib/config/settings.js';
import { usesNats } from '../../lib/nats/settings.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import { isSafeName } from '../../lib/protocol/names.js';
import type { Mirror, Place, Wanted } from '../../lib/rrd/remote/mirror.js';
import { Refusal } from '../http/refusal.js';

export const HOSTS_AT_ONCE = 100;
/** A batch that takes longer waits for a holder that is away. */
const BATCH_MS = 400;
const MOST_NAMED = 5;

export const hostFolder = (host: string): string => join(setting('XYMONRRDS'), host);

/** A sentence for each reason why hosts' files cannot be had. */
export function faultNotes(places: Iterable<readonly [string, Place]>): string[] {
  const byFault = new Map<string, Set<string>>();
  for (const [host, { fault }] of places) if (fault) byFault.set(fault, (byFault.get(fault) ?? new Set()).add(host));
  return [...byFault].map(([fault, hosts]) => {
    const more = hosts.size > MOST_NAMED ? ` and ${hosts.size - MOST_NAMED} more` : '';
    return `The figures of ${[...hosts].slice(0, MOST_NAMED).join(', ')}${more} cannot be shown now: ${fault}.`;
  });
}

export const outOfReach = (notes: readonly string[]): Refusal => new Refusal(503, 'Out of reach', notes.join(' '));

/** Finds the folder from which a host's RRD files can be read: this machine's own, or a fresh copy of another's. */
export class RrdPlaces {
  private mirror: Mirror | undefined;

  /** Throws at a bad setting. */
  async connect(): Promise<void> {
    if (usesNats()) this.mirror = new (await import('../../lib/rrd/remote/mirror.js')).Mirror(setting('XYMONRRDS'));
  }

  async of(host: string, isWanted: Wanted = () => true): Promise<Place> {
    const name = encodeText(host);
    return this.mirror && isSafeName(name) ? this.mirror.locate(name, isWanted) : { folder: hostFolder(host) };
  }

  /** For an answer that cannot do without it. */
  async folderOf(host: string, isWanted?: Wanted): Promise<string> {
    const place = await this.of(host, isWanted);
    if (place.folder === undefined) throw outOfReach(faultNotes([[host, place]]));
    return place.folder;
  }

  /** Side by side, so that a holder that is away costs one wait for many. */
  async ofAll(hosts: readonly string[], isWanted?: Wanted): Promise<Map<string, Place>> {
    const batches = [];
    for (let from = 0; from < hosts.length; from += HOSTS_AT_ONCE) {
      const some = hosts.slice(from, from + HOSTS_AT_ONCE);
      const batch = Promise.all(some.map(async (host) => [host, await this.of(host, isWanted)] as const));
      batches.push(batch);
      if (this.mirror) await Promise.race([batch, sleep(BATCH_MS)]);
    }
    return new Map((await Promise.all(batches)).flat());
  }

  async close(): Promise<void> {
    await this.mirror?.close();
  }
}
