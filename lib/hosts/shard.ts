import type { Bytes } from '../protocol/bytes.js';

/** `--shard=2/3` is number 2 of 3. */
export interface Shard {
  readonly number: number;
  readonly count: number;
}

/** Murmur3's finaliser: every bit of the result depends on every bit of `word`. */
function mixed(word: number): number {
  const first = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}

/**
 * The number, from 1, of the shard that has a host. Each shard draws a lot for it and the highest wins, so a new shard
 * takes hosts from the others, and no other host moves. Files lie where this says, so it must never change.
 */
export function shardOf(host: Bytes, count: number): number {
  const key = host.toLowerCase();
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  let [winner, highest] = [1, -1];
  for (let number = 1; number <= count; number++) {
    const lot = mixed(hash ^ mixed(number));
    if (lot > highest) [winner, highest] = [number, lot];
  }
  return winner;
}
