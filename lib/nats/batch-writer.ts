import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { headers, type MsgHdrs } from '@nats-io/transport-node';
import { errorText } from '../process/errors.js';
import { type Nats, RETRY_MS } from './connection.js';

/** A batch that is too large for one message goes in several, each with `NUMBER/COUNT` under this header. */
export const PART_HEADER = 'Bigboard-Part';

/** From a message's id, which is `NODE.RUN.BATCH/PART`. */
export const batchIdOf = (marks: MsgHdrs | undefined): string => marks?.get('Nats-Msg-Id').split('/')[0] ?? '';

/** The node that wrote a batch, and what tells that writer from the node's others. */
export function writerOf(batchId: string): { node: string; run: string } {
  const [node = '', run = ''] = batchId.split('.');
  return { node, run };
}

export interface StreamSpec {
  readonly name: string;
  /** At this size its oldest messages go. */
  readonly mostBytes: number;
}

/** Appends batches of any size to a stream, each once and in order. One call at a time. */
export class BatchWriter {
  /** Why it cannot write, while it cannot. */
  fault: string | undefined;
  private readonly run = randomUUID().slice(0, 13);
  private count = 0;
  private hasStream = false;

  constructor(
    private readonly nats: Nats,
    private readonly stream: StreamSpec,
  ) {}

  /**
   * Resolves with the sequence numbers of its first and last message, or with nothing once `verdict` says to drop it.
   * That is asked before each try.
   */
  async write(
    batch: Uint8Array,
    verdict: () => 'send' | 'wait' | 'drop' = () => 'send',
  ): Promise<[number, number] | undefined> {
    const id = `${this.nats.node}.${this.run}.${++this.count}`;
    const numbers: number[] = [];
    for (let partBytes = 0, parts = 1; numbers.length < parts;) {
      const now = this.nats.isClosed ? 'drop' : verdict();
      if (now === 'drop') return undefined;
      try {
        if (now === 'send') {
          partBytes ||= this.nats.mostBytes;
          parts = Math.ceil(batch.length / partBytes) || 1;
          const start = numbers.length * partBytes;
          numbers.push(await this.publish(batch.subarray(start, start + partBytes), id, numbers.length + 1, parts));
          continue;
        }
      } catch (error) {
        [this.fault, this.hasStream] = [errorText(error), false];
      }
      await sleep(RETRY_MS);
    }
    return [numbers[0] ?? 0, numbers.at(-1) ?? 0];
  }

  private async publish(part: Uint8Array, id: string, number: number, count: number): Promise<number> {
    const { nats, stream } = this;
    if (!this.hasStream) await nats.ensureStream(stream.name, stream.mostBytes);
    this.hasStream = true;
    const marks = headers();
    if (count > 1) marks.set(PART_HEADER, `${number}/${count}`);
    // By its id, JetStream knows a message whose first try did arrive.
    const options = { msgID: `${id}/${number}`, headers: marks, retries: 1 };
    const { seq } = await nats.session.streams.publish(nats.subject('stream', stream.name), part, options);
    this.fault = undefined;
    return seq;
  }
}
