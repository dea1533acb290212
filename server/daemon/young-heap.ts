import { setFlagsFromString } from 'node:v8';

const LARGE_SITE_HOSTS = 10_000;
/** Nearly all our garbage dies at once. So it can stay at its first size, and is collected before a helper could wake. */
const SMALL = '--semi-space-growth-factor=1 --no-parallel-scavenge';
/** Each collection also visits every page of the old generation. With a large one, there must be fewer collections. */
const LARGE = '--semi-space-growth-factor=2 --parallel-scavenge';

let flags = '';

/** Sizes V8's young generation for the site. */
export function fitYoungHeap(hosts: number): void {
  const wanted = hosts < LARGE_SITE_HOSTS ? SMALL : LARGE;
  if (wanted !== flags) setFlagsFromString((flags = wanted));
}
