// Which of a host's tags ask for a network test. Only their form is looked at: xymonnet reports those that it cannot run.
import { withoutPasswords } from '../../lib/config/diagnostics.js';
import { setting } from '../../lib/config/settings.js';
import type { Host } from '../../lib/hosts/model.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { serviceNames as listedServices } from '../../lib/protocol/services.js';

const BUILT_IN = ['dns', 'dig', 'ntp', 'rpc', 'apache'];
const WITH_URL = /^(?:\w+(?:=[\w-]*)?;|content=)?\w+:\/\//;

/** In lower case. */
export function serviceNames(): Set<Bytes> {
  return new Set([...BUILT_IN, setting('PINGCOLUMN'), ...listedServices()].map((name) => name.toLowerCase()));
}

const shown = (tag: Bytes): string => decodeText(withoutPasswords(tag));

export function sortTags({ tags, items }: Host, services: ReadonlySet<Bytes>): { tests: string[]; others: string[] } {
  const wordOf = (tag: Bytes): Bytes => tag.replace(/^[!?~]+|[:=@].*/gs, '').toLowerCase();
  const isTest = (tag: Bytes): boolean => services.has(wordOf(tag)) || WITH_URL.test(tag.replace(/^[!?~]+/, ''));
  const ping = setting('PINGCOLUMN');
  const pingsAnyway =
    !items.FLAG_NOCONN && !items.FLAG_NOPING && !tags.some((tag) => wordOf(tag) === ping.toLowerCase());
  return {
    tests: [...(pingsAnyway ? [ping] : []), ...tags.filter(isTest).map(shown)],
    others: tags.filter((tag) => !isTest(tag)).map(shown),
  };
}
