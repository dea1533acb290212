import { randomInt } from 'node:crypto';
import { faultOf, ProbeError } from '../../../lib/net/faults.js';
import { numberNamed, systemTable } from '../../../lib/net/system-tables.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { Connection, type Target } from './connection.js';
import type { Outcome } from './outcome.js';

const NAMES = '/etc/rpc';
const LAST_FRAGMENT = 0x80_00_00_00;
const MOST_REPLY_BYTES = 256 * 1024;

type Mapping = [program: number, version: number, protocol: number, port: number];

/** RFC 5531: a record comes in fragments, each after its length. */
async function readRecord(connection: Connection): Promise<Buffer> {
  let [record, unread] = [Buffer.alloc(0), Buffer.alloc(0)];
  for (;;) {
    const mark = unread.length < 4 ? undefined : unread.readUInt32BE();
    const end = 4 + ((mark ?? 0) % LAST_FRAGMENT);
    if (mark !== undefined && unread.length >= end) {
      [record, unread] = [Buffer.concat([record, unread.subarray(4, end)]), unread.subarray(end)];
      if (mark >= LAST_FRAGMENT) return record;
      continue;
    }
    const piece = Math.max(end, connection.bytesRead) > MOST_REPLY_BYTES ? '' : await connection.read();
    if (piece === '') throw new ProbeError('protocol', 'The answer is not that of a port mapper');
    unread = Buffer.concat([unread, Buffer.from(piece, 'latin1')]);
  }
}

/** RFC 1833: the port mapper's procedure DUMP. */
async function mappings(connection: Connection): Promise<Mapping[]> {
  const id = randomInt(2 ** 31);
  const call = Buffer.from(Uint32Array.of(LAST_FRAGMENT + 40, id, 0, 2, 100_000, 2, 4, 0, 0, 0, 0).buffer).swap32();
  connection.send(call.toString('latin1'));
  const record = await readRecord(connection);
  const words = Array.from({ length: record.length >> 2 }, (_, index) => record.readUInt32BE(4 * index));
  const [answered, , refusal, , verifierBytes = 0] = words;
  const start = 5 + Math.ceil(verifierBytes / 4);
  if (answered !== id || refusal !== 0 || words[start] !== 0)
    throw new ProbeError('protocol', 'The port mapper refused');
  const found: Mapping[] = [];
  for (let at = start + 1; words[at] === 1 && at + 5 <= words.length; at += 5)
    found.push(words.slice(at + 1, at + 5) as Mapping);
  return found;
}

export async function probeRpc(wanted: readonly Bytes[], target: Target): Promise<Outcome> {
  const connection = new Connection(target);
  try {
    await connection.open();
    const found = await mappings(connection);
    const lines = wanted.map((name) => {
      const program = /^\d+$/.test(name) ? Number(name) : numberNamed(NAMES, name);
      const port = found.find(([each]) => each === program)?.[3];
      if (program === undefined) return `&red Unknown RPC service ${name}\n`;
      return port === undefined
        ? `&red Service ${name} (ID: ${program}) NOT found\n`
        : `&green Service ${name} (ID: ${program}) found on port ${port}\n`;
    });
    const rows = found.map(([program, version, protocol, port]) => [
      program,
      version,
      protocol === 6 ? 'tcp' : 'udp',
      port,
      systemTable(NAMES).find((row) => row[1] === String(program))?.[0] ?? '',
    ]);
    const table = [['program', 'vers', 'proto', 'port', 'service'], ...rows].map(
      (row) =>
        `${row
          .map((cell) => String(cell).padEnd(11))
          .join('')
          .trimEnd()}\n`,
    );
    const mismatch = lines.find((line) => line.startsWith('&red'));
    return { isOpen: true, mismatch, text: `${lines.join('')}\n${table.join('')}`, seconds: connection.seconds };
  } catch (error) {
    return { isOpen: false, fault: faultOf(error), text: '', seconds: connection.seconds };
  } finally {
    connection.close();
  }
}
