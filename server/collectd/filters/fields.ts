import type { Bytes } from '../../../lib/protocol/bytes.js';
import { cleanIdentifier, FIELDS, shownIdentifier } from '../identifier.js';
import type { Identifier, Metadata, Sample } from '../model.js';
import type { Bus } from '../plugin.js';

export const metaValue = (meta: Metadata | undefined, key: Bytes): Metadata[string] | undefined =>
  meta && Object.hasOwn(meta, key) ? meta[key] : undefined;

export const withoutMeta = (meta: Metadata | undefined, key: Bytes): Metadata | undefined =>
  meta && Object.hasOwn(meta, key) ? Object.fromEntries(Object.entries(meta).filter(([each]) => each !== key)) : meta;

/** Gives a sample its new name, cleaned. An unchanged name stays the same object, by which writers know a series. */
export function rename(sample: Sample, wanted: Identifier, bus: Bus): void {
  const old = sample.id;
  if (FIELDS.every(([, field]) => wanted[field] === old[field])) return;
  const id = cleanIdentifier(wanted);
  if (id.host && id.plugin && id.type) sample.id = id;
  else bus.trouble('values kept their names, since a filter left no host, plugin or type', shownIdentifier(old));
}
