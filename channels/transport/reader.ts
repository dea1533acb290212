import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { frameId, frameText, readFrames, type Subscription, WELCOME_ID } from './link.js';
import { splitMessages } from './message.js';

const RETRY_MS = 100;
/** A stopping reader first takes what is already on its way, for at most this long. */
const LAST_CALL_MS = 2000;
const QUIET_MS = 50;

export interface Consumer {
  /** Once it resolves, the daemon forgets the messages. */
  consume(messages: Bytes[]): Promise<void>;
  /** Attached, or messages were lost. */
  resync(): void;
  /** The link has ended, or could not be made. */
  detached?(): void;
}

/** Reads one channel, across restarts of the daemon. */
export class ChannelReader {
  private socket: Socket | undefined;
  private lastId: number | undefined;
  private lastNumber: string | undefined;
  private isStopping = false;
  private isWaiting = false;
  /** Infinity while a batch is being consumed. */
  private idleSinceMs = 0;

  constructor(
    private readonly path: string,
    private readonly subscription: Subscription,
    private readonly consumer: Consumer,
  ) {}

  /** Resolves after `stop`. If the consumer fails, so does this, and the daemon keeps the batch. */
  async run(): Promise<void> {
    while (!this.isStopping) {
      let expectedId: number | undefined;
      for await (const frame of this.frames()) {
        const id = frameId(frame);
        if (id === WELCOME_ID) {
          this.isWaiting = false;
          this.consumer.resync();
          continue;
        }
        if (id !== (expectedId ?? id)) {
          log.warn('the worker fell too far behind, and messages were lost');
          this.consumer.resync();
        }
        this.idleSinceMs = Infinity;
        await this.consumer.consume(this.withoutRepeatedNumber(splitMessages(frameText(frame)).messages));
        [this.lastId, expectedId, this.idleSinceMs] = [id, id + 1, performance.now()];
        if (this.socket?.writable) this.socket.write(`${id}\n`);
      }
      this.consumer.detached?.();
      await sleep(RETRY_MS);
    }
  }

  async stop(): Promise<void> {
    this.isStopping = true;
    const endMs = performance.now() + LAST_CALL_MS;
    do await sleep(QUIET_MS);
    while (performance.now() < endMs && performance.now() - this.idleSinceMs < QUIET_MS);
    this.socket?.destroy();
  }

  /** A restarted daemon counts from 1 again, and Xymon's workers drop a message with the number of the last. */
  private withoutRepeatedNumber(messages: Bytes[]): Bytes[] {
    const numberOf = (message = ''): string | undefined => /#(\d+)/.exec(message)?.[1];
    if (messages[0] && numberOf(messages[0]) === this.lastNumber) messages[0] = messages[0].replace(/#\d+/, '#0');
    this.lastNumber = numberOf(messages.at(-1));
    return messages;
  }

  private async *frames(): AsyncGenerator<Buffer> {
    const socket = (this.socket = connect(this.path));
    socket.write(`${JSON.stringify({ ...this.subscription, after: this.lastId })}\n`);
    try {
      yield* readFrames(socket);
    } catch (error) {
      if (this.isWaiting || this.isStopping) return;
      this.isWaiting = true;
      const isAway = ['ENOENT', 'ECONNREFUSED', 'ECONNRESET', 'EPIPE'].includes(errorCode(error) ?? '');
      log.info(`waiting for the daemon at ${this.path}${isAway ? '' : `: ${errorText(error)}`}`);
    }
  }
}
