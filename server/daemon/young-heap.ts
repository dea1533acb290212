import { setFlagsFromString } from 'node:v8';

const LARGE_SITE_HOSTS = 10_000;

let growthFactor: number | undefined;

/**
 * Nearly all our garbage dies at once, so a small young generation will do, where V8 would grow it to 32 MB. But each
 * collection of it also visits every page of the old one, so on a large site it may grow and be collected less often.
 */
export function fitYoungHeap(hosts: number): void {
  const wanted = hosts < LARGE_SITE_HOSTS ? 1 : 2;
  if (wanted !== growthFactor) setFlagsFromString(`--semi-space-growth-factor=${(growthFactor = wanted)}`);
}
