// A <Data> block: what to read, and what to call it.
import { errorText } from '../../../lib/process/errors.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { compilePosixFinder } from '../../../lib/regex/pattern.js';
import type { Section } from '../config/section.js';
import { matchesWildcard } from '../config/wildcard.js';
import type { DataSource } from '../model.js';
import type { Types } from '../types/types.js';
import { type Oid, parseOid } from './oids.js';

/** A part of a row's name: `prefix` and its cell in `column`, or without a column the row's index. */
export interface Naming {
  readonly prefix: Bytes;
  readonly column: Oid | undefined;
}

/** Keeps the rows whose cell in `column` passes. */
interface RowFilter {
  readonly column: Oid;
  readonly keeps: (name: Bytes) => boolean;
}

export interface Table {
  readonly isCounted: boolean;
  readonly host: Naming | undefined;
  readonly pluginInstance: Naming | undefined;
  readonly typeInstance: Naming | undefined;
  readonly filters: readonly RowFilter[];
}

export interface Data {
  readonly plugin: Bytes;
  readonly pluginInstance: Bytes;
  readonly type: Bytes;
  readonly typeInstance: Bytes;
  readonly sources: readonly DataSource[];
  readonly values: readonly Oid[];
  readonly scale: number;
  readonly shift: number;
  readonly table: Table | undefined;
}

type Test = (name: Bytes) => boolean;

function globTest(glob: Bytes): Test {
  return (name) => matchesWildcard(glob, name);
}

/** collectd's filter sees each slash of a cell as `_`. Both spellings count here. */
function listedTest(entry: Bytes): Test {
  const find = /^\/.+\/$/s.test(entry) ? compilePosixFinder(entry.slice(1, -1)) : undefined;
  const test: Test = (name) => (find ? find(name) !== undefined : name === entry);
  return (name) => test(name) || test(name.replaceAll('/', '_'));
}

/** Remembers whether an option failed without which the block would give wrong series. */
class DataReader {
  isSound = true;

  constructor(private readonly block: Section) {}

  /** The values of an option, each through `parse`. */
  parsed<Value>(option: Section | undefined, parse: (text: Bytes) => Value, most = Infinity): Value[] {
    const texts = option ? option.texts(1, most) : [];
    if (!texts) this.isSound = false;
    return (texts ?? []).flatMap((text) => {
      try {
        return [parse(text)];
      } catch (error) {
        option?.complain(`${option.item.key} "${decodeText(text)}": ${errorText(error)}`);
        this.isSound = false;
        return [];
      }
    });
  }

  table(): Table {
    const { block } = this;
    const isCounted = block.option('Count')?.flag() ?? false;
    const host = this.naming(['HostOID'], ['HostPrefix']);
    const pluginInstance = this.naming(['PluginInstanceOID'], ['PluginInstancePrefix']);
    const isNamed = Boolean(host ?? pluginInstance);
    const typeInstance = this.naming(
      ['TypeInstanceOID', 'Instance'],
      ['TypeInstancePrefix', 'InstancePrefix'],
      !isNamed,
    );
    const [filterColumn] = this.parsed(block.option('FilterOID'), readOid, 1);
    const filters = [
      this.filter('Ignore', globTest, 'TypeInstanceOID', typeInstance?.column, block.option('InvertMatch')?.flag()),
      this.filter('FilterValues', listedTest, 'FilterOID', filterColumn, !block.option('FilterIgnoreSelected')?.flag()),
    ].filter((filter) => filter !== undefined);
    return { isCounted, host, pluginInstance, typeInstance, filters };
  }

  private naming(keys: string[], prefixKeys: string[], isDefault = false): Naming | undefined {
    const option = this.block.all(...keys).at(-1);
    const prefixOption = this.block.all(...prefixKeys).at(-1);
    const [column] = this.parsed(option, (text) => (text === '' ? undefined : readOid(text)), 1);
    if (option || isDefault) return { prefix: prefixOption?.text() ?? '', column };
    prefixOption?.complain(`${prefixOption.item.key} has no effect without ${keys[0] ?? ''}`, 'warning');
    return undefined;
  }

  private filter(
    key: string,
    toTest: (entry: Bytes) => Test,
    columnKey: string,
    column: Oid | undefined,
    keepsListed = false,
  ): RowFilter | undefined {
    const options = this.block.all(key);
    const tests = options.flatMap((option) => this.parsed(option, toTest));
    if (column) return { column, keeps: (name) => !tests.length || tests.some((test) => test(name)) === keepsListed };
    if (this.isSound) options[0]?.complain(`${key} has no effect without an OID in ${columnKey}`, 'warning');
    return undefined;
  }
}

const readOid = (text: Bytes): Oid => parseOid(decodeText(text));

const TABLE_OPTIONS = [
  ...['TypeInstance', 'PluginInstance', 'Host'].flatMap((part) => [`${part}OID`, `${part}Prefix`]),
  ...['InstancePrefix', 'Count', 'Ignore', 'InvertMatch', 'FilterOID', 'FilterValues', 'FilterIgnoreSelected'],
];

/** Gives nothing, having said why, for a block that cannot be used. */
export function readData(block: Section, types: Types): Data | undefined {
  const reader = new DataReader(block);
  const table = block.option('Table')?.flag() ? reader.table() : undefined;
  for (const option of table ? [] : block.all(...TABLE_OPTIONS))
    option.complain(`${option.item.key} has no effect without Table true`, 'warning');
  const instanceOption = block.all('TypeInstance', ...(table ? [] : ['Instance'])).at(-1);
  if (table?.typeInstance && !table.isCounted)
    instanceOption?.complain('TypeInstance has no effect, since each row has one of its own', 'warning');
  const typeOption = block.option('Type');
  const data = {
    plugin: block.option('Plugin')?.text() || 'snmp',
    pluginInstance: block.option('PluginInstance')?.text() ?? '',
    type: typeOption?.text() ?? '',
    typeInstance: instanceOption?.text() ?? '',
    values: reader.parsed(block.option('Values'), readOid),
    scale: block.option('Scale')?.number() ?? 1,
    shift: block.option('Shift')?.number() ?? 0,
    table,
  };
  if (!reader.isSound) return undefined;
  if (!typeOption || data.values.length === 0) return block.complain('a Data block needs Type and Values');
  const sources = types.get(data.type);
  const type = decodeText(data.type);
  if (!sources) return typeOption.complain(`the type "${type}" is unknown; define it in a file that TypesDB names`);
  const takes = `the type ${type} takes ${sources.length} (${sources.map(({ name }) => name).join(', ')})`;
  if (table?.isCounted && sources.length > 1) return typeOption.complain(`Count gives one value, but ${takes}`);
  if (!table?.isCounted && sources.length !== data.values.length)
    return typeOption.complain(`Values gives ${data.values.length}, but ${takes}`);
  return { ...data, sources };
}
