import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import type { Identifier, Series } from './model.js';

export const LONGEST_FIELD = 127;

export const NO_NAMES: Identifier = { host: '', plugin: '', pluginInstance: '', type: '', typeInstance: '' };

export type Field = keyof Identifier;

/** Each part of a name, with the option that stands for it. */
export const FIELDS: readonly (readonly [key: string, field: Field])[] = [
  ['Host', 'host'],
  ['Plugin', 'plugin'],
  ['PluginInstance', 'pluginInstance'],
  ['Type', 'type'],
  ['TypeInstance', 'typeInstance'],
];

export const FIELDS_BUT_TYPE = FIELDS.filter(([, field]) => field !== 'type');

/** The parts as PUTNOTIF and placeholders name them. */
export const FIELD_WORDS: ReadonlyMap<string, Field> = new Map([
  ['host', 'host'],
  ['plugin', 'plugin'],
  ['plugin_instance', 'pluginInstance'],
  ['type', 'type'],
  ['type_instance', 'typeInstance'],
]);

export const withInstance = (name: Bytes, instance: Bytes): Bytes => (instance === '' ? name : `${name}-${instance}`);

export function formatIdentifier({ host, plugin, pluginInstance, type, typeInstance }: Identifier): Bytes {
  return `${host}/${withInstance(plugin, pluginInstance)}/${withInstance(type, typeInstance)}`;
}

/** For the log and the `collectd` column. */
export const shownIdentifier = (id: Identifier): string => decodeText(formatIdentifier(id));

/** A sample that no chain has renamed shares the name of its series, which spares the formatting. */
export const nameOfSample = (id: Identifier, series: Series | undefined): Bytes =>
  id === series?.id ? series.name : formatIdentifier(id);

export function splitInstance(text: Bytes): [name: Bytes, instance: Bytes] {
  const dash = text.indexOf('-');
  return dash < 0 ? [text, ''] : [text.slice(0, dash), text.slice(dash + 1)];
}

/** Reads `host/plugin[-instance]/type[-instance]`. */
export function parseIdentifier(text: Bytes): Identifier | undefined {
  const [, host, pluginPart = '', typePart = ''] = /^([^/]*)\/([^/]*)\/(.*)$/s.exec(text) ?? [];
  if (host === undefined) return undefined;
  const [plugin, pluginInstance] = splitInstance(pluginPart);
  const [type, typeInstance] = splitInstance(typePart);
  return { host, plugin, pluginInstance, type, typeInstance };
}

function cleanField(field: Bytes): Bytes {
  if (field === '/') return 'root';
  return field
    .replace(/^\//, '')
    .replace(/[^ -.0-~\x80-\xff]/g, '_')
    .slice(0, LONGEST_FIELD);
}

/** `.` and `..` would be no folder of their own. */
const cleanName = (field: Bytes): Bytes => cleanField(field).replace(/^\.\.?$/, (dots) => '_'.repeat(dots.length));

/** Makes each part safe as a file's name and within a line: slashes and control characters go. */
export function cleanIdentifier({ host, plugin, pluginInstance, type, typeInstance }: Identifier): Identifier {
  return {
    host: cleanName(host),
    plugin: cleanName(plugin),
    pluginInstance: cleanField(pluginInstance),
    type: cleanName(type),
    typeInstance: cleanField(typeInstance),
  };
}
