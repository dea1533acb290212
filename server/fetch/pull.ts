import type { Host } from '../../lib/hosts/model.js';
import { type Address, parseAddress } from '../../lib/protocol/address.js';
import { type Bytes, decodeText, firstLine, words } from '../../lib/protocol/bytes.js';

export interface Cached {
  readonly text: Bytes;
  readonly ageSec: number;
}

/** Where a host's msgcache listens, by its tag `pulldata[=[IP][:PORT]]`. */
export function cacheAddress({ name, ip, items }: Pick<Host, 'name' | 'ip' | 'items'>, port: number): Address {
  const own = { host: ip === '0.0.0.0' ? decodeText(name) : ip, port };
  const address = parseAddress(items.PULLDATA?.startsWith('=') ? items.PULLDATA.slice(1) : '', own);
  return address.host === '0.0.0.0' ? { ...address, host: own.host } : address;
}

/** msgcache answers with a line of `BYTES:AGE` words, then the messages with nothing between them. */
export function parsePulled(reply: Bytes): { messages: Cached[]; isWhole: boolean } {
  const index = firstLine(reply);
  const messages: Cached[] = [];
  let start = index.length + 1;
  for (const word of words(index)) {
    const [, bytes, age] = /^(\d{1,10}):(-?\d{1,10})$/.exec(word) ?? [];
    const end = start + Number(bytes);
    if (!(end <= reply.length)) return { messages, isWhole: false };
    if (end > start) messages.push({ text: reply.slice(start, end), ageSec: Math.max(0, Number(age)) });
    start = end;
  }
  return { messages, isWhole: start >= reply.length };
}
