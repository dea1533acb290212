// What daemons tell each other. docs/standby.md has the formats.
import type { Arrears, Unpublished } from '../../../channels/transport/nats/arrears.js';
import { positiveSetting } from '../../../lib/config/settings.js';
import { batchIdOf, type StreamSpec, writerOf } from '../../../lib/nats/batch-writer.js';
import { type Nats, unlessMissing } from '../../../lib/nats/connection.js';
import { UserError } from '../../../lib/process/errors.js';
import type { Taken } from './held.js';

const FORMAT = 1;

/** The leader removes all before its last whole snapshot, which bounds it. */
export const STATE_STREAM: StreamSpec = { name: 'state', mostBytes: -1 };

/** From standbys to the leader: the messages that only they were sent. */
export const inboxStream = (): StreamSpec => ({
  name: 'inbox',
  mostBytes: Math.ceil(positiveSetting('BIGBOARD_NATS_STREAM_MB') * 2 ** 20),
});

/** The state's last message, and who wrote it. */
export async function lastOfState(nats: Nats): Promise<{ sequence: number; timeMs: number; node: string } | undefined> {
  const query = { last_by_subj: nats.subject('stream', STATE_STREAM.name) };
  const last = await unlessMissing(nats.session.manager.streams.getMessage(nats.fullName(STATE_STREAM.name), query));
  if (!last) return undefined;
  return { sequence: last.seq, timeMs: last.time.getTime(), node: writerOf(batchIdOf(last.header)).node };
}

export interface StateHeader {
  readonly term: number;
  /** How many hosts the leader's hosts.cfg has, and the leader's name among them. */
  readonly hosts: number;
  readonly ownHost?: string | undefined;
  /** Of the messages that the state includes from this batch on. */
  readonly digests?: readonly string[];
  /** The id of the last batch of the inbox that the state includes, from this batch on. */
  readonly inboxId?: string | undefined;
  readonly arrears?: readonly Arrears[];
  readonly beginsSnapshot?: boolean;
  readonly endsSnapshot?: boolean;
}

const encode = (head: object, body: Buffer): Buffer =>
  Buffer.concat([Buffer.from(`${JSON.stringify({ format: FORMAT, ...head })}\n`), body]);

function decode(batch: Buffer): [head: unknown, body: Buffer] {
  const end = batch.indexOf('\n');
  const head = JSON.parse(batch.toString('utf8', 0, end)) as { format: unknown };
  if (head.format !== FORMAT)
    throw new UserError(`the other daemon writes format ${String(head.format)}, and this one reads ${FORMAT}`);
  return [head, batch.subarray(end + 1)];
}

/** `records` are lines of the journal. */
export const encodeState = (header: StateHeader, records: Buffer): Buffer => encode(header, records);
export const decodeState = (batch: Buffer): [StateHeader, records: Buffer] => decode(batch) as [StateHeader, Buffer];

interface InboxBatch {
  readonly messages: readonly Taken[];
  /** The arrears of a leader that has lost them in a restart. */
  readonly unpublished?: readonly Unpublished[];
}

export function encodeInbox(taken: readonly Taken[], unpublished?: readonly Unpublished[]): Buffer {
  const messages = taken.map(({ request, receivedMs, acked }) => ({ request, receivedMs, acked }));
  return encode({ messages, unpublished }, Buffer.alloc(0));
}

export const decodeInbox = (batch: Buffer): InboxBatch => decode(batch)[0] as InboxBatch;
