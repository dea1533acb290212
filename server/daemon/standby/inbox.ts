import type { NatsTransport } from '../../../channels/transport/nats/transport.js';
import { type Batch, BatchReader } from '../../../lib/nats/batch-reader.js';
import type { Nats } from '../../../lib/nats/connection.js';
import { errorText } from '../../../lib/process/errors.js';
import { log } from '../../../lib/process/log.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import type { Daemon } from '../daemon.js';
import { carryOutLate } from './late.js';
import { decodeInbox, inboxStream } from './streams.js';

/** The leader's end of what standbys pass on. */
export class Inbox {
  /** Of the last batch that this daemon's state includes. It comes again if NATS has not heard that it is done. */
  lastId: string | undefined;
  private reader: BatchReader | undefined;

  constructor(
    private readonly daemon: Daemon,
    private readonly nats: Nats,
    private readonly transport: Pick<NatsTransport, 'inherit'>,
  ) {}

  /** A batch stays in NATS until its effect is `published`. */
  start(published: () => Promise<boolean>): void {
    const consume = async (batch: Batch): Promise<void> => {
      if (batch.id !== this.lastId) this.carryOut(batch);
      if (!(await published())) throw new Error('a batch of the inbox is left for the next leader');
    };
    const lost = (count: number): void =>
      this.daemon.observations.reject(
        'buffered',
        `the inbox in NATS was full, which cost up to ${count} batch(es) of what a standby passed on`,
      );
    const spec = { stream: inboxStream(), name: 'leader', from: 'start', keptSec: 0 } as const;
    this.reader = new BatchReader(this.nats, spec, { consume, lost });
    this.reader.run().catch((error: unknown) => log.info(errorText(error)));
  }

  stop(): void {
    this.reader?.stop();
  }

  private carryOut({ id, bytes }: Batch): void {
    this.lastId = id;
    try {
      const { messages, unpublished = [] } = decodeInbox(bytes);
      this.transport.inherit(unpublished);
      for (const each of messages) carryOutLate(this.daemon, each, 'passed on', Date.now());
    } catch (error) {
      warnThrottled('standby-inbox', `cannot use what a standby passed on: ${errorText(error)}`);
    }
  }
}
