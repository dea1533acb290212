import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Section } from '../config/section.js';
import type { DataSource, Identifier } from '../model.js';

/** The name of a metric for each data source. */
export type Naming = (id: Identifier, sources: readonly DataSource[]) => Bytes[];

/** Blanks, control characters, and those that Graphite's queries use. */
const FORBIDDEN = /[^!-~\x80-\xff]|["\\:!,/()]/g;

function readEscape(node: Section): Bytes {
  const option = node.option('EscapeCharacter');
  const text = option?.text() ?? '_';
  if (!/^[!-~]/.test(text)) option?.refuse('a visible ASCII character');
  else if (text.length > 1) option?.complain('only the first character of EscapeCharacter counts', 'warning');
  return text.charAt(0);
}

export function readNaming(node: Section): Naming {
  const flag = (key: string): boolean => node.option(key)?.flag() ?? false;
  const prefix = node.option('Prefix')?.text() ?? '';
  const postfix = node.option('Postfix')?.text() ?? '';
  const escape = readEscape(node);
  const separator = flag('SeparateInstances') ? '.' : '-';
  const alwaysNamesSource = flag('AlwaysAppendDS');
  const keepsDots = flag('PreserveSeparator');
  const dropsDuplicates = flag('DropDuplicateFields');
  const reversesHost = flag('ReverseHost');
  const usesTags = flag('UseTags');

  /** In a tagged name a semicolon would begin a tag of the sender's choice. */
  const part = (text: Bytes): Bytes =>
    usesTags ? text.replaceAll(';', () => escape) : keepsDots ? text : text.replaceAll('.', () => escape);
  const pair = (name: Bytes, instance: Bytes): Bytes =>
    instance ? part(name) + separator + part(instance) : part(name);
  const tag = (key: string, value: Bytes): Bytes => (value ? `;${key}=${part(value)}` : '');

  function asPath({ host, plugin, pluginInstance, type, typeInstance }: Identifier, source: string): Bytes {
    const repeatsPlugin = dropsDuplicates && type === plugin && (typeInstance !== '' || pluginInstance === '');
    const typePart = repeatsPlugin ? part(typeInstance) : pair(type, typeInstance);
    return [prefix + part(host) + postfix, pair(plugin, pluginInstance), typePart, source].filter(Boolean).join('.');
  }

  function withTags({ host, plugin, pluginInstance, type, typeInstance }: Identifier, source: string): Bytes {
    const shownType = dropsDuplicates && type === plugin ? '' : type;
    return (
      prefix +
      [part(plugin), part(shownType), source].filter(Boolean).join('.') +
      postfix +
      tag('host', host) +
      tag('plugin', plugin) +
      tag('plugin_instance', pluginInstance) +
      tag('type', shownType) +
      tag('type_instance', dropsDuplicates && typeInstance === pluginInstance ? '' : typeInstance) +
      tag('ds_name', source)
    );
  }

  return (given, sources) => {
    const id = reversesHost ? { ...given, host: given.host.split('.').reverse().join('.') } : given;
    const namesSource = alwaysNamesSource || sources.length > 1;
    return sources.map(({ name }) =>
      (usesTags ? withTags : asPath)(id, namesSource ? name : '').replace(FORBIDDEN, () => escape),
    );
  };
}
