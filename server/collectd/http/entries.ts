// The two shapes of write_http's JSON: values and notifications.
import { type Bytes, encodeText } from '../../../lib/protocol/bytes.js';
import { type Intake, parseSeverity, RATES_HINT } from '../commands/put.js';
import { Refusal } from '../commands/refusal.js';
import {
  LONGEST_MESSAGE,
  MOST_SOURCES,
  parseValue,
  rateSources,
  toMetadata,
  validSeconds,
} from '../commands/values.js';
import { cleanIdentifier, LONGEST_FIELD } from '../identifier.js';
import {
  type DataSource,
  type Identifier,
  type Kind,
  KINDS,
  type Metadata,
  type Notification,
  type Raw,
  type Sample,
} from '../model.js';
import { isObject, type JsonObject } from './json.js';

const KIND_NAMES = new Map<unknown, Kind>(KINDS.map((kind) => [kind.toLowerCase(), kind]));
const FIXED_LABELS = ['alertname', 'instance', 'severity', 'service', 'type'];

function optionalText(object: JsonObject, key: string): Bytes {
  const value = object[key] ?? '';
  if (typeof value !== 'string') throw new Refusal(`"${key}" is not a string.`);
  return encodeText(value);
}

function requiredText(object: JsonObject, key: string): Bytes {
  const text = optionalText(object, key);
  if (text === '') throw new Refusal(`"${key}" is missing.`);
  return text;
}

function metaEntries(meta: unknown): [Bytes, Metadata[string]][] {
  return Object.entries(isObject(meta) ? meta : {}).flatMap(([key, value]): [Bytes, Metadata[string]][] => {
    if (typeof value === 'string') return [[encodeText(key), encodeText(value)]];
    return typeof value === 'number' || typeof value === 'boolean' ? [[encodeText(key), value]] : [];
  });
}

function readSources(entry: JsonObject, type: Bytes, count: number, intake: Intake): readonly DataSource[] {
  const { types } = intake.globals;
  const { dstypes, dsnames } = entry;
  const names = Array.isArray(dsnames) && dsnames.every((name) => typeof name === 'string') ? dsnames : undefined;
  const usableNames = names?.length === count ? names : undefined;
  if (intake.agentSends === 'rates') return rateSources(types, type, count, usableNames);
  const kinds = Array.isArray(dstypes) ? dstypes.map((name) => KIND_NAMES.get(name)) : [];
  if (kinds.length === count && kinds.every((kind) => kind !== undefined)) return types.fit(type, kinds, usableNames);
  throw new Refusal('"dstypes" must name gauge, derive, counter or absolute for each value.');
}

function readValue(value: unknown, { kind, name }: DataSource): Raw {
  if (kind === 'GAUGE' && (value === null || typeof value === 'number')) return value ?? NaN;
  const raw = typeof value === 'number' || typeof value === 'string' ? parseValue(String(value), kind) : undefined;
  if (raw !== undefined) return raw;
  if (kind === 'GAUGE') throw new Refusal(`The gauge "${name}" is not a number.`);
  throw new Refusal(`The ${kind.toLowerCase()} "${name}" is not a whole number of 64 bits. ${RATES_HINT}`);
}

function readSample(entry: JsonObject, intake: Intake): Sample {
  const id = {
    host: requiredText(entry, 'host'),
    plugin: requiredText(entry, 'plugin'),
    pluginInstance: optionalText(entry, 'plugin_instance'),
    type: requiredText(entry, 'type'),
    typeInstance: optionalText(entry, 'type_instance'),
  };
  const { values } = entry;
  if (!Array.isArray(values) || values.length === 0 || values.length > MOST_SOURCES)
    throw new Refusal(`"values" must be an array of 1 to ${MOST_SOURCES} numbers.`);
  const timeSec = validSeconds(entry.time);
  if (timeSec === undefined) throw new Refusal('"time" must be the seconds since 1970.');
  const sources = readSources(entry, id.type, values.length, intake);
  return {
    id,
    timeSec,
    intervalSec: validSeconds(entry.interval) ?? intake.globals.intervalSec,
    sources,
    values: sources.map((source, index) => readValue(values[index], source)),
    meta: toMetadata(metaEntries(entry.meta), intake.meta),
  };
}

/** The name of an alert is `collectd_PLUGIN_TYPE`, or `collectd_TYPE` if the type begins with the plugin. */
function* namings(name: Bytes, knownPlugin: Bytes | undefined): Generator<{ plugin: Bytes; type: Bytes }> {
  const cuts = [...name.matchAll(/_/g)].map(({ index }) => name.slice(0, index));
  for (const plugin of knownPlugin === undefined ? [...cuts, name] : [knownPlugin]) {
    if (name.startsWith(`${plugin}_`)) yield { plugin, type: name.slice(plugin.length + 1) };
    yield { plugin, type: name };
  }
}

/** The labels can be read in several ways. A series that we know decides, or else a type that we know. */
function readLabels(labels: JsonObject, { bus, globals }: Intake): Identifier {
  const host = optionalText(labels, 'instance');
  const name = optionalText(labels, 'alertname')
    .replace(/^collectd_/, '')
    .slice(0, 2 * LONGEST_FIELD + 1);
  // A label named after the plugin holds its instance, or failing that the type's.
  const pluginLabel = Object.keys(labels).find((key) => !FIXED_LABELS.includes(key));
  const first = pluginLabel === undefined ? '' : optionalText(labels, pluginLabel);
  const second = optionalText(labels, 'type');
  const instances = [
    ...(second ? [] : [{ pluginInstance: '', typeInstance: first }]),
    { pluginInstance: first, typeInstance: second },
  ];
  const readings = [...namings(name, pluginLabel && encodeText(pluginLabel))].flatMap((names) =>
    instances.map((each) => ({ host, ...names, ...each })),
  );
  return (
    readings.find((id) => bus.findSeries(cleanIdentifier(id))) ??
    readings.find(({ type }) => type === '' || globals.types.get(type)) ??
    readings[0] ?? { host, plugin: name, pluginInstance: '', type: '', typeInstance: '' }
  );
}

function readNotification(entry: JsonObject, labels: JsonObject, intake: Intake): Notification {
  const annotations = isObject(entry.annotations) ? entry.annotations : {};
  const severity = parseSeverity(optionalText(labels, 'severity'));
  if (!severity) throw new Refusal('"severity" must be OKAY, WARNING or FAILURE.');
  const timeSec = validSeconds(Date.parse(optionalText(entry, 'startsAt')) / 1000);
  if (timeSec === undefined) throw new Refusal('"startsAt" must be a time like 2023-11-14T22:13:22Z.');
  return {
    id: readLabels(labels, intake),
    severity,
    timeSec,
    message: requiredText(annotations, 'summary').slice(0, LONGEST_MESSAGE),
    meta: toMetadata(metaEntries(annotations).filter(([key]) => key !== 'summary')),
  };
}

export function submitEntry(entry: JsonObject, intake: Intake): void {
  if (isObject(entry.labels)) intake.bus.notify(readNotification(entry, entry.labels, intake));
  else intake.bus.dispatch(readSample(entry, intake));
}
