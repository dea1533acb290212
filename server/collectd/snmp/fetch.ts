// Gets single values and walks columns.
import snmp from 'net-snmp';
import { detach } from '../../../lib/protocol/bytes.js';
import { type Cell, cellOf } from './cells.js';
import type { Conversation } from './conversation.js';
import { Refusal } from './faults.js';
import { MOST_OID_PARTS, type Oid } from './oids.js';

const MOST_ROWS = 50_000;
const LONGEST_OID = MOST_OID_PARTS * '4294967295.'.length;

/** Version 1 fails a whole request for the one OID that it lacks. Throws any other error. */
function lackedOid(error: unknown, asked: readonly Oid[]): Oid {
  const isLack = error instanceof Refusal && error.status === snmp.ErrorStatus.NoSuchName;
  const oid = isLack && (asked.length === 1 ? asked[0] : asked.find((each) => each === error.oid));
  if (oid) return oid;
  throw error;
}

export async function getCells(conversation: Conversation, oids: readonly Oid[]): Promise<(Cell | undefined)[]> {
  for (let asked = oids; asked.length > 0;) {
    try {
      const cells = (await conversation.get(asked)).map(cellOf);
      return oids.map((oid) => cells[asked.indexOf(oid)]);
    } catch (error) {
      const lacked = lackedOid(error, asked);
      asked = asked.filter((oid) => oid !== lacked);
    }
  }
  return oids.map(() => undefined);
}

/** By the index of each row. */
export type Column = Map<string, Cell | undefined>;

interface Walk {
  readonly columns: ReadonlyMap<Oid, Column>;
  /** Where the device went round in a circle, so that rows may be missing. */
  readonly loopedAt: Oid | undefined;
}

/** Walks the columns side by side, so that the cells of a row are of one moment. Rows may come in any order. */
export async function walkColumns(conversation: Conversation, roots: readonly Oid[], bulkSize: number): Promise<Walk> {
  const columns = new Map(roots.map((root): [Oid, Column] => [root, new Map<string, Cell | undefined>()]));
  const cursors = new Set([...columns].map(([root, cells]) => ({ prefix: `${root}.`, cells, at: root })));
  let repetitions = bulkSize && Math.max(1, Math.floor(bulkSize / cursors.size));
  let loopedAt: Oid | undefined;
  while (cursors.size > 0) {
    const open = [...cursors];
    const asked = open.map(({ at }) => at);
    let answers;
    try {
      answers = await conversation.following(asked, repetitions);
      if (answers.length === 0) throw new Refusal('the device answers with no values', snmp.ErrorStatus.TooBig);
    } catch (error) {
      if (repetitions > 0 && error instanceof Refusal && error.status === snmp.ErrorStatus.TooBig) {
        repetitions = Math.floor(repetitions / 2);
        continue;
      }
      const lacked = lackedOid(error, asked);
      for (const cursor of open) if (cursor.at === lacked) cursors.delete(cursor);
      continue;
    }
    for (const [position, cursor] of open.entries())
      for (const varbind of answers[position] ?? []) {
        const { oid, type } = varbind;
        const index = oid.slice(cursor.prefix.length);
        const hasEnded = type === snmp.ObjectType.EndOfMibView || !oid.startsWith(cursor.prefix);
        if (hasEnded || cursor.cells.has(index)) {
          if (!hasEnded) loopedAt = oid;
          cursors.delete(cursor);
          break;
        }
        if (oid.length > LONGEST_OID) throw new Refusal('the device answers with an OID that is too long');
        if (cursor.cells.size >= MOST_ROWS) throw new Refusal(`the table does not end within ${MOST_ROWS} rows`);
        cursor.cells.set(detach(index), cellOf(varbind));
        cursor.at = oid;
      }
  }
  return { columns, loopedAt };
}
