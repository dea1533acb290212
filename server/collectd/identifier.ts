import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Identifier } from './model.js';

export const LONGEST_FIELD = 127;

export const withInstance = (name: Bytes, instance: Bytes): Bytes => (instance === '' ? name : `${name}-${instance}`);

export function formatIdentifier({ host, plugin, pluginInstance, type, typeInstance }: Identifier): Bytes {
  return `${host}/${withInstance(plugin, pluginInstance)}/${withInstance(type, typeInstance)}`;
}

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
