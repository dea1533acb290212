import { CONTROL_KEY } from '../../channels/transport/message.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { SUMMARY_HOST } from '../../lib/protocol/names.js';

const MOST_NAMED_HOSTS = 100;

/** Which hosts must be fetched again. At first that is all of them. */
export class DirtyHosts {
  isAll = true;
  private readonly keys = new Set<Bytes>();

  get named(): Bytes[] {
    return [...this.keys];
  }

  add(key: Bytes): void {
    // No host filter matches the summaries.
    if (key === CONTROL_KEY || key === SUMMARY_HOST || this.keys.size >= MOST_NAMED_HOSTS) this.isAll = true;
    else this.keys.add(key.toLowerCase());
  }

  clear(): void {
    this.keys.clear();
    this.isAll = false;
  }
}
