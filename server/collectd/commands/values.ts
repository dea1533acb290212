// Numbers, times and metadata, as the text formats write them.
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { type DataSource, type Kind, type Metadata, type Raw, toRaw } from '../model.js';
import type { Types } from '../types/types.js';

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const WHOLE = /^(?:[+-]?\d{1,30}|0x[\da-f]{1,16})$/i;
/** The binary protocol can carry no later time, and no longer interval. */
const LAST_SECOND = 2 ** 34;

export const MOST_SOURCES = 1000;
export const LONGEST_MESSAGE = 4096;
const MOST_META_ENTRIES = 64;
const MOST_META_BYTES = 4096;

export const parseDecimal = (text: Bytes): number | undefined => (DECIMAL.test(text) ? Number(text) : undefined);

/** A time or an interval, if it can be one. */
export function validSeconds(seconds: unknown): number | undefined {
  return typeof seconds === 'number' && seconds > 0 && seconds < LAST_SECOND ? seconds : undefined;
}

function parseGauge(text: Bytes): number | undefined {
  if (DECIMAL.test(text) || WHOLE.test(text)) return Number(text);
  if (/^(?:U|[+-]?nan)$/i.test(text)) return NaN;
  if (!/^[+-]?inf(?:inity)?$/i.test(text)) return undefined;
  return text.startsWith('-') ? -Infinity : Infinity;
}

/** A counter must fit its 64 bits. One with a fraction is refused, unless it `cutsFractions`. */
export function parseValue(text: Bytes, kind: Kind, cutsFractions = false): Raw | undefined {
  if (kind === 'GAUGE') return parseGauge(text);
  if (/^\d{1,15}$/.test(text)) return Number(text);
  const near = parseDecimal(text) ?? NaN;
  let whole: bigint;
  if (WHOLE.test(text)) whole = BigInt(text);
  else if (cutsFractions ? Number.isFinite(near) : Number.isInteger(near)) whole = BigInt(Math.trunc(near));
  else return undefined;
  return (kind === 'DERIVE' ? BigInt.asIntN(64, whole) : BigInt.asUintN(64, whole)) === whole
    ? toRaw(whole)
    : undefined;
}

/** What a sender has already turned into rates is kept as gauges. */
export function rateSources(types: Types, type: Bytes, count: number, names?: string[]): readonly DataSource[] {
  return types.fit(type, Array<Kind>(count).fill('GAUGE'), names);
}

/** Keeps the entries that fit the bound. The `network:` keys say who sent a value, which is not the sender's to say. */
export function toMetadata(entries: readonly [Bytes, Metadata[string]][], own?: Metadata): Metadata | undefined {
  if (entries.length === 0) return own;
  let room = MOST_META_BYTES;
  const kept = entries.slice(0, MOST_META_ENTRIES).filter(([key, value]) => {
    const size = key.length + String(value).length;
    if (key.startsWith('network:') || size > room) return false;
    room -= size;
    return true;
  });
  return { ...Object.fromEntries(kept), ...own };
}
