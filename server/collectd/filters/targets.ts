import type { Bytes } from '../../../lib/protocol/bytes.js';
import { cachedRates } from '../cache.js';
import type { Section } from '../config/section.js';
import { FIELDS_BUT_TYPE } from '../identifier.js';
import { general } from '../numbers.js';
import type { Types } from '../types/types.js';
import type { Target } from './chain.js';
import { metaValue, rename, withoutMeta } from './fields.js';
import { readPattern, replaceFirst } from './patterns.js';
import { scale } from './scale.js';
import { compileTemplate, type Template } from './template.js';
import { v5upgrade } from './v5upgrade.js';

function needsAnOption(block: Section, example: string): void {
  if (block.item.children.length === 0) block.complain(`the target needs something to do, such as ${example}`);
}

const withMetadata = (text: Bytes): Template =>
  compileTemplate(text, 'meta', (key, { meta }) => {
    const value = metaValue(meta, key);
    return typeof value === 'number' && !Number.isInteger(value) ? general(value, 15) : value?.toString();
  });

function set(block: Section): Target {
  needsAnOption(block, 'Host "www"');
  const fields = FIELDS_BUT_TYPE.flatMap(([key, field]) => {
    const option = block.option(key);
    const text = option?.text();
    if (text === '' && (field === 'host' || field === 'plugin')) option?.refuse('a name');
    return text === undefined ? [] : [{ field, fill: withMetadata(text) }];
  });
  const added = block.all('MetaData').map((option) => {
    const [key = '', text = ''] = option.texts(2, 2) ?? [];
    return { key, fill: withMetadata(text) };
  });
  const deleted = block.all('DeleteMetaData').flatMap((option) => option.text() ?? []);
  return (sample, series, bus) => {
    // Every placeholder stands for what the sample had before this target.
    const id = { ...sample.id };
    let { meta } = sample;
    for (const { field, fill } of fields) id[field] = fill(sample, series, bus);
    for (const { key, fill } of added) meta = { ...meta, [key]: fill(sample, series, bus) };
    sample.meta = deleted.reduce(withoutMeta, meta);
    rename(sample, id, bus);
    return 'continue';
  };
}

function replace(block: Section): Target {
  needsAnOption(block, 'Host "^www" "web"');
  const edits = FIELDS_BUT_TYPE.flatMap(([key, field]) =>
    block.all(key).flatMap((option) => {
      const [written, replacement = ''] = option.texts(2, 2) ?? [];
      const find = readPattern(option, written);
      return find ? [{ field, find, replacement }] : [];
    }),
  );
  const metaEdits = block.all('MetaData', 'DeleteMetaData').flatMap((option) => {
    const count = option.is('MetaData') ? 3 : 2;
    const [key = '', written, replacement] = option.texts(count, count) ?? [];
    const find = readPattern(option, written);
    return find ? [{ key, find, replacement }] : [];
  });
  return (sample, _, bus) => {
    for (const { key, find, replacement } of metaEdits) {
      const text = metaValue(sample.meta, key);
      if (typeof text !== 'string' || !find(text)) continue;
      if (replacement === undefined) sample.meta = withoutMeta(sample.meta, key);
      else sample.meta = { ...sample.meta, [key]: replaceFirst(text, find, replacement) };
    }
    const id = { ...sample.id };
    for (const { field, find, replacement } of edits) id[field] = replaceFirst(id[field], find, replacement);
    rename(sample, id, bus);
    return 'continue';
  };
}

function notification(block: Section): Target {
  const text = block.option('Message')?.text();
  if (!text) block.complain('the notification target needs a Message');
  const written = block.option('Severity')?.choice(['FAILURE', 'WARNING', 'OKAY', 'CRITICAL', 'WARN']) ?? 'WARNING';
  const severity = written === 'CRITICAL' ? 'FAILURE' : written === 'WARN' ? 'WARNING' : written;
  const fill = compileTemplate(text ?? '', 'ds', (name, sample, series, bus) => {
    const index = sample.sources.findIndex((source) => source.name === name);
    if (index < 0) return undefined;
    const isGauge = sample.sources[index]?.kind === 'GAUGE';
    const rate = isGauge ? sample.values[index] : cachedRates(sample, series, bus)?.[index];
    return rate === undefined ? 'unknown' : general(Number(rate), 15);
  });
  return (sample, series, bus) => {
    bus.notify({ id: sample.id, timeSec: Date.now() / 1000, severity, message: fill(sample, series, bus) });
    return 'continue';
  };
}

/** All but `jump` and `write`, which need the rest of the configuration. */
export const TARGETS: Readonly<Record<string, (block: Section, types: Types) => Target>> = {
  stop: () => () => 'stop',
  return: () => () => 'return',
  set,
  replace,
  scale,
  notification,
  v5upgrade: (_, types) => v5upgrade(types),
};
