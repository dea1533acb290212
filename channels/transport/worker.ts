import type { Readable } from 'node:stream';
import { errorCode, errorText } from '../../lib/process/errors.js';
import { reopenLog } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type ChannelMessage, parseMessage, splitMessages } from './message.js';

/** A built-in worker. It runs inside the process that reads the channel, or on standard input. */
export interface Worker {
  /** The only columns, in lower case, that it wants from the status channel. The daemon then sends no others. See also EXTRAS. */
  readonly columns?: readonly string[];
  /** Messages can come twice after a crash. `shutdown` only says that the daemon is stopping: carry on. */
  handle(message: ChannelMessage): void;
  /** Ends a batch. Once it resolves, the daemon forgets the batch, so the work must then survive a `kill -9`. */
  commit(): void | Promise<void>;
  /** The link to the daemon was made, or made again, or messages were lost: whatever is cached may be stale. */
  resync?(): void;
  close(): void | Promise<void>;
}

/** One message that a worker cannot digest must not cost the others. */
export async function feedWorker(worker: Worker, messages: readonly Bytes[]): Promise<void> {
  for (const raw of messages) {
    const message = parseMessage(raw);
    try {
      if (!message) throw new Error('expected a first line like "@@status#1/host|..."');
      if (message.marker === 'logrotate') reopenLog();
      worker.handle(message);
    } catch (error) {
      warnThrottled('worker-message', `skipped ${JSON.stringify(raw.slice(0, 80))}: ${errorText(error)}`);
    }
  }
  await worker.commit();
}

/** Runs a worker on text in the channel format, until that ends or `stop` resolves. */
export async function runWorkerOnStream(worker: Worker, input: Readable, stop: Promise<void>): Promise<void> {
  void stop.then(() => input.destroy());
  let rest = '';
  try {
    for await (const chunk of input.setEncoding('latin1') as AsyncIterable<Bytes>) {
      const split = splitMessages(rest + chunk);
      rest = split.rest;
      await feedWorker(worker, split.messages);
    }
  } catch (error) {
    if (errorCode(error) !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
  }
  if (rest.trim()) warnThrottled('worker-message', 'the input ended inside a message, which is skipped');
  await worker.close();
}
