// Reads one Data block from one device, and makes samples of it.
import { counted } from '../../../lib/counted.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Identifier, Raw } from '../model.js';
import { type Cell, nameOf, numberOf } from './cells.js';
import type { Conversation } from './conversation.js';
import type { Data, Naming, Table } from './data-block.js';
import { getCells, walkColumns } from './fetch.js';
import type { Oid } from './oids.js';

export interface Reading {
  readonly id: Identifier;
  readonly values: readonly Raw[];
}

export interface Collected {
  readonly readings: readonly Reading[];
  /** For the status. */
  readonly text: string;
  /** `nothing` if the device has no number for the block. */
  readonly outcome: 'read' | 'nothing' | 'faulty';
}

function numbersOf({ sources, scale, shift }: Data, cells: readonly (Cell | undefined)[]): (Raw | undefined)[] {
  return sources.map(({ kind }, position) => numberOf(cells[position], kind, scale, shift));
}

/** Only a gauge can be unknown. Any number in a counter's place would give a false rate, so there is no sample. */
function readingsOf(data: Data, id: Identifier, numbers: readonly (Raw | undefined)[]): Reading[] {
  const isSendable = data.sources.every(({ kind }, position) => kind === 'GAUGE' || numbers[position] !== undefined);
  return isSendable ? [{ id, values: numbers.map((number) => number ?? NaN) }] : [];
}

async function collectValues(conversation: Conversation, data: Data, id: Identifier): Promise<Collected> {
  const cells = await getCells(conversation, data.values);
  const numbers = numbersOf(data, cells);
  const readings = readingsOf(data, id, numbers);
  const lacks = data.values.flatMap((oid, position) => {
    if (numbers[position] !== undefined) return [];
    return [`${cells[position] === undefined ? 'nothing' : 'no number'} at .${oid}`];
  });
  const isRead = readings.length > 0 && lacks.length < numbers.length;
  const text = lacks.length > 0 ? `the device has ${lacks.join(' and ')}` : counted(numbers.length, 'value');
  return { readings, text, outcome: isRead ? 'read' : 'nothing' };
}

async function collectTable(
  conversation: Conversation,
  data: Data,
  table: Table,
  id: Identifier,
  bulkSize: number,
): Promise<Collected> {
  const textColumns = [table.host, table.pluginInstance, table.typeInstance, ...table.filters].flatMap(
    (each) => each?.column ?? [],
  );
  const roots = [...data.values, ...textColumns];
  const { columns, loopedAt } = await walkColumns(conversation, roots, bulkSize);
  const cellAt = (root: Oid, index: string): Cell | undefined => columns.get(root)?.get(index);
  const nameAt = (root: Oid, index: string): Bytes => nameOf(cellAt(root, index) ?? '');
  // Here collectd names `/var` `_var`, where other plugins have `var`.
  const named = (naming: Naming | undefined, index: string): Bytes | undefined =>
    naming && naming.prefix + (naming.column ? nameAt(naming.column, index).replaceAll('/', '_') : index);

  const indexes = [...(columns.get(data.values[0] ?? '')?.keys() ?? [])];
  const whole = indexes.filter((index) => roots.every((root) => cellAt(root, index) !== undefined));
  const kept = whole.filter((index) => table.filters.every(({ column, keeps }) => keeps(nameAt(column, index))));
  const emptyRoot = roots.find((root) => columns.get(root)?.size === 0);
  const notes = [emptyRoot ? `the device has nothing under .${emptyRoot}` : counted(kept.length, 'row')];
  if (kept.length < whole.length) notes.push(`${whole.length - kept.length} more filtered out`);
  if (!emptyRoot && whole.length < indexes.length) notes.push(`${indexes.length - whole.length} more incomplete`);
  if (loopedAt) notes.push(`then the device goes back to .${loopedAt}`);

  if (table.isCounted) {
    // An empty table counts 0, but rows that cannot be told apart or were not all seen have no count.
    const isKnown = !loopedAt && (indexes.length === 0 || !emptyRoot);
    const readings = readingsOf(data, id, [isKnown ? kept.length : undefined]);
    return { readings, text: notes.join(', '), outcome: loopedAt ? 'faulty' : isKnown ? 'read' : 'nothing' };
  }

  const readings = new Map<Bytes, Reading>();
  let [unreadCount, twinCount] = [0, 0];
  for (const index of kept) {
    const numbers = numbersOf(
      data,
      data.values.map((root) => cellAt(root, index)),
    );
    if (numbers.includes(undefined)) unreadCount++;
    const names = {
      host: named(table.host, index) || id.host,
      pluginInstance: named(table.pluginInstance, index) ?? id.pluginInstance,
      typeInstance: named(table.typeInstance, index) ?? id.typeInstance,
    };
    // Rows of one name would take turns in one series, and give false rates.
    const key = Object.values(names).join('\n');
    if (readings.has(key)) twinCount++;
    else for (const reading of readingsOf(data, { ...id, ...names }, numbers)) readings.set(key, reading);
  }
  if (unreadCount > 0) notes.push(`${unreadCount} with no number`);
  if (twinCount > 0) notes.push(`${twinCount} left out for having the name of an earlier row`);
  const isEmpty = whole.length === 0 || (kept.length > 0 && unreadCount === kept.length);
  const outcome = loopedAt ? 'faulty' : isEmpty ? 'nothing' : 'read';
  return { readings: [...readings.values()], text: notes.join(', '), outcome };
}

export function collect(conversation: Conversation, data: Data, host: Bytes, bulkSize: number): Promise<Collected> {
  const { plugin, pluginInstance, type, typeInstance, table } = data;
  const id = { host, plugin, pluginInstance, type, typeInstance };
  return table ? collectTable(conversation, data, table, id, bulkSize) : collectValues(conversation, data, id);
}
