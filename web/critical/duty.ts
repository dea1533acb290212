// Whether a test is critical, by critical.cfg or else by its host's NK tag.
import { isInWindow } from '../../lib/config/time-windows.js';
import type { HostsConfig } from '../../lib/hosts/model.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Status } from '../model/statuses.js';
import { isCritical } from '../model/trouble.js';
import type { CriticalConfig, Entry } from './config.js';

export type Duty = Pick<Entry, 'priority' | 'group' | 'instructions'>;

/** A tag gives no priority. With the highest, no filter can hide it. */
export const BY_TAG: Duty = { priority: 1, group: '', instructions: '' };

/** The host's own for that column, or else its template's. */
export function entriesFor({ entries, clones }: CriticalConfig, host: Bytes, column: Bytes): Entry[] {
  const of = (name: Bytes): Entry[] =>
    entries.get(name.toLowerCase())?.filter((entry) => entry.column.toLowerCase() === column.toLowerCase()) ?? [];
  const [own, clone] = [of(host), clones.get(host.toLowerCase())];
  return own.length || !clone ? own : of(clone.template);
}

export function isInForce({ startSec = 0, endSec = Infinity, windows }: Entry, nowSec: number): boolean {
  const isInHours = windows.length === 0 || windows.some((window) => isInWindow(window, nowSec));
  return nowSec >= startSec && nowSec <= endSec && isInHours;
}

export function dutyOf(
  config: CriticalConfig,
  { hosts }: HostsConfig,
  { host, column, color }: Pick<Status, 'host' | 'column' | 'color'>,
  nowSec: number,
): Duty | undefined {
  const entries = entriesFor(config, host, column);
  if (entries.length) {
    const entry = entries.find((each) => isInForce(each, nowSec));
    return entry?.priority ? entry : undefined;
  }
  const items = hosts.get(host.toLowerCase())?.items;
  return items?.NK && isCritical({ column, color, isAcked: false, isRecent: false }, items, nowSec)
    ? BY_TAG
    : undefined;
}
